// mysql's query changes nothing under any account, and no statement outlives its call.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { connectStdio } from "../support/mcp.ts";
import { numbers, startBoth } from "../support/mysql.ts";
import { makeProject, rejects } from "../support/project.ts";
import { until } from "../support/servers.ts";

const from = "db";

for (const server of await startBoth(() => ["--default-time-zone=+00:00"])) {
  const file = join(server.folder, "written");
  const { isMariadb } = server;
  const readOnly = isMariadb ? "tx_read_only" : "transaction_read_only";
  await server.sql(`
  CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 1), (2, 2);
  CREATE TABLE plain (id int) ENGINE MyISAM; ${isMariadb ? "CREATE SEQUENCE s NOCACHE;" : ""}
  CREATE TABLE big (id int PRIMARY KEY, v text) SELECT seq id, REPEAT('x', 300) v FROM ${
    numbers(30_000)
  };
  CREATE VIEW slow AS SELECT SLEEP(603) AS n;
  CREATE FUNCTION inserts() RETURNS int BEGIN INSERT INTO plain VALUES (1); RETURN 1; END;
  CREATE FUNCTION lifts() RETURNS int BEGIN SET ${readOnly} = 0; RETURN inserts(); END;
  CREATE FUNCTION tunes() RETURNS int BEGIN SET GLOBAL max_connections = 77; RETURN 1; END;
  CREATE FUNCTION saves() RETURNS int BEGIN SELECT 1 INTO OUTFILE '${file}'; RETURN 1; END;
  CREATE FUNCTION twice(n int) RETURNS int SQL SECURITY INVOKER RETURN n * 2;
  CREATE PROCEDURE wipes() BEGIN SET ${readOnly} = 0; COMMIT; DELETE FROM t; SELECT 1; END`);

  const projectOf = (user, ...allow) =>
    makeProject({
      providers: { db: { type: "mysql", uri: server.uri(user), allow: ["query", ...allow] } },
    });
  const rowsOf = async (bridge, statement, more) =>
    (await bridge.query({ from, statement, ...more })).data.content;

  const state = async () => {
    return [
      await server.sql(
        `CHECKSUM TABLE t, plain, ${
          isMariadb ? "mysql.global_priv, mysql.table_stats" : "mysql.user"
        }`,
      ),
      await server.sql(
        isMariadb
          ? "SELECT next_not_cached_value FROM s"
          : "TABLE information_schema.column_statistics",
      ),
      await server.sql("SELECT @@max_connections"),
      await server.sql("SHOW TABLES"),
      existsSync(file),
    ];
  };

  const CHANGES = [
    "DROP TABLE t",
    "TRUNCATE plain",
    "CREATE TABLE made SELECT 1 n",
    "INSERT INTO plain VALUES (1) RETURNING id",
    "REPLACE INTO t VALUES (1, 5) RETURNING id",
    "DELETE FROM t RETURNING id",
    "SET STATEMENT tx_read_only=0 FOR DELETE FROM t RETURNING id",
    "SET STATEMENT tx_read_only=0 FOR SELECT inserts()",
    "BEGIN NOT ATOMIC SET tx_read_only = 0; COMMIT; DELETE FROM t; SELECT 1; END",
    "SET GLOBAL max_connections = 77",
    "SET PASSWORD = PASSWORD('other')",
    "/*!SET GLOBAL max_connections = 77*/ -- \nSELECT 1",
    "/*M! ANALYZE TABLE t PERSISTENT FOR ALL -- */ SELECT\n */",
    "/* SELECT */ ANALYZE TABLE t PERSISTENT FOR ALL",
    "ANALYZE DELETE FROM t",
    "EXPLAIN ANALYZE DELETE t FROM t, big WHERE t.id = big.id",
    "WITH c AS (SELECT 1) DELETE FROM t",
    "ANALYZE TABLE t UPDATE HISTOGRAM ON n",
    "SET PERSIST max_connections = 77",
    "SELECT /*+ SET_VAR(transaction_read_only = 0) */ inserts()",
    `TABLE t INTO OUTFILE '${file}'`,
    "EXPLAIN FORMAT=JSON INTO @kept SELECT 1",
    "SELECT * FROM t FOR /**/ SHARE",
    "OPTIMIZE TABLE plain",
    "CALL wipes()",
    "EXECUTE IMMEDIATE 'DELETE FROM t'",
    "SELECT 1; DELETE FROM t",
    `SELECT 1 INTO OUTFILE '${file}'`,
    `SELECT 1 /*!50000 INTO DUMPFILE '${file}' */`,
    `ANALYZE SELECT 1 INTO OUTFILE '${file}'`,
    "SELECT 1 INTO @kept",
    "SELECT inserts()",
    "SELECT lifts()",
    "SHOW TABLES WHERE inserts()",
    "SELECT NEXTVAL(s)",
    "SELECT SETVAL(s, 100)",
    "SELECT * FROM t FOR UPDATE",
    "SELECT * FROM t LOCK IN SHARE MODE",
    "LOCK TABLES t WRITE",
    "FLUSH TABLES WITH READ LOCK",
    "XA START 'x'",
    "USE mysql",
    `LOAD DATA LOCAL INFILE '${file}' INTO TABLE plain`,
  ];

  for (const [user, ...allow] of [["writer"], ["admin", "superuser"]]) {
    Deno.test(`${server.title}: query changes nothing as ${user}`, async () => {
      const before = await state();
      await using bridge = await projectOf(user, ...allow).open();
      const outcomes = [];
      for (const statement of CHANGES) {
        outcomes.push([statement, await rowsOf(bridge, statement).catch(({ code }) => code)]);
      }
      assert.deepEqual(outcomes.filter(([, code]) => code !== "database_error"), []);
      assert.deepEqual(await state(), before);
    });
  }

  Deno.test(`${server.title}: a function with another account's rights is not called`, async () => {
    const before = await state();
    await using bridge = await projectOf("writer").open();
    for (
      const call of ["tunes()", "saves()", "shop.`TUNES` ()", "túnes/**/()", "/*!50000tunes*/()"]
    ) {
      await rejects(rowsOf(bridge, `SELECT ${call}`), "not_allowed", /SQL SECURITY INVOKER/);
    }
    assert.deepEqual(await rowsOf(bridge, "SELECT twice(2) AS tunes"), [{ tunes: 4 }]);
    assert.deepEqual(await state(), before);
  });

  Deno.test(`${server.title}: FILE or SUPER, also through a role, needs allow: [superuser]`, async () => {
    await server.account("filer", "SELECT ON shop.*", "PROCESS, FILE ON *.*");
    await server.account("heir", "SELECT ON shop.*");
    await server.sql(`CREATE ROLE inner_role, outer_role; GRANT SUPER ON *.* TO inner_role;
    GRANT inner_role TO outer_role; GRANT outer_role TO heir;
    SET DEFAULT ROLE outer_role ${isMariadb ? "FOR" : "TO"} heir`);
    const part = isMariadb ? "REPLICATION SLAVE ADMIN" : "SYSTEM_VARIABLES_ADMIN";
    await server.account("tuner", "SELECT ON shop.*", `${part} ON *.*`);
    for (const user of ["admin", "filer", "heir", "tuner"]) {
      await using bridge = await projectOf(user).open();
      await rejects(
        rowsOf(bridge, "SELECT 1", { limit: 0 }),
        "not_allowed",
        /superuser.*GRANT SELECT/,
      );
      assert.match(
        (await bridge.status()).providers.db.warnings[0],
        /FILE.*SUPER.*ADMIN/,
      );
      assert.equal((await bridge.read({ from, path: "t" })).data.content.length, 2);
    }
    await using bridge = await projectOf("filer").open();
    await bridge.ls({ from });
    await server.sql("REVOKE FILE ON *.* FROM filer");
    await rejects(rowsOf(bridge, "SELECT 1"), "not_allowed");
    assert.deepEqual(await rowsOf(bridge, "SELECT 1 n"), [{ n: 1 }]);
  });

  Deno.test(`${server.title}: all read-only statements work, and errors suggest a fix`, async () => {
    await using bridge = await projectOf("reader").open();
    for (
      const statement of [
        "# why\n-- so\n/* and */ (select 1) union (select 2);",
        "WITH c AS (SELECT 1) SELECT * FROM c",
        ...isMariadb
          ? ["VALUES (1)", "ANALYZE FORMAT=JSON SELECT * FROM t"]
          : ["VALUES ROW(1)", "TABLE t"],
        "SHOW PROCESSLIST",
        "SHOW CREATE TABLE t",
        "DESCRIBE t",
        "SELECT 'for share; into outfile'",
      ]
    ) assert.ok((await rowsOf(bridge, statement)).length > 0, statement);
    const [plan] = await rowsOf(bridge, `${isMariadb ? "" : "EXPLAIN "}ANALYZE SELECT * FROM big`);
    if (isMariadb) assert.equal(Number(plan.r_rows), 30_000);
    else assert.match(plan.EXPLAIN, /rows=30000 loops=1/);
    await rejects(rowsOf(bridge, "SELECT ?"), "invalid_value", /\b1\b.*params.*\b0\b/);
    await rejects(
      rowsOf(bridge, "SELECT $1", { params: [1] }),
      "database_error",
      /placeholder.*\?/,
    );
    await rejects(rowsOf(bridge, 'SELECT * FROM "t"'), "database_error", /backticks/);
    await rejects(rowsOf(bridge, "SELECT * FROM mysql.user"), "database_error", /denied/);
  });

  Deno.test(`${server.title}: a server warning becomes a notice`, async () => {
    await using bridge = await projectOf("reader").open();
    const notice = async (statement) => (await bridge.query({ from, statement })).metadata.notice;
    assert.match(await notice("SELECT * FROM t WHERE n = 'abc'"), /Truncated incorrect/);
    assert.match(await notice("SELECT LENGTH(GROUP_CONCAT(v)) FROM big"), /cut by GROUP_CONCAT/);
    assert.match(await notice("SELECT id / 0 FROM big"), /Division by 0/);
    assert.equal(await notice("SELECT NOW()"), undefined);
  });

  Deno.test(`${server.title}: no variable or named lock outlives a query`, async () => {
    await using bridge = await projectOf("reader").open();
    await rowsOf(bridge, "SELECT @kept := 1, GET_LOCK('held', 0)");
    await until(async () => (await server.sql("SELECT IS_FREE_LOCK('held') n"))[0].n, "the lock");
    assert.deepEqual(await rowsOf(bridge, "SELECT @kept v, 'é😀' t"), [{ v: null, t: "é😀" }]);
  });

  Deno.test(`${server.title}: a large result is complete, and a truncated one is stopped on the server`, async () => {
    await using bridge = await projectOf("reader").open();
    const { data } = await bridge.read({ from, path: "big", limit: 50_000 });
    assert.deepEqual(
      data.content.map(({ id }) => id),
      Array.from({ length: 30_000 }, (_, i) => i + 1),
    );
    const statement = "SELECT a.v FROM big a, big b LIMIT 900000000";
    assert.equal((await bridge.query({ from, statement })).metadata.truncated, true);
    await until(async () => !await server.running(statement), "the statement to end");
    assert.deepEqual(await rowsOf(bridge, "SELECT 1 n"), [{ n: 1 }]);
  });

  // The server detects a disconnected client during a SLEEP, but not during a computation.
  const BUSY = "SELECT BENCHMARK(1e12, SHA2('x', 256))";

  Deno.test(`${server.title}: a cancelled call's statement is killed`, async () => {
    await using bridge = await projectOf("reader").open({ timeout: 600 });
    const controller = new AbortController();
    const call = assert.rejects(rowsOf(bridge, BUSY, { signal: controller.signal }), {
      name: "AbortError",
    });
    await until(() => server.running(BUSY), "the statement");
    controller.abort();
    await call;
    await until(async () => !await server.running(BUSY), "the statement to end");
  });

  Deno.test(`${server.title}: a timeout ends the statement, from the command and from a server`, async () => {
    const project = projectOf("reader");
    await project.fails("timeout", "query", BUSY, "--from", from, "--timeout", "1");
    await project.fails("timeout", "read", "slow", "--from", from, "--timeout", "1");
    await using mcp = await connectStdio({
      command: project.command,
      args: ["serve", "--config", project.config, "--timeout", "2"],
    });
    await mcp.fails("timeout", "query", { from, statement: BUSY });
    await until(async () => !await server.running("SELECT"), "the statements to end");
  });

  Deno.test(`${server.title}: an account's stricter time limit stays in force`, async () => {
    await server.account("hasty", "SELECT ON shop.*");
    // MySQL has only a server-wide limit.
    await server.sql(
      isMariadb
        ? "ALTER USER hasty WITH MAX_STATEMENT_TIME 1"
        : "SET GLOBAL max_execution_time = 1000",
    );
    await using undo = new AsyncDisposableStack();
    if (!isMariadb) undo.defer(() => server.sql("SET GLOBAL max_execution_time = 0"));
    // On MySQL, an interrupted SELECT of only SLEEP returns 1 instead of an error.
    const sleep = isMariadb ? "SELECT SLEEP(500)" : "SELECT SLEEP(500) FROM t";
    await using bridge = await projectOf("hasty").open({ timeout: 600 });
    for (
      const statement of ["SELECT SUM(a.id * b.id) FROM big a, big b", sleep]
    ) {
      await rejects(
        rowsOf(bridge, statement),
        "timeout",
        isMariadb ? /max_statement_time/ : /maximum statement execution time/,
      );
    }
  });

  Deno.test(`${server.title}: a write that is cancelled while it waits for a lock is not made later`, async () => {
    await using other = await server.session();
    await other.query("BEGIN; SELECT * FROM t FOR UPDATE");
    await using bridge = await projectOf("writer", "write").open();
    const controller = new AbortController();
    const change = { from, path: "t/1", content: { n: 9 }, overwrite: true };
    const call = assert.rejects(bridge.write({ ...change, signal: controller.signal }));
    await until(() => server.running("LIMIT 2 FOR UPDATE"), "the wait");
    controller.abort();
    await call;
    await until(async () => !await server.running("LIMIT 2 FOR UPDATE"), "the wait to end");
    await other.query("COMMIT");
    assert.deepEqual(await server.sql("SELECT n FROM t WHERE id = 1"), [{ n: 1 }]);
  });
}
