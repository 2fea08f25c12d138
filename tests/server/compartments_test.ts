// The lifecycle of the per-provider processes: starting, timeouts, crashes and shutdown.

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { loadConfig } from "../../src/config/load.ts";
import { openProject } from "../../src/config/project.ts";
import { takeSnapshot } from "../../src/config/snapshot.ts";
import { MAYBE_APPLIED } from "../../src/kit/changes.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { placeCompartments } from "../../src/sandbox/compartments.ts";
import { createCompartmentHost } from "../../src/server/compartments/host.ts";
import { REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { startPostgres } from "../support/postgres.ts";
import {
  argumentsOf,
  childrenOf,
  compartmentsOf,
  compartmentWith,
  ended,
  frontOf,
} from "../support/processes.ts";
import { BARE_ENV, makeProject, makeSqlite } from "../support/project.ts";
import { freePort, sleep, until } from "../support/servers.ts";

const postgres = await startPostgres();
const CROSS_JOIN = "SELECT count(*) FROM t a, t b, t c, t d";

function setUp() {
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./docs", allow: ["write"] },
      lite: { type: "sqlite", uri: "sqlite://./a.db", allow: ["query"] },
      pg: { type: "postgres", uri: postgres.uri(), allow: ["query"] },
    },
    files: { "docs/a": "old" },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
    SELECT i FROM n`,
  );
  return project;
}

/** Whether the database's own application could write to it now. */
function ownerCanWrite(project) {
  using db = new DatabaseSync(project.path("a.db"));
  try {
    return db.exec("BEGIN EXCLUSIVE; COMMIT") ?? true;
  } catch {
    return false;
  }
}

const withTimeout = (seconds) => ({ args: ["--port", "0", "--timeout", `${seconds}`] });
const read = { from: "files", path: "a" };
const untilRunning = (name) => until(() => postgres.running(name), "the statement to start");

async function pinnedServer(project) {
  const { command } = await project.pin("--listen", `127.0.0.1:${freePort()}`);
  return await serveHttp(project, { command, args: [] });
}

for (const [kind, start] of Object.entries({ everyday: serveHttp, pinned: pinnedServer })) {
  Deno.test(`${kind}: a compartment starts on first use, inherits no secrets, and exits with the server`, async () => {
    const project = setUp();
    Object.assign(project.env, { PGPASSWORD: "hunter2", https_proxy: "http://127.0.0.1:9" });
    const server = await start(project);
    const { pid } = server.child;
    assert.deepEqual(compartmentsOf(pid), []);
    await server.call("read", read);
    await server.call("read", read);
    const [only, ...others] = compartmentsOf(pid);
    const variables = Deno.readTextFileSync(`/proc/${only}/environ`).split("\0").filter(Boolean);
    await server[Symbol.asyncDispose]();
    assert.deepEqual(others, []);
    assert.deepEqual(variables.filter((pair) => !/^(DENO_|HOME=)/.test(pair)), [
      "https_proxy=http://127.0.0.1:9",
      "NO_PROXY=localhost,127.0.0.0/8,::1",
    ]);
    await ended(only, 1000);
  });

  Deno.test(`${kind}: a killed front leaves no process or Postgres statement running`, async () => {
    const project = setUp();
    await using server = await start(project);
    server.post("query", { from: "lite", statement: CROSS_JOIN }).catch(() => {});
    server.post("query", { from: "pg", statement: "SELECT pg_sleep(60)" }).catch(() => {});
    await until(() => !ownerCanWrite(project), "the join to start");
    await untilRunning("pg_sleep");
    const compartments = compartmentsOf(server.child.pid);
    assert.equal(compartments.length, 2);
    Deno.kill(frontOf(server.child.pid), "SIGKILL");
    await Promise.all(compartments.map((pid) => ended(pid)));
    await until(async () => !await postgres.running("pg_sleep"), "the statement to end", 5000);
  });
}

Deno.test("a SQLite statement that times out is stopped, and releases its lock", async () => {
  const project = setUp();
  await using server = await serveHttp(project, withTimeout(2));
  await server.call("read", read);
  const files = await compartmentWith(server.child.pid, "docs");
  for (let round = 0; round < 3; round++) {
    await server.call("ls", { from: "lite", fresh: true });
    const lite = await compartmentWith(server.child.pid, "a.db");
    const { json } = await server.post("query", { from: "lite", statement: CROSS_JOIN });
    assert.equal(json.error.code, "timeout");
    await ended(lite);
    assert.ok(ownerCanWrite(project));
  }
  assert.deepEqual(compartmentsOf(server.child.pid), [files]);
});

Deno.test("cancelling a statement kills a SQLite compartment, but not a Postgres one", async () => {
  const project = setUp();
  await using server = await serveHttp(project);
  await using mcp = await server.mcp();
  const controller = new AbortController();
  const calls = [["lite", CROSS_JOIN], ["pg", "SELECT pg_sleep(60)"]].map(([from, statement]) =>
    mcp.call("query", { from, statement }, controller).then(() => "answered", () => "cancelled")
  );
  await until(() => !ownerCanWrite(project), "the join to start");
  await untilRunning("pg_sleep");
  const [lite, pg] = await Promise.all(
    ["a.db", `:${postgres.port}`].map((text) => compartmentWith(server.child.pid, text)),
  );
  controller.abort();
  assert.deepEqual(await Promise.all(calls), ["cancelled", "cancelled"]);
  await ended(lite);
  await mcp.call("ls", { from: "pg" });
  assert.deepEqual(compartmentsOf(server.child.pid), [pg]);
});

Deno.test("a read whose compartment is killed is retried once", async () => {
  await using server = await serveHttp(setUp());
  const kill = async (marker) => {
    await untilRunning(marker);
    const pid = await compartmentWith(server.child.pid, `:${postgres.port}`);
    Deno.kill(pid, "SIGKILL");
    await ended(pid);
  };
  const once = server.call("query", {
    from: "pg",
    statement: "SELECT 1 AS first FROM pg_sleep(2)",
  });
  await kill("AS first");
  assert.deepEqual((await once).data.content, [{ first: 1 }]);

  const twice = server.post("query", { from: "pg", statement: "SELECT pg_sleep(60) AS second" });
  await kill("AS second");
  await kill("AS second");
  assert.equal((await twice).json.error.reason, "unreachable");
  await until(async () => !await postgres.running("AS second"), "the statements to end", 5000);
});

Deno.test("a write whose compartment is killed is reported as possibly applied, and not retried", async () => {
  const project = setUp();
  await using server = await serveHttp(project);
  const held = Deno.openSync(project.path("docs/a"));
  held.lockSync(true);
  const write = server.post("write", { ...read, content: "new", overwrite: true });
  await until(() => [...Deno.readDirSync(project.path("docs"))].length === 2, "the write to start");
  Deno.kill(await compartmentWith(server.child.pid, "docs"), "SIGKILL");
  const { error } = (await write).json;
  held.close();
  assert.equal(error.reason, "unreachable");
  assert.equal(error.suggestion, MAYBE_APPLIED);
  assert.equal((await server.call("read", read)).data.content, "old");
});

Deno.test("a search of all providers answers while one hangs, and that one is replaced", async () => {
  await using server = await serveHttp(setUp(), withTimeout(3));
  await server.call("search", { text: "old" });
  const lite = await compartmentWith(server.child.pid, "a.db");
  Deno.kill(lite, "SIGSTOP");
  const { hits, errors, next_cursor } = await server.call("search", { text: "old" });
  assert.partialDeepStrictEqual({ hits, errors }, {
    hits: [{ from: "files", path: "a" }],
    errors: [{ from: "lite", code: "timeout" }],
  });
  await ended(lite);
  assert.deepEqual(await server.call("search", { text: "old", cursor: next_cursor }), { hits: [] });
});

Deno.test("a large write arrives intact, and a truncated one changes nothing", async () => {
  const project = setUp();
  await using server = await serveHttp(project);
  const content = "é😀 line\n".repeat(1_000_000);
  const body = new Blob([JSON.stringify({ ...read, content, overwrite: true })]);
  const send = (body) =>
    fetch(`${server.url}mcp/v1/tools/write`, { method: "POST", headers: server.headers, body });
  const cut = await send(body.slice(0, body.size - 100).stream());
  assert.equal((await cut.json()).error.code, "parse_error");
  assert.equal(project.text("docs/a"), "old");
  assert.equal((await (await send(body.stream())).json()).status, "updated");
  assert.ok(project.text("docs/a") === content);
  const { data } = await server.call("read", { ...read, max_bytes: 20_000_000 });
  assert.ok(data.content === content);
});

Deno.test("a change through one provider invalidates another's cache", async () => {
  const lite = { type: "sqlite", uri: "sqlite://./a.db" };
  const project = makeProject({
    providers: { reader: lite, writer: { ...lite, allow: ["write"] } },
  });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (id INTEGER PRIMARY KEY)");
  await using mcp = await serveStdio(project);
  const rows = async () => (await mcp.call("describe", { from: "reader", path: "t" })).row_estimate;
  assert.equal(await rows(), 0);
  await mcp.call("write", { from: "writer", path: "t/1", content: {} });
  assert.equal(await rows(), 1);
});

Deno.test("an idle compartment stops, and the next call starts another", async () => {
  const { config, path } = setUp();
  const root = Deno.realPathSync(path("docs"));
  const project = openProject(loadConfig(config), BUILT_IN);
  const { scripts } = await placeCompartments(await takeSnapshot(project, ["files"]));
  const host = createCompartmentHost({ project, types: BUILT_IN, scripts, idleMs: 500 });
  const call = { signal: new AbortController().signal, deadline: Date.now() + 60_000 };
  const others = childrenOf(Deno.pid);
  try {
    for (let round = 0; round < 2; round++) {
      const { message } = await host.run({ kind: "status", from: "files", maxBytes: 1 }, call);
      assert.ok(message.includes(root), message);
      const own = childrenOf(Deno.pid).filter((pid) => !others.includes(pid))
        .find((pid) => argumentsOf(pid).includes(`--allow-read=${root}`));
      await ended(own ?? assert.fail("No process was started"));
    }
  } finally {
    await host.close();
  }
});

Deno.test("LD_LIBRARY_PATH does not prevent compartments from starting", async () => {
  const project = setUp();
  project.env.LD_LIBRARY_PATH = "/nonexistent";
  const { command } = await project.pin("--listen", `127.0.0.1:${freePort()}`);
  await using server = await serveHttp(project, { command, args: [] });
  assert.equal((await server.call("read", read)).data.content, "old");
});

Deno.test("calls continue while nobody reads stderr, and the dropped lines are counted", async () => {
  const project = setUp();
  const child = new Deno.Command(project.command, {
    args: ["serve", "--config", project.config],
    clearEnv: true,
    env: BARE_ENV,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  // Their log is 3 MB: more than the 1 MiB being written and the 1 MiB that may wait behind it.
  const calls = 5000;
  const clientInfo = { name: "t", version: "0" };
  const messages = [
    ["initialize", { protocolVersion: "2025-06-18", capabilities: {}, clientInfo }],
    ...Array(calls).fill(["tools/call", { name: "ls", arguments: { path: "x".repeat(500) } }]),
  ].map(([method, params], id) => `${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
  const input = child.stdin.getWriter();
  const sending = input.write(new TextEncoder().encode(messages.join("")));
  let answered = 0;
  for await (const chunk of child.stdout.values({ preventCancel: true })) {
    if ((answered += chunk.filter((byte) => byte === 10).length) > calls) break;
  }
  await sending;
  let text = "";
  for await (const part of child.stderr.pipeThrough(new TextDecoderStream())) {
    if (/"dropped".*\n/.test(text += part)) await input.close().catch(() => {});
  }
  const logs = text.trim().split("\n").map((line) => JSON.parse(line));
  const dropped = logs.filter(({ event }) => event === "dropped");
  assert.ok(dropped.length > 0);
  assert.equal(
    logs.length - dropped.length + dropped.reduce((n, { lines }) => n + lines, 0),
    calls,
  );
  await child.stdout.cancel();
  assert.equal((await child.status).code, 0);
});

Deno.test("a regular expression that backtracks past the timeout is killed with its compartment", async () => {
  const project = setUp();
  Deno.writeTextFileSync(project.path("docs/long"), `${"a".repeat(60)}b`);
  await using server = await serveHttp(project, withTimeout(3));
  await server.call("read", read);
  const compartment = await compartmentWith(server.child.pid, project.path("docs"));
  const { json } = await server.post("search", { from: "files", text: "(a+)+$", regex: true });
  assert.equal(json.error.code, "timeout");
  await ended(compartment);
  assert.equal((await server.call("read", read)).data.content, "old");
});

Deno.test("a change in flight finishes before a stuck compartment is killed", async () => {
  const project = makeProject({
    providers: { files: { type: "filesystem", uri: "file://./docs", allow: ["write", "query"] } },
    files: { "docs/a": "old" },
  });
  await using server = await serveHttp(project);
  await using mcp = await server.mcp(REVISIONS[1]);
  const names = () => [...Deno.readDirSync(project.path("docs"))].map(({ name }) => name);
  const held = Deno.openSync(project.path("docs/a"));
  held.lockSync(true);
  const edit = server.post("edit", { ...read, old: "old", new: "new" });
  await until(() => names().length === 2, "the edit to start");
  const stuck = await compartmentWith(server.child.pid, "docs");

  const statement =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n";
  const controller = new AbortController();
  const query = assert.rejects(mcp.call("query", { statement }, controller));
  await sleep(2000); // For the statement to start.
  controller.abort();
  await query;
  await until(() => server.logs.some(({ event }) => event === "compartment_killed"), "the log");
  assert.equal((await server.call("read", read)).data.content, "old");
  held.close();
  assert.equal((await edit).json.status, "updated");
  await ended(stuck);
  assert.deepEqual([names(), project.text("docs/a")], [["a"], "new"]);
});

Deno.test("a search or status of 30 providers runs a bounded number of processes", async () => {
  const names = Array.from({ length: 30 }, (_, i) => `p${i}`);
  const project = makeProject({
    providers: Object.fromEntries(
      names.map((n) => [n, { type: "filesystem", uri: `file://./${n}` }]),
    ),
    files: Object.fromEntries(names.map((name) => [`${name}/a`, "needle"])),
  });
  await using server = await serveHttp(project, withTimeout(120));
  let peak = 0;
  const timer = setInterval(
    () => peak = Math.max(peak, compartmentsOf(server.child.pid).length),
    20,
  );
  try {
    const { hits, errors } = await server.call("search", { text: "needle" });
    assert.deepEqual([hits.map(({ from }) => from), errors], [names, undefined]);
    const response = await fetch(`${server.url}mcp/v1/providers`, { headers: server.headers });
    const reports = Object.values((await response.json()).providers);
    assert.equal(reports.filter(({ connected }) => connected).length, names.length);
  } finally {
    clearInterval(timer);
  }
  assert.ok(peak > 0 && peak <= 16, `${peak} processes ran at once`);
  await until(() => compartmentsOf(server.child.pid).length <= 10, "the surplus to stop");
});
