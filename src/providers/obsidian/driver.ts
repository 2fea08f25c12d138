// Opens an obsidian provider: a local folder whose verbs understand notes.

import { join } from "node:path";
import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { unsupported } from "../../contract/errors.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call, FileReading, Reading, Stream } from "../../contract/provider.ts";
import type { Hit, JsonObject, MoveResult, WriteResult } from "../../contract/values.ts";
import type { Node } from "../../kit/files/tree.ts";
import { openFolder } from "../../kit/folder/open.ts";
import { canonical, within } from "../../runtime/disk/paths.ts";
import { brokenLinksWarning } from "./broken_links.ts";
import { describeFolder, describeNote } from "./describe.ts";
import { type Located, locator } from "./locate.ts";
import { isNote } from "./note.ts";
import { readSection } from "./read_section.ts";
import { searchNotes, warnOfOperators } from "./search.ts";
import type { SemanticSearch } from "./semantic/search.ts";
import type { VaultSettings } from "./settings.ts";
import { lacksExtension, writeTargets } from "./target.ts";
import { openVault } from "./vault.ts";

const SOURCE = "obsidian";

export function openObsidian(settings: VaultSettings, context: OpenContext): BuiltInProvider {
  const folder = openFolder(settings, context, SOURCE, (paths) => vault.changed(paths));
  const { provider: files, tree } = folder;
  const vault = openVault(folder, settings);
  const paths = locator(tree, vault, context.name);
  const { locate } = paths;
  const targetOf = writeTargets(
    paths,
    (found, call) => section(found, call).then(() => true, () => false),
  );

  let semantic: Promise<SemanticSearch> | undefined;

  /** Returns the node under its real path and on-disk spelling, by which the vault indexes it. */
  const withRealPath = (node: Node): Node => ({ ...node, path: within(settings.root, node.real)! });

  async function section(
    { node, fragment = "" }: Located,
    call: Call,
    encoding?: string,
  ): Promise<FileReading> {
    const wanted = { path: node.path, fragment, fallback: settings.encoding, encoding };
    const reading = await readSection(await tree.open(node, call), wanted, call);
    return { ...reading, metadata: { ...reading.metadata, source: SOURCE } };
  }

  /** Invalidates a changed path, so that the next call need not wait for the watcher. */
  function invalidate(changed: string): void {
    const path = join(settings.root, changed);
    vault.changed([path, canonical(path)]);
  }

  async function invalidateAfter<T extends { path: string }>(change: Promise<T> | T): Promise<T> {
    const result = await change;
    invalidate(result.path);
    return result;
  }

  return {
    ...files,

    async read(request, call): Promise<Reading> {
      const found = await locate(request.path, "note", call);
      if (found.fragment) return await section(found, call, request.encoding);
      return await files.read({ ...request, path: found.node.path }, call);
    },

    async *search(request, call): Stream<Omit<Hit, "from">> {
      const { node } = await locate(request.path, "folder", call);
      if (request.semantic || request.like) {
        semantic ??= import("./semantic/search.ts")
          .then((it) => it.openSemanticSearch(vault, settings, context));
        const like = request.like ? await locate(request.like, "note", call) : undefined;
        const example = like && { ...like, node: withRealPath(like.node) };
        return yield* (await semantic).search(withRealPath(node), example, request, call);
      }
      if (request.regex || request.count || !(node.isFolder || isNote(node.path))) {
        if (request.count && !request.regex) warnOfOperators(request);
        const found = await files.search({ ...request, path: node.path }, call);
        return yield* found as Stream<Omit<Hit, "from">>;
      }
      const start = node.isFolder ? withRealPath(node) : node;
      yield* searchNotes(vault, tree, start, request, call, settings.encoding);
    },

    async *filesToRank(request, call) {
      const { node } = await locate(request.path, "folder", call);
      yield* files.filesToRank({ ...request, path: node.path }, call);
    },

    async describe({ path }, call): Promise<JsonObject> {
      const { node } = await locate(path, "folder", call);
      const entry = await files.describe({ path: node.path }, call);
      if (node.isFolder) {
        const scope = await vault.scope(withRealPath(node), true, call);
        return { ...entry, ...await describeFolder(scope, call) };
      }
      if (!isNote(node.path)) return entry;
      const all = await vault.all(call);
      const listed = all.paths.includes(node.path) ? node : withRealPath(node);
      const note = await vault.load(listed, call);
      return { ...entry, ...note && await describeNote(note, all, call) };
    },

    async write(request, call): Promise<WriteResult> {
      const path = await targetOf(request.path, call);
      const result = await invalidateAfter(files.write({ ...request, path }, call));
      if (result.status !== "created" || isNote(result.path)) return result;
      // A new file such as "Node.js" shadows the note "Node.js.md".
      const note = await paths.existing(`${result.path}.md`, call).catch(() => undefined);
      if (!note) return result;
      return { ...result, warning: `Created a new file. The note "${note.path}" was not changed.` };
    },

    async move(request, call): Promise<MoveResult> {
      const { node, fragment } = await locate(request.path, "note", call);
      if (fragment !== undefined) throw unsupported("Only a whole note can be moved");
      // Never look the destination up by name, which could select a note in another folder.
      const isBare = isNote(node.path) && lacksExtension(request.to);
      const to = isBare ? `${request.to}.md` : request.to;
      const source = withRealPath(node).path;
      const before = await vault.all(call);
      const result = await invalidateAfter(files.move({ ...request, path: node.path, to }, call));
      invalidate(source);
      const warning = joinNotices(result.warning, brokenLinksWarning(before, source, result.path));
      return warning ? { ...result, warning } : result;
    },

    delete: (request, call) => invalidateAfter(files.delete(request, call)),

    close() {
      vault.close();
      semantic?.then(({ close }) => close(), () => {});
      return files.close();
    },
  };
}
