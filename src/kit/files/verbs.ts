// Implements `ls`, `read`, `search` and `describe` for any file tree.

import { contentType } from "../../content/content_type.ts";
import { isBinaryKind, kindByName } from "../../content/kinds.ts";
import { needlesOf } from "../../content/needles.ts";
import { compareText } from "../../content/order.ts";
import { scanFile } from "../../content/scan.ts";
import type { BuiltInProvider } from "../../contract/built_in.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type {
  Call,
  Positioned,
  SearchedFile,
  Stream,
  WalkRequest,
} from "../../contract/provider.ts";
import type { Entry, Hit, Json, JsonObject } from "../../contract/values.ts";
import { pacer } from "../../runtime/waiting.ts";
import { pagedListings } from "./listings.ts";
import { listAfterNames } from "./names.ts";
import { baseName, isADirectory } from "./paths.ts";
import { createWalkFilter } from "./prefilter.ts";
import { type Details, type FileTree, type Node, UNREADABLE } from "./tree.ts";
import { reportGap, walk } from "./walk.ts";

export interface TreeOptions {
  /** The provider's name. */
  from: string;
  source?: string;
  encoding?: string;
}

function toEntry({ path, isFolder }: Node, { size, updated_at }: Details): Entry {
  const entry_type = isFolder ? "directory" : "file";
  return { name: baseName(path), path, entry_type, size: isFolder ? undefined : size, updated_at };
}

/** Builds the `describe` result for a file, or for a folder with these children. */
export function describeNode(node: Node, details: Details, children: Node[]): JsonObject {
  const entry = toEntry(node, details);
  if (!node.isFolder) {
    return { ...entry, content_type: contentType(node.path, !isBinaryKind(kindByName(node.path))) };
  }
  children.sort((a, b) => compareText(a.path, b.path));
  const files = children.filter((child) => !child.isFolder);
  const kinds = Map.groupBy(
    files,
    ({ path }) => /.(\.[^./]+)$/.exec(baseName(path))?.[1]?.toLowerCase() ?? "",
  );
  return {
    ...entry,
    file_count: files.length,
    directories: children.filter((child) => child.isFolder).map((child) => child.path),
    extensions: [...kinds].map(([extension, { length }]) => ({ extension, count: length }))
      .sort((a, b) => b.count - a.count),
  };
}

function searchPosition(after: Json | undefined): [path: string | undefined, line: number] {
  if (after === undefined) return [undefined, 0];
  if (Array.isArray(after) && typeof after[0] === "string") return [after[0], Number(after[1])];
  throw invalidCursor();
}

export function treeVerbs<N extends Node>(
  tree: FileTree<N>,
  { from, source, encoding }: TreeOptions,
): Required<Pick<BuiltInProvider, "ls" | "read" | "search" | "filesToRank" | "describe">> {
  const listingsFor = pagedListings(tree);

  async function openForSearch(
    node: N,
    { skip }: Pick<WalkRequest, "skip">,
    call: Call,
  ): Promise<SearchedFile | undefined> {
    const { path } = node;
    const bytes = await tree.peek(node, call);
    if (bytes === "unreadable") return void skip?.({ ...UNREADABLE, path });
    return bytes && { path, bytes, version: bytes.version, fallbackEncoding: encoding };
  }

  return {
    async *ls(request, call): Stream<Entry> {
      const { path, after } = request;
      if (after !== undefined && typeof after !== "string") throw invalidCursor();
      const pace = pacer(call);
      const start = await tree.find(path, call);
      const list = listingsFor(after === undefined);
      for await (const nodes of walk(tree, start, { ...request, resume: after }, call, list)) {
        const batch: Positioned<Entry>[] = [];
        for (const node of nodes) {
          if (node.gap) {
            yield batch.splice(0);
            reportGap(node, request);
          } else if (node.path !== after) {
            const details = await tree.details(node, call);
            if (details) batch.push({ value: toEntry(node, details), position: node.path });
          }
        }
        yield batch;
        await pace();
      }
    },

    async read({ path }, call) {
      const file = await tree.find(path, call);
      if (file.isFolder) throw isADirectory(from, file.path);
      const { bytes, metadata, appendable } = await tree.open(file, call);
      const known = { ...(source && { source }), path: file.path, ...metadata };
      return { kind: "file", bytes, fallbackEncoding: encoding, appendable, metadata: known };
    },

    async *search(request, call): Stream<Omit<Hit, "from">> {
      const [resume, lastLine] = searchPosition(request.after);
      const pace = pacer(call);
      const start = await tree.find(request.path, call);
      const needles = tree.prefilter && !encoding?.startsWith("utf-16") &&
        needlesOf(request.text, request.regex);
      using prefilter = needles ? tree.prefilter!(needles) : undefined;
      // The core detects line matching by this call, and the prefilter may rule out every file.
      if (prefilter) await request.match([]);
      const filter = createWalkFilter(prefilter, request.includes);
      const runs = listAfterNames(
        () => filter.ahead(walk(tree, start, { ...request, recursive: true, resume }, call)),
        ({ path, isFolder, gap }) => isFolder || gap ? undefined : path,
        request,
        call,
      );
      for await (const nodes of runs) {
        for (const node of filter.select(nodes)) {
          if (node.gap) {
            reportGap(node, request);
            continue;
          }
          const { path } = node;
          if (path !== resume && request.shouldPause?.()) yield [{ position: [path, 0] }];
          const file = await openForSearch(node, request, call);
          if (!file) continue;
          try {
            for await (const matches of scanFile(file, request, call, pace)) {
              yield matches.filter(({ line }) => path !== resume || line > lastLine)
                .map((match) => ({ value: { path, ...match }, position: [path, match.line] }));
            }
          } finally {
            await file.bytes.close?.();
          }
        }
        await pace();
      }
    },

    async *filesToRank(request, call) {
      const start = await tree.find(request.path, call);
      for await (const nodes of walk(tree, start, { ...request, recursive: true }, call)) {
        for (const node of nodes) if (node.gap) reportGap(node, request);
        yield nodes.filter(({ path, isFolder, gap }) => !isFolder && !gap && request.includes(path))
          .map((node) => ({ path: node.path, open: () => openForSearch(node, request, call) }));
      }
    },

    async describe({ path }, call): Promise<JsonObject> {
      const node = await tree.find(path, call);
      const children = node.isFolder ? await tree.list(node, call) ?? [] : [];
      const details = await tree.details(node, call) ?? {};
      return describeNode(node, details, children.filter(({ gap }) => !gap));
    },
  };
}
