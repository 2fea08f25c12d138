// Caches a vault's notes in memory, and keeps them current.

import { joinNotices } from "../../contract/notices.ts";
import type { Call, Gap } from "../../contract/provider.ts";
import { baseName } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { type Node, UNREADABLE } from "../../kit/files/tree.ts";
import type { Folder } from "../../kit/folder/open.ts";
import type { FolderSettings } from "../../kit/folder/settings.ts";
import { within } from "../../runtime/disk/paths.ts";
import { pacer } from "../../runtime/waiting.ts";
import { type Contents, createCatalog, type Listing } from "./catalog.ts";
import { linkKey, type Names } from "./links.ts";
import { fold, foldForSearch, isNote, parseNote, type Structure } from "./note.ts";
import { type NoteText, noteText, textNotice } from "./note_text.ts";
import { createWordIndex, type WordIndex } from "./word_index.ts";

// Two edits within this interval can share a timestamp.
const TIMESTAMP_RESOLUTION_MS = 2000;

const NOT_A_NOTE: Gap = {
  reason: "unsupported",
  suggestion: "Only notes and documents are searched. For canvases and other files, pass regex, " +
    "or pass one as path.",
};

export interface Note extends NoteText {
  path: string;
  /** The folded file name, without `.md`. */
  name: string;
  /** A copy of `text.length`. Ranking reads it for every note, and this avoids a CPU cache miss. */
  length: number;
  /** Set lazily by `parsed`. */
  structure?: Parsed;
}

export interface Parsed extends Structure {
  tagKeys: string[];
  linkKeys: string[];
}

/** The files at or under a path, in listing order. */
export interface Scope {
  /** The paths of all files. */
  paths: string[];
  notes: Note[];
  /** Files that are not notes, with an empty `name` and `text`. */
  others: Note[];
  gaps: Node[];
  /** Returns the whole vault's name index. Absent if the path is a file. */
  names?(): Names;
}

export interface Vault {
  /** Returns the current list of files. */
  listing(call: Call): Promise<Listing>;
  /** Returns the current notes under `start`. `ignored` includes those ignored by .gitignore. */
  scope(start: Node, ignored: boolean, call: Call): Promise<Scope>;
  /** Returns the scope of the whole vault, including ignored files. */
  all(call: Call): Promise<Scope>;
  /** Reads a note from disk, bypassing the cache. Returns undefined if it no longer exists. */
  load(node: Node, call: Call): Promise<Note | undefined>;
  /** Invalidates the given real paths, or everything if they are omitted. */
  changed(paths?: string[]): void;
  index: WordIndex<Note>;
  close(): void;
}

/** Returns a note's structure. It is parsed on first use, since most calls need few notes. */
export function parsed(note: Note): Parsed {
  if (note.structure) return note.structure;
  const structure = parseNote(note.text);
  return note.structure = Object.assign(structure, {
    notice: joinNotices(textNotice(note), structure.notice) || undefined,
    tagKeys: structure.tags.map(fold),
    linkKeys: structure.links.map(linkKey),
  });
}

/** Creates a note. All notes have the same object shape, which keeps the ranking loop fast. */
export function makeNote(path: string, { text, gap, lossy = false }: NoteText): Note {
  const name = isNote(path) ? foldForSearch(looseName(baseName(path))).slice(0, -".md".length) : "";
  return { path, name, text, length: text.length, gap, lossy, structure: undefined };
}

/** Returns a stamp that changes whenever the file does, or undefined if none is reliable. */
function stampOf({ real }: Node): string | undefined {
  try {
    const { ino, size, mtime, ctime } = Deno.statSync(real);
    const times = [Number(mtime), Number(ctime)];
    const recent = times.some((time) => Math.abs(Date.now() - time) < TIMESTAMP_RESOLUTION_MS);
    return recent ? undefined : `${ino} ${size} ${times}`;
  } catch {
    return undefined;
  }
}

/** Opens a vault. Without a reliable watcher, each call checks every file's stamp. */
export function openVault({ tree, watcher }: Folder, { root, encoding }: FolderSettings): Vault {
  const catalog = createCatalog(tree, root);
  const index = createWordIndex<Note>();
  const notes = new Map<string, Note>();
  const stamps = new Map<string, string | undefined>();
  const dirty = new Set<string>();
  const unindexed = new Set<Note>();
  const closing = new AbortController();
  let reconciled: Listing | undefined;
  let queue: Promise<unknown> = Promise.resolve();
  let indexing = false;
  let scopes = new WeakMap<Contents, Scope>();

  function changed(paths = [root]): void {
    for (const real of paths) {
      for (const path of catalog.changed(real)) if (isNote(path)) dirty.add(path);
      // The catalog returns only paths it has listed, and an earlier change may have cleared it.
      const folder = within(root, real) ?? "";
      if (isNote(folder)) continue;
      for (const path of stamps.keys()) {
        if (!folder || path.startsWith(`${folder}/`)) dirty.add(path);
      }
    }
  }

  function listing(call: Call): Promise<Listing> {
    if (!watcher?.isReliable()) changed();
    return catalog.listing(call);
  }

  async function load(node: Node, call: Call): Promise<Note | undefined> {
    const bytes = await tree.peek(node, call);
    if (!bytes) return undefined;
    if (bytes === "unreadable") return makeNote(node.path, { text: "", gap: UNREADABLE });
    try {
      return makeNote(node.path, await noteText(bytes, encoding, call));
    } finally {
      await bytes.close?.();
    }
  }

  function replace(path: string, note: Note | undefined): void {
    const old = notes.get(path);
    const sameGap = old?.gap?.reason === note?.gap?.reason;
    if (old?.text === note?.text && old?.lossy === note?.lossy && sameGap) return;
    scopes = new WeakMap();
    if (old) {
      unindexed.delete(old);
      // The index clears itself when most of it is outdated.
      for (const dropped of index.remove(old)) unindexed.add(dropped);
    }
    if (!note) return void notes.delete(path);
    notes.set(path, note);
    if (watcher) unindexed.add(note);
  }

  /** Indexes notes between a server's calls. Until then, searches scan the unindexed notes. */
  async function indexInBackground(): Promise<void> {
    indexing = true;
    const pace = pacer({ signal: closing.signal, deadline: Infinity });
    try {
      await new Promise((resolve) => setImmediate(resolve));
      for (const note of unindexed) {
        unindexed.delete(note);
        index.add(note, note.text);
        parsed(note);
        await pace();
      }
    } finally {
      indexing = false;
    }
  }

  /** Reloads notes that may have changed. If the call times out, the next one does the rest. */
  async function refresh(call: Call): Promise<Listing> {
    call.signal.throwIfAborted();
    const now = await listing(call);
    if (now !== reconciled) {
      for (const path of stamps.keys()) if (!now.files.has(path)) dirty.add(path);
      for (const path of now.files.keys()) {
        if (!stamps.has(path) && isNote(path)) dirty.add(path);
      }
      reconciled = now;
    }
    const pace = pacer(call);
    for (const path of [...dirty]) {
      await pace();
      dirty.delete(path);
      const node = now.files.get(path);
      const stamp = node && stampOf(node);
      if (stamp && stamp === stamps.get(path)) continue;
      stamps.delete(path);
      const note = node && await load(node, call).catch((error) => {
        dirty.add(path);
        throw error;
      });
      replace(path, note);
      if (node) stamps.set(path, stamp);
    }
    if (unindexed.size && !indexing) indexInBackground().catch(() => {});
    return now;
  }

  function current(call: Call): Promise<Listing> {
    const result = queue.then(() => refresh(call));
    queue = result.catch(() => {});
    return result;
  }

  async function scope(start: Node, ignored: boolean, call: Call): Promise<Scope> {
    const now = start.isFolder ? await current(call) : undefined;
    const contents = await now?.under(start, ignored, call) ??
      { files: new Map([[start.path, start]]), gaps: [] };
    const cache = scopes;
    const known = cache.get(contents);
    if (known) return known;
    const { files, gaps } = contents;
    const names = now?.names;
    const found: Scope = { paths: [...files.keys()], notes: [], others: [], gaps, names };
    const pace = pacer(call);
    let cacheable = true;
    for (const [path, node] of files) {
      if (!isNote(path)) {
        found.others.push(makeNote(path, { text: "", gap: NOT_A_NOTE }));
        continue;
      }
      let note = now && notes.get(path);
      // Search an explicitly named path even if it is not part of the vault, such as ".drafts".
      if (!note) {
        cacheable = false;
        await pace();
        note = await load(node, call);
      }
      if (note) found.notes.push(note);
    }
    if (cacheable) cache.set(contents, found);
    return found;
  }

  const all = async (call: Call): Promise<Scope> => scope(await tree.find("", call), true, call);

  return { listing, scope, all, load, changed, index, close: () => closing.abort() };
}
