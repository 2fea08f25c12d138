// Holds a vault's notes in memory, and keeps them current.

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
import { indexNames, linkKey, type Names } from "./links.ts";
import { fold, isNote, parseNote, type Structure } from "./note.ts";
import { type NoteText, noteText, textNotice } from "./note_text.ts";
import { createWordIndex, type WordIndex } from "./word_index.ts";

// Two edits this close together can share a timestamp.
const CLOCK_GRAIN_MS = 2000;

const NOT_A_NOTE: Gap = {
  reason: "unsupported",
  suggestion: "Only notes and documents are searched. For canvases and other files, pass regex, " +
    "or pass one as path.",
};

export interface Note extends NoteText {
  path: string;
  /** Its file's name without `.md`, folded. */
  name: string;
  /** The text's length. Ranking reads it for every note, and the texts lie far apart in memory. */
  length: number;
  /** Filled by `parsed`. */
  structure?: Parsed;
}

export interface Parsed extends Structure {
  tagKeys: string[];
  linkKeys: string[];
}

/** What lies at or under a path, in the order of a listing. */
export interface Scope {
  /** Of every file. */
  paths: string[];
  notes: Note[];
  /** The other files, as notes without a name or a text. */
  others: Note[];
  gaps: Node[];
  /** Of the whole vault, unless the path is a file's. */
  names(): Names;
}

export interface Vault {
  /** The files as they are now. */
  listing(call: Call): Promise<Listing>;
  /** The notes as they are now. `ignored` looks past .gitignore files. */
  scope(start: Node, ignored: boolean, call: Call): Promise<Scope>;
  /** A note straight from the disk. Undefined if it has vanished. */
  load(node: Node, call: Call): Promise<Note | undefined>;
  /** Takes real paths; none means that anything may have changed. */
  changed(paths?: string[]): void;
  index: WordIndex<Note>;
  close(): void;
}

/** Parsing is left until it is needed, since most calls look into few notes. */
export function parsed(note: Note): Parsed {
  if (note.structure) return note.structure;
  const { frontmatter, tags, headings, links, notice, unparsed } = parseNote(note.text);
  return note.structure = {
    frontmatter,
    tags,
    headings,
    links,
    unparsed,
    notice: joinNotices(textNotice(note), notice) || undefined,
    tagKeys: tags.map(fold),
    linkKeys: links.map(linkKey),
  };
}

/** All notes get one shape, which keeps the ranking loop quick. */
export function makeNote(path: string, { text, gap, lossy = false }: NoteText): Note {
  const name = isNote(path) ? fold(looseName(baseName(path))).slice(0, -".md".length) : "";
  return { path, name, text, length: text.length, gap, lossy, structure: undefined };
}

/** Changes whenever the file does. Undefined if that cannot be promised. */
function stampOf({ real }: Node): string | undefined {
  try {
    const { ino, size, mtime, ctime } = Deno.statSync(real);
    const times = [Number(mtime), Number(ctime)];
    const recent = times.some((time) => Math.abs(Date.now() - time) < CLOCK_GRAIN_MS);
    return recent ? undefined : `${ino} ${size} ${times}`;
  } catch {
    return undefined;
  }
}

/** Keeps the notes in memory. Without a sound watcher, each call checks every file's stamp. */
export function openVault({ tree, watcher }: Folder, { root, encoding }: FolderSettings): Vault {
  const catalog = createCatalog(tree, root);
  const index = createWordIndex<Note>();
  const notes = new Map<string, Note>();
  const stamps = new Map<string, string | undefined>();
  const suspects = new Set<string>();
  const unindexed = new Set<Note>();
  const closing = new AbortController();
  let reconciled: Listing | undefined;
  let turn: Promise<unknown> = Promise.resolve();
  let indexing = false;
  let scopes = new WeakMap<Contents, Scope>();

  function changed(paths = [root]): void {
    for (const real of paths) {
      for (const path of catalog.changed(real)) if (isNote(path)) suspects.add(path);
      // The catalog names only what it has listed, and an earlier change may have emptied it.
      const folder = within(root, real) ?? "";
      if (isNote(folder)) continue;
      for (const path of stamps.keys()) {
        if (!folder || path.startsWith(`${folder}/`)) suspects.add(path);
      }
    }
  }

  function listing(call: Call): Promise<Listing> {
    if (!watcher?.isSound()) changed();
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
      // The index empties itself when most of it is outdated.
      for (const dropped of index.remove(old)) unindexed.add(dropped);
    }
    if (!note) return void notes.delete(path);
    notes.set(path, note);
    if (watcher) unindexed.add(note);
  }

  /** A server indexes between calls. Until it has, searches scan the notes that are left. */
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

  /** A call that times out here leaves the rest of the suspects to the next. */
  async function refresh(call: Call): Promise<Listing> {
    call.signal.throwIfAborted();
    const now = await listing(call);
    if (now !== reconciled) {
      for (const path of stamps.keys()) if (!now.files.has(path)) suspects.add(path);
      for (const path of now.files.keys()) {
        if (!stamps.has(path) && isNote(path)) suspects.add(path);
      }
      reconciled = now;
    }
    const pace = pacer(call);
    for (const path of [...suspects]) {
      await pace();
      suspects.delete(path);
      const node = now.files.get(path);
      const stamp = node && stampOf(node);
      if (stamp && stamp === stamps.get(path)) continue;
      stamps.delete(path);
      replace(
        path,
        node && await load(node, call).catch((error) => {
          suspects.add(path);
          throw error;
        }),
      );
      if (node) stamps.set(path, stamp);
    }
    if (unindexed.size && !indexing) indexInBackground().catch(() => {});
    return now;
  }

  function current(call: Call): Promise<Listing> {
    const mine = turn.then(() => refresh(call));
    turn = mine.catch(() => {});
    return mine;
  }

  async function scope(start: Node, ignored: boolean, call: Call): Promise<Scope> {
    const now = start.isFolder ? await current(call) : undefined;
    const contents = await now?.under(start, ignored, call) ??
      { files: new Map([[start.path, start]]), gaps: [] };
    const cache = scopes;
    const known = cache.get(contents);
    if (known) return known;
    const { files, gaps } = contents;
    const names = now?.names ?? (() => indexNames(files.keys()));
    const found: Scope = { paths: [...files.keys()], notes: [], others: [], gaps, names };
    const pace = pacer(call);
    let lasting = true;
    for (const [path, node] of files) {
      if (!isNote(path)) {
        found.others.push(makeNote(path, { text: "", gap: NOT_A_NOTE }));
        continue;
      }
      let note = now && notes.get(path);
      // What is named is looked in, even if it is no part of the vault, as ".drafts" is not.
      if (!note) {
        lasting = false;
        await pace();
        note = await load(node, call);
      }
      if (note) found.notes.push(note);
    }
    if (lasting) cache.set(contents, found);
    return found;
  }

  return { listing, scope, load, changed, index, close: () => closing.abort() };
}
