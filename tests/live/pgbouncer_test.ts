import assert from "node:assert/strict";
import { join } from "node:path";
import pg from "pg";
import { serveStdio } from "../support/mcp.ts";
import { cancelsOnServer, READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { allPages, makeProject, writeFiles } from "../support/project.ts";
import {
  freePort,
  handOver,
  listensOn,
  program,
  startProcess,
  tempDir,
  unprivileged,
  until,
  untilReady,
} from "../support/servers.ts";

const server = await startPostgres();
await server.sql(`
  CREATE TABLE items (id int PRIMARY KEY, name text);
  INSERT INTO items SELECT i, 'item ' || i FROM generate_series(1, 1000) i;
  CREATE TABLE notes (id int PRIMARY KEY, body text)`);

const port = freePort();
const folder = tempDir();
handOver(folder);
writeFiles(folder, {
  "users.txt": `"writer" "${READER_PASSWORD}"\n`,
  "pgbouncer.ini": `
[databases]
shop = host=127.0.0.1 port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${join(folder, "users.txt")}
pool_mode = transaction
default_pool_size = 1
`,
});
const pooler = startProcess(program("pgbouncer"), ["pgbouncer.ini"], {
  ...unprivileged,
  cwd: folder,
});
await untilReady(pooler, listensOn(port));

const from = "db";
const uri = server.uri("writer", `127.0.0.1:${port}`);
const project = makeProject({
  providers: { db: { type: "postgres", uri, allow: ["query", "write"] } },
});

/** Another application. It has the same role, so it gets the pool's one server connection. */
async function other(text) {
  const client = new pg.Client({ connectionString: uri, ssl: false });
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

const SESSION = `SELECT pg_backend_pid() AS pid,
  (SELECT json_object_agg(name, setting) FROM pg_settings) AS settings,
  (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory') AS locks,
  (SELECT count(*) FROM pg_prepared_statements) AS statements,
  (SELECT count(*) FROM pg_cursors) AS cursors,
  (SELECT count(*) FROM pg_listening_channels()) AS channels`;

Deno.test("pgbouncer: 100 reads succeed, and another client can still write", async () => {
  await using mcp = await serveStdio(project);
  for (let first = 1; first <= 100; first += 10) {
    const ids = Array.from({ length: 10 }, (_, i) => first + i);
    const answers = await Promise.all(
      ids.map((id) => mcp.call("read", { from, path: `items/${id}` })),
    );
    assert.deepEqual(answers.map(({ data }) => data.content.id), ids);
    await other(`INSERT INTO notes VALUES (${first}, 'between reads')`);
  }
  const pages = await allPages((args) => mcp.call("read", args), {
    from,
    path: "items",
    limit: 300,
  });
  assert.equal(pages.flatMap(({ data }) => data.content).length, 1000);
  await project.ok("write", "notes/500", "--from", from, { stdin: '{"body":"by Bridge"}' });
  assert.equal((await other("DELETE FROM notes RETURNING id")).length, 11);
});

Deno.test("pgbouncer: a query leaves nothing behind for the next client", async () => {
  const before = await other(SESSION);
  for (
    const [statement, code] of [
      ["SELECT set_config('work_mem', '77MB', false), pg_advisory_lock(7)"],
      ["SELECT pg_advisory_lock(i) FROM generate_series(1, 500) i"],
      ["SELECT pg_advisory_lock(i), 1 / (3 - i) FROM generate_series(1, 5) i", "database_error"],
      ["SET default_transaction_read_only = on"],
      ["PREPARE kept AS SELECT 1"],
      ["DECLARE kept CURSOR WITH HOLD FOR SELECT 1"],
      ["LISTEN kept"],
    ]
  ) {
    const { error } = await project.run("query", statement, "--from", from);
    assert.equal(error?.code, code, statement);
    assert.deepEqual(await other(SESSION), before, statement);
  }
});

Deno.test("pgbouncer: a timeout stops the statement and frees the pool", async () => {
  const statement = "SELECT pg_advisory_lock(9), pg_sleep(600)";
  await project.fails("timeout", "query", statement, "--from", from, "--timeout", "2");
  await until(async () => !await server.running("pg_sleep(600)"), "the statement to end");
  await until(async () => (await other(SESSION))[0].locks === "0", "the lock to go");
  await other("INSERT INTO notes VALUES (900, 'afterwards')");
});

Deno.test("pgbouncer: a cancellation passes through, long before the deadline", async () => {
  await using bridge = await project.open({ timeout: 600 });
  await cancelsOnServer(bridge, from, server);
  await bridge.read({ from, path: "items/1" });
});

Deno.test("pgbouncer: a wrong password is auth_failed", async () => {
  const wrong = `postgres://writer:wrong@127.0.0.1:${port}/shop`;
  const error = await makeProject({ providers: { db: { type: "postgres", uri: wrong } } })
    .fails("provider_error", "ls", "--from", from);
  assert.equal(error.reason, "auth_failed");
});
