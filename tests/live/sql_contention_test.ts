// Database servers that are busy: locked tables, and a limit on connections.

import assert from "node:assert/strict";
import { startBoth } from "../support/mysql.ts";
import { startPostgres } from "../support/postgres.ts";
import { makeProject, rejects } from "../support/project.ts";
import { until } from "../support/servers.ts";

const from = "db";
const [postgres, others] = await Promise.all([startPostgres(), startBoth()]);
const engines = [
  {
    ...postgres,
    title: "postgres",
    type: "postgres",
    lockTable: "BEGIN; LOCK t",
    limit: (count) => `ALTER ROLE reader CONNECTION LIMIT ${count}`,
    sleep: "pg_sleep",
  },
  ...others.map((server) => ({
    ...server,
    type: "mysql",
    lockTable: "LOCK TABLES t WRITE",
    limit: (count) => `ALTER USER reader WITH MAX_USER_CONNECTIONS ${count}`,
    sleep: "SLEEP",
  })),
];

for (const { title, type, ...server } of engines) {
  await server.sql("CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1)");
  const projectOf = (user) =>
    makeProject({
      providers: { db: { type, uri: server.uri(user), allow: ["query", "write", "delete"] } },
    });
  const changes = (bridge) => [
    bridge.write({ from, path: "t/1", content: { n: 9 }, overwrite: true }),
    bridge.delete({ from, path: "t/1" }),
  ];
  const allLocked = (calls) =>
    Promise.all(calls.map((call) => rejects(call, "database_error/locked", /Try again/)));

  Deno.test(`${title}: every verb reports a locked table as locked`, async () => {
    await using bridge = await projectOf("writer").open({ timeout: 4 });
    await using other = await server.session();
    await other.query(server.lockTable);
    await allLocked([
      bridge.read({ from, path: "t" }),
      bridge.read({ from, path: "t/1" }),
      bridge.read({ from, path: "t", sort: "n" }),
      bridge.search({ from, path: "t", text: "x" }),
      bridge.query({ from, statement: "SELECT * FROM t" }),
      ...changes(bridge),
    ]);
  });

  Deno.test(`${title}: a change to a locked row is reported as locked, and is not made`, async () => {
    await using bridge = await projectOf("writer").open({ timeout: 4 });
    await using other = await server.session();
    await other.query("BEGIN; SELECT * FROM t FOR UPDATE");
    await allLocked(changes(bridge));
    await other.query("COMMIT");
    assert.deepEqual(await server.sql("SELECT n FROM t"), [{ n: 1 }]);
  });

  Deno.test(`${title}: eight calls at once share a limit of two connections`, async () => {
    await server.sql(server.limit(2));
    const project = projectOf("reader");
    const ids = [1, 2, 3, 4, 5, 6, 7, 8];
    const select = (id) => `SELECT ${id} AS id, ${server.sleep}(0.2)`;
    const idsOf = async (calls) => (await Promise.all(calls)).map(({ data }) => data.content[0].id);
    {
      await using bridge = await project.open();
      const calls = ids.map((id) => bridge.query({ from, statement: select(id) }));
      assert.deepEqual(await idsOf(calls), ids);
    }
    const commands = ids.map((id) => project.ok("query", select(id), "--from", from));
    assert.deepEqual(await idsOf(commands), ids);
  });

  Deno.test(`${title}: when other clients keep every connection, the error names the limit`, async () => {
    await server.sql(server.limit(1));
    const project = projectOf("reader");
    await using holder = await project.open();
    await until(() => holder.ls({ from }), "a connection");
    await using bridge = await project.open({ timeout: 3 });
    await rejects(
      bridge.ls({ from }),
      "provider_error/unreachable",
      /too many connections|max_user_connections/,
    );
  });
}
