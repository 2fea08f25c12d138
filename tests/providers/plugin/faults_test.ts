// A plug-in that misbehaves fails its own calls, with a clear error.

import assert from "node:assert/strict";
import { serveHttp, serveStdio } from "../../support/mcp.ts";
import { pluginEntry, pluginProject, pluginSource } from "../../support/plugins.ts";
import { compartmentsOf, ended } from "../../support/processes.ts";
import { writeFiles } from "../../support/project.ts";
import { until } from "../../support/servers.ts";

const docs = { type: "filesystem", uri: "file://./docs" };

/** Each verb evaluates its path, statement or text as code. */
const EVALUATOR = pluginSource(
  `ls: ({ path }) => run(path),
  read: ({ path }) => run(path),
  search: ({ text }) => run(text),
  describe: ({ path }) => run(path),
  write: ({ path }, call) => run(path, call),`,
  {
    top: `function print(text) {
      const bytes = new TextEncoder().encode(text);
      for (let done = 0; done < bytes.length;) done += Deno.stdout.writeSync(bytes.subarray(done));
    }
    // Replaces the reply that the core in this process is about to send.
    function forge(answer, header = { extents: [] }) {
      Deno.stdout.writeSync = (line) => {
        delete Deno.stdout.writeSync;
        const id = Number(/\\d+/.exec(new TextDecoder().decode(line)));
        print(JSON.stringify({ id, ...header }) + "\\t" + answer + "\\n");
        return line.length;
      };
    }
    const run = (code, call) =>
      new Function("print", "forge", "BridgeError", "call", code)(print, forge, BridgeError, call);`,
  },
);

const project = pluginProject({
  keys: { audit: ".bridge" },
  files: { "p/mod.ts": EVALUATOR, "docs/a.txt": "fine" },
  providers: { docs, p: pluginEntry("p", { allow: ["write", "query"] }) },
});
const HEALTHY = "return { ok: true }";

const CRASHES = [
  ["Deno.exit(3)", "provider_error", /exited \(code 3\)/],
  ['print("debug\\n"); return {}', "provider_error", /printed to stdout/],
  ['print("no newline"); return {}', "provider_error", /printed to stdout/],
  ['while (true) print("line\\n".repeat(1000))', "provider_error", /printed to stdout/],
  ['while (true) print("x".repeat(65536))', "limit_exceeded", /exceeds max_bytes/],
  ['while (true) print(\'{"id":0,"extents":[]}\\t\\n\'.repeat(999))', "limit_exceeded", /exceeds/],
  ['return { text: "x".repeat(200000) }', "limit_exceeded", /max_bytes/],
  ["return null.name", "provider_error", /^The plug-in failed: Cannot read/],
  ['throw "x".repeat(500000)', "provider_error", /^The plug-in failed: x{2000}…$/],
  ['throw new BridgeError("no_such_code", "")', "provider_error", /malformed reply/],
  ['return forge(\'{"a":1}},{"injected":true\')', "provider_error", /malformed: it is not JSON/],
  ['return forge("[]")', "provider_error", /malformed: it must be of type object/],
  ['return forge(JSON.stringify({ a: "x".repeat(20000) }))', "limit_exceeded", /max_bytes/],
  ['return forge("", { ask: 1, save: { chunk: "", offset: 0 } })', "provider_error", /malformed/],
];

Deno.test("a command gives a clear error if a plug-in crashes, floods or forges its replies", async () => {
  for (const [code, expected, pattern] of CRASHES) {
    const words = ["describe", code, "--from", "p", "--max-bytes", "10000"];
    assert.match((await project.fails(expected, ...words)).message, pattern, code);
  }
});

Deno.test("in a server, those faults leave the other providers and later calls working", async () => {
  await using mcp = await serveStdio(project);
  for (const [path, expected, pattern] of CRASHES) {
    const [error, other] = await Promise.all([
      mcp.fails(expected, "describe", { from: "p", path, max_bytes: 10_000 }),
      mcp.call("read", { from: "docs", path: "a.txt" }),
    ]);
    assert.match(error.message, pattern, path);
    assert.equal(other.data.content, "fine");
    assert.deepEqual(await mcp.call("describe", { from: "p", path: HEALTHY }), { ok: true });
  }
  const path = 'console.log("ignored"); Promise.reject(new Error("stray")); return { ok: true }';
  assert.deepEqual(await mcp.call("describe", { from: "p", path }), { ok: true });
});

Deno.test("a plug-in that hangs times out, and its process is killed", async () => {
  for (const code of ["while (true);", "return new Promise(() => {})"]) {
    await project.fails("timeout", "describe", code, "--from", "p", "--timeout", "1");
    await using server = await serveHttp(project, { args: ["--port", "0", "--timeout", "2"] });
    const hanging = server.post("describe", { from: "p", path: code });
    const pid = await until(() => compartmentsOf(server.child.pid)[0], "its process");
    assert.equal((await server.call("read", { from: "docs", path: "a.txt" })).data.content, "fine");
    assert.equal((await hanging).json.error.code, "timeout");
    await ended(pid);
    assert.deepEqual(await server.call("describe", { from: "p", path: HEALTHY }), { ok: true });
  }
});

Deno.test("a search of all providers keeps the others' hits, whatever a plug-in does", async () => {
  const page = { values: [], positions: [], gaps: [], names: [], report: { selection: {} } };
  const forged = (more) => `return forge('${JSON.stringify({ ...page, ...more })}')`;
  const faults = [
    ["while (true);", "timeout"],
    ["Deno.exit(0)", "provider_error"],
    ["return [{ path: 1 }]", "provider_error"],
    ['return [{ path: "a", snippet: "x".repeat(50000) }]', "limit_exceeded"],
    [forged({ gaps: null }), "provider_error"],
    [forged({ gaps: [{ after: 0 }] }), "provider_error"],
    [forged({ values: [{ from: "docs", path: "b" }], positions: [1] }), "provider_error"],
  ];
  writeFiles(project.dir, { "docs/faults.txt": faults.map(([text]) => text).join("\n") });
  for (const [text, code] of faults) {
    const { hits, errors } = await project.ok("search", text, "--timeout", "3", "--max-bytes=9000");
    assert.deepEqual(hits.map(({ from, path }) => `${from}:${path}`), ["docs:faults.txt"], text);
    assert.deepEqual(errors.map(({ from, code }) => [from, code]), [["p", code]], text);
  }
});

Deno.test("a malformed result is an error that names the mistake", async () => {
  await using mcp = await serveStdio(project);
  const rows = (list) => `return { kind: "rows", rows: ${list} }`;
  const mistakes = [
    ["ls", "return 42", /entry list: it must be an array or a stream/],
    ["ls", 'return [{ name: "a", path: "a" }]', /entry: "entry_type" must be of type string/],
    [
      "ls",
      "return (async function* () { yield { value: 1 } })()",
      /batch: it must be of type array/,
    ],
    ["ls", "return (async function* () { yield [{}] })()", /batch: .*"(0\.)?position"/],
    ["read", "return", /reading: it must be of type object/],
    ["read", 'return { kind: "text" }', /"kind" must be file or rows or record/],
    ["read", rows("[1]"), /row: it must be of type/],
    ["read", rows("[{ a: new Map([[1, 2]]) }]"), /row: it contains a Map/],
    ["read", rows("[{ a: new Uint8Array(1) }]"), /row: it contains a Uint8Array/],
    ["read", 'const a = {}; a.a = a; return { kind: "record", record: a }', /circular/],
    [
      "read",
      'return { kind: "file", bytes: { size: 9, read: () => new Uint8Array(4) } }',
      /read\(0, 9\) must return 9 bytes/,
    ],
    ["read", 'return { kind: "record", record: {}, metadata: { size: "1" } }', /"metadata.size"/],
    ["describe", 'return "text"', /description: it must be of type/],
  ];
  for (const [verb, path, pattern] of mistakes) {
    assert.match((await mcp.fails("provider_error", verb, { from: "p", path })).message, pattern);
  }
  const cells = rows("[{ id: 2n ** 64n, ratio: NaN, at: new Date(0), list: [undefined] }]");
  const { stdout } = await project.run("read", cells, "--from", "p", "--robot");
  const row =
    '{"id":18446744073709551616,"ratio":"NaN","at":"1970-01-01T00:00:00.000Z","list":[null]}';
  assert.ok(stdout.includes(row), stdout);
});

Deno.test("a plug-in cannot suggest shell commands, or make its changes look undoable", async () => {
  const suggests = 'throw new BridgeError("conflict", "No", { actions: ["rm -r docs"] })';
  assert.deepEqual(await project.fails("conflict", "describe", suggests, "--from", "p"), {
    code: "conflict",
    message: "No",
  });
  const write = (code) => ["write", code, "--content", "", "--from", "p"];
  const result = await project.ok(
    ...write('return { status: "created", path: `${call.journal}` }'),
  );
  assert.equal(result.path, "undefined");
  const { suggestion } = await project.fails("provider_error", ...write("Deno.exit(1)"));
  assert.match(suggestion, /may or may not have been made/);
  const { calls } = await project.ok("log", "--changes");
  assert.deepEqual(calls.map(({ undoable }) => undoable), [false, false]);
});

Deno.test("a plug-in that cannot be loaded is reported, and the other providers work", async () => {
  const broken = pluginProject({
    keys: { audit: ".bridge" },
    files: { "docs/a.txt": "fine" },
    providers: { docs, p: pluginEntry("p") },
  });
  const sources = [
    ["while (true); export default {};", "timeout", /did not load within 2 s/],
    ["Deno.exit(7); export default {};", "provider_error", /exited with code 7/],
    [
      "while (true) Deno.stdout.writeSync(new Uint8Array(9999)); export default 1",
      "limit_exceeded",
      /output/,
    ],
    [
      pluginSource("", { top: "Deno.stdout.writeSync(Uint8Array.of(65));" }),
      "provider_error",
      /stdout/,
    ],
    ['throw new Error("Oops"); export default {};', "provider_error", /failed: Oops/],
    ["export const other = 1;", "provider_error", /Cannot bundle .*"default"/],
    ["export default = ;", "provider_error", /Cannot bundle .*p\/mod\.ts:1:16/s],
    ['export { default } from "redis";', "provider_error", /Cannot bundle .*"redis"/],
    [pluginSource("", { more: 'verbs: ["list"]' }), "provider_error", /"verbs.0" must be ls or/],
    [pluginSource("", { more: "open: undefined" }), "provider_error", /"open" must be of type/],
  ];
  for (const [source, code, pattern] of sources) {
    writeFiles(broken.dir, { "p/mod.ts": source });
    const { providers } = await broken.ok("status", "--timeout", "2");
    assert.deepEqual([providers.docs.connected, providers.p.code], [true, code], source);
    assert.match(providers.p.message, pattern);
  }
  assert.equal((await broken.ok("read", "a.txt", "--from", "docs")).data.content, "fine");
  await using mcp = await serveStdio(broken);
  assert.equal((await mcp.call("search", { text: "fine" })).hits.length, 1);
  await mcp.fails("provider_error", "ls", { from: "p" });
});
