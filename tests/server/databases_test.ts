import assert from "node:assert/strict";
import { REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { startPostgres } from "../support/postgres.ts";
import { makeProject, makeSqlite } from "../support/project.ts";
import { startProxy } from "../support/proxy.ts";
import { until } from "../support/servers.ts";

const postgres = await startPostgres();
await postgres.sql("CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)");
const providers = { db: { type: "postgres", uri: postgres.uri(), allow: ["query"] } };
const project = makeProject({ providers });
const from = "db";
const nap = (seconds) => ({ from, statement: `SELECT pg_sleep(${seconds})` });
const started = () => until(() => postgres.running("pg_sleep"), "the statement to start");
const ended = () =>
  until(async () => !await postgres.running("pg_sleep"), "the statement to end", 3000);

Deno.test("restarting Postgres fails only the calls in flight", async () => {
  await using server = await serveHttp(project);
  const reads = () =>
    Promise.all(Array.from({ length: 20 }, () => server.call("read", { from, path: "t" })));
  await reads();
  const inFlight = server.post("query", nap(60));
  await started();
  await postgres.stop();
  assert.equal((await inFlight).json.error.reason, "unreachable");
  await postgres.start();
  for (const { data } of await reads()) assert.deepEqual(data.content, [{ id: 1 }]);
});

Deno.test("a cancelled call's statement ends on the server, over every transport", async () => {
  await using server = await serveHttp(project);
  const cancel = async (start) => {
    const controller = new AbortController();
    const call = start(controller.signal).then(() => assert.fail("It was answered"), () => {});
    await started();
    controller.abort();
    await call;
    await ended();
  };
  await cancel((signal) => server.post("query", nap(60), { signal }));
  for (const revision of REVISIONS) {
    for (const connect of [() => server.mcp(revision), () => serveStdio(project, revision)]) {
      await using mcp = await connect();
      await cancel((signal) => mcp.call("query", nap(60), { signal }));
      await mcp.call("ls", { from });
    }
  }
});

Deno.test("SIGTERM lets the calls in flight finish", async () => {
  await using server = await serveHttp(project);
  await using mcp = await server.mcp();
  const calls = [server.call("query", nap(2)), mcp.call("query", nap(2))];
  await until(async () => await postgres.running("pg_sleep") === 2, "both statements");
  server.child.kill("SIGTERM");
  for (const { data } of await Promise.all(calls)) assert.equal(data.content.length, 1);
  assert.equal((await server.child.status).code, 0);
});

Deno.test("catalogs are cached for cache_ttl, and rows never", async () => {
  await using server = await serveHttp(
    makeProject({ providers: { ...providers, never: { ...providers.db, cache_ttl: 0 } } }),
  );
  const count = async (args) => (await server.call("ls", { from, ...args })).entries.length;
  const rows = async () => (await server.call("read", { from, path: "t" })).data.content;
  assert.deepEqual([await count(), await count({ from: "never" }), await rows()], [1, 1, [{
    id: 1,
  }]]);
  await postgres.sql("CREATE TABLE u (); INSERT INTO t VALUES (2); ALTER TABLE t ADD n int");
  assert.deepEqual([
    await count(),
    await count({ from: "never" }),
    await count({ fresh: true }),
    await count(),
  ], [1, 2, 2, 2]);
  assert.deepEqual(await rows(), [{ id: 1, n: null }, { id: 2, n: null }]);
  await postgres.sql("ALTER TABLE t DROP id");
  assert.deepEqual(await rows(), [{ n: null }, { n: null }]);
  await postgres.sql("DROP TABLE t");
  assert.equal((await server.post("read", { from, path: "t" })).json.error.reason, "not_found");
});

Deno.test("a hung provider and a runaway SQLite statement block no other call", async () => {
  await using proxy = await startProxy({ port: postgres.port });
  proxy.breakAt("stall", 0);
  const project = makeProject({
    providers: {
      hung: { type: "postgres", uri: postgres.uri("reader", `127.0.0.1:${proxy.port}`) },
      lite: { type: "sqlite", uri: "sqlite://./a.db", allow: ["query"] },
      files: { type: "filesystem", uri: "file://." },
    },
    files: { a: "needle" },
  });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (a)");
  await using server = await serveHttp(project, { args: ["--port", "0", "--timeout", "1.5"] });
  const endless = {
    from: "lite",
    statement:
      "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c",
  };
  let answered = 0;
  const slow = [["ls", { from: "hung" }], ["query", endless], ["query", endless]].map((call) =>
    server.post(...call).finally(() => answered++)
  );
  const search = server.call("search", { text: "needle" });
  await server.call("read", { from: "files", path: "a" });
  assert.equal(answered, 0);
  assert.deepEqual((await Promise.all(slow)).map(({ status }) => status), [504, 504, 504]);
  assert.partialDeepStrictEqual(await search, {
    hits: [{ path: "a" }],
    errors: [{ from: "hung", code: "timeout" }],
  });
  await until(
    async () => (await server.post("read", { from: "lite", path: "t" })).status === 200,
    "a new process to take the stuck one's place",
  );
});

Deno.test("a dry run on SQLite leaves the database unlocked", async () => {
  const db = { type: "sqlite", uri: "sqlite://./a.db", allow: ["write"] };
  const project = makeProject({ providers: { db } });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (id INTEGER PRIMARY KEY)");
  await using server = await serveHttp(project);
  await server.call("write", { path: "t/1", content: {}, dry_run: true });
  makeSqlite(project.path("a.db"), "PRAGMA busy_timeout = 500; INSERT INTO t VALUES (2)");
  assert.deepEqual((await server.call("read", { path: "t" })).data.content, [{ id: 2 }]);
});
