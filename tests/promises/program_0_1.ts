// A program for release 0.1.0, which builds its types by hand. It is only ever type-checked.

import type * as B from "@bridge/core";
import { BridgeError, defineProvider, isExactNumber, openBridge } from "@bridge/core";

const { signal } = new AbortController();
const call: B.Call = { signal, deadline: 0 };
const page: B.PageRequest = { path: "", expected: 1 };
const list: B.ListRequest = { ...page, recursive: false };
const read: B.ReadRequest = { ...page, where: [["a", "1"]] };
const search: B.SearchRequest = {
  ...page,
  text: "a",
  regex: false,
  match: (texts) => texts.map((snippet): B.LineMatch[] => [{ line: 1, snippet }]),
  includes: () => true,
};
const query: B.QueryRequest = { statement: "", params: [1, null], expected: 1 };
const remove: B.DeleteRequest = { path: "a", dryRun: true };
const write: B.WriteRequest = { ...remove, content: new Blob([]).stream(), overwrite: false };

const entry: B.Entry = { name: "a", path: "a", entry_type: "file" };
const hit: B.Hit = { from: "p", path: "a", snippet: "" };
const metadata: B.Metadata = { source: "", path: "a", content_type: "text/plain" };
const grant: B.Grant = { read: [], write: [], net: [], env: [] };
const bytes: B.ByteSource = { size: 0, read: () => new Uint8Array() };
const readings: B.Reading[] = [
  { kind: "file", bytes },
  { kind: "rows", rows: [{ a: 1 }] },
  { kind: "record", record: {} },
];

export const results: [B.ListResult, B.ReadResult, B.SearchResult, B.StatusResult, B.Permissions] =
  [
    { entries: [entry] },
    { data: { type: "text", content: "" }, metadata },
    { hits: [hit], errors: [{ from: "p", code: "timeout", message: "" }] },
    { providers: { p: { connected: true, latency_ms: 0, message: "" } } },
    { ...grant, flags: [] },
  ];

const provider: Required<B.Provider> = {
  status: () => ({ message: "" }),
  async *ls({ after }): B.Stream<B.Entry> {
    yield [{ value: entry, position: after ?? 0 }];
  },
  read: ({ where }) => readings[where.map(([name, value]) => name + value).length]!,
  search: async ({ match, includes }) => includes("a") && await match([""]) ? [hit] : [],
  describe: ({ path }) => ({ path }),
  query: ({ params }) => ({ kind: "record", record: { params } }),
  write: ({ path }) => ({ status: "created", path }),
  delete: ({ path }) => ({ status: "deleted", path }),
  cacheTtl: () => 0,
  close() {},
};

const definition = defineProvider({
  type: "mine",
  schemes: ["mine"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  paths: [],
  resolve: ({ uri }, { env, path }) => ({
    settings: { uri, home: path(env("HOME") ?? "") },
    grant,
  }),
  open: () => provider,
});

/** Calls a provider directly, as its own tests would. */
export async function exercise(): Promise<unknown[]> {
  const resolving: B.ResolveContext = {
    allow: ["query", "write", "delete", "superuser"],
    path: (path) => path,
    env: () => undefined,
    provider: <Settings>() => ({ settings: {} as Settings }),
  };
  const opening: B.OpenContext = {
    name: "p",
    source: "",
    allow: [],
    serving: false,
    invalidate() {},
  };
  await definition.open(definition.resolve({ uri: "" }, resolving).settings, opening);
  return [
    provider.ls(list, call),
    provider.read(read, call),
    provider.search(search, call),
    provider.describe({ path: "" }, call),
    provider.query(query, call),
    provider.write(write, call),
    provider.delete(remove, call),
  ];
}

/** Uses each method of a Bridge, and holds its results to their released types. */
export async function use(): Promise<void> {
  await using bridge: B.Bridge = await openBridge({
    config: "",
    providers: [definition],
    timeout: 1,
  });
  const at = { from: "p", path: "a", max_bytes: 1, signal };
  (await bridge.ls({ ...at, sort: "updated", fields: [] })).entries satisfies { path: string }[];
  const { data } = await bridge.read({ ...at, lines: "1", where: ["a=1"] });
  data.type satisfies "text" | "json" | "binary";
  if (isExactNumber(data.content)) data.content.rawJSON satisfies string;
  (await bridge.search({ vector: [1] })).hits satisfies { path: string; snippet: string }[];
  await bridge.describe({}) satisfies B.JsonObject;
  await bridge.query({ statement: "", params: [1] }) satisfies B.ReadResult;
  (await bridge.write({ ...at, content: { a: 1 } })).status satisfies
    | "created"
    | "updated"
    | "dry_run";
  (await bridge.delete({ ...at, if_match: "" })).status satisfies "deleted" | "dry_run";
  await bridge.status() satisfies B.StatusResult;
  (await bridge.permissions()).flags satisfies string[];
  await bridge.close();
  throw new BridgeError("provider_error", "", { reason: "not_found", suggestion: "" });
}
