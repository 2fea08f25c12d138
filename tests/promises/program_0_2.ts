// A program for release 0.2.0, with a provider that uses what that release added. It prints JSON.

import type * as B from "@bridge/core";
import { defineProvider, openBridge } from "@bridge/core";

const condition: B.Condition = { column: "a", operator: "is not null", values: [] };
const key: B.SortKey = { column: "a", descending: true };
const gap: B.Gap = { reason: "too_large", suggestion: "", path: "big", count: 2 };
const walk: B.WalkRequest = { path: "", expected: 1 };
const skipped: B.Skipped = { from: "p", reason: "binary", count: 1, examples: [], suggestion: "" };
const name: B.NameMatch = { from: "p", path: "a" };

export const byHand: [B.ReadRequest, B.SearchResult, B.EditResult, B.View[], B.SkipReason[]] = [
  { ...walk, where: [], conditions: [condition], sort: [key], count: true, lines: [1, 2] },
  { hits: [], names: [name], skipped: [skipped] },
  { status: "unchanged", path: "a", diff: "" },
  ["text", "rows"],
  ["ignored", "binary", "unreadable", "encoding", "too_large", "not_indexed", "unsupported"],
];

const files = new Map([["a.txt", "one\ntwo\n"], ["t.csv", "n,m\n1,2\n3,4\n"]]);
const rows = [{ n: 1 }, { n: 3 }, { n: 2 }];
const requests: unknown[] = [];

const provider: B.Provider = {
  ls({ skip, ignored }): B.Entry[] {
    if (!ignored) skip?.(gap);
    return [...files.keys()].map((path) => ({ name: path, path, entry_type: "file" }));
  },
  read({ path, where, conditions, sort, count }): B.Reading {
    if (path === "rows") return { kind: "rows", rows };
    if (path === "own") {
      requests.push({ where, conditions, sort, count });
      const done = { filtered: true, conditioned: true, sorted: true };
      return { kind: "rows", rows, ...done, ...count && { count: 42 } };
    }
    const bytes = new TextEncoder().encode(files.get(path));
    return {
      kind: "file",
      bytes: { size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) },
      metadata: { version: `v${bytes.length}` },
    };
  },
  async search({ match, offerNames, skip, semantic, like }): Promise<Omit<B.Hit, "from">[]> {
    if (semantic || like) return [{ path: like ?? "a.txt", snippet: "", score: 1 }];
    await offerNames?.(["one.txt", "other.txt"]);
    skip?.(gap);
    const [matches] = await match([files.get("a.txt")!]);
    return matches!.map((found) => ({ path: "a.txt", ...found }));
  },
  async write({ path, content, ifMatch }): Promise<B.WriteResult> {
    requests.push({ path, ifMatch });
    const chunks = await Array.fromAsync(content, (chunk) => chunk.slice());
    files.set(path, await new Blob(chunks).text());
    return { status: "updated", path };
  },
};

const definition = defineProvider({
  type: "mine",
  schemes: ["mine"],
  // The core runs `query` over the files of a provider that has no such method.
  verbs: ["ls", "read", "search", "query", "write"],
  paths: [],
  writesFiles: true,
  semantic: true,
  runsCommands: false,
  toUri: (text) => text.startsWith("jdbc:mine:") ? "mine://x" : undefined,
  lockedFiles: () => [],
  resolve: (_, { envFile }) => ({ settings: { envFile } }),
  open(_, { progress, outlasts }): B.Provider {
    progress?.("opening");
    outlasts?.(Promise.resolve());
    return provider;
  },
});

const entry = { type: "mine", uri: "mine://x", allow: ["query", "write"] };
await using bridge = await openBridge({
  config: { version: "1", name: "test", providers: { p: entry } },
  providers: [definition],
});
const from = "p";
const change: B.EditArguments = { from, path: "a.txt", old: "two", new: "2", all: true };
const filters = { where: ["n=1", "n in 1,2", "n is null"], sort: "n:desc" };

console.log(JSON.stringify({
  listed: await bridge.ls({ from, depth: 1 }),
  all: await bridge.ls({ from, ignored: true }),
  byCore: await bridge.read({ from, path: "rows", where: ["n>1"], sort: ["n"] }),
  countedByCore: await bridge.read({ from, path: "rows", count: true }),
  byProvider: await bridge.read({ from, path: "own", ...filters }),
  countedByProvider: await bridge.read({ from, path: "own", count: true }),
  view: await bridge.read({ from, path: "t.csv", view: "rows" }),
  query: await bridge.query({ from, statement: 'SELECT sum(m) AS m FROM "t.csv"' }),
  found: await bridge.search({ from, text: "one", context: 1 }),
  byMeaning: await bridge.search({ from, text: "one", semantic: true }),
  alike: await bridge.search({ from, like: "t.csv" }),
  edit: await bridge.edit(change) satisfies { diff: string; path: string },
  edited: await bridge.read({ from, path: "a.txt" }),
  requests,
}));
