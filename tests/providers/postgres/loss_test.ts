// The postgres provider loses no data, and reports what it omits.

import assert from "node:assert/strict";
import pg from "pg";
import { serveStdio } from "../../support/mcp.ts";
import { startPostgres } from "../../support/postgres.ts";
import { makeProject, rejects } from "../../support/project.ts";
import { freePort } from "../../support/servers.ts";
import { filled, findsAllShown, searched, sqlLossContract } from "../../support/sql_loss.ts";

const from = "db";
const server = await startPostgres({ settings: { autovacuum: "off" } });

async function database(sql, keys) {
  await server.sql(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${sql}`);
  const db = { type: "postgres", uri: server.uri("writer"), allow: ["query", "write"], ...keys };
  return { ...makeProject({ providers: { db } }), sql: server.sql };
}

const open = async (sql, options) => await (await database(sql)).open(options);

sqlLossContract("postgres", database);

const TYPES = String.raw`CREATE TYPE mood AS ENUM ('glad');
  CREATE TABLE t AS SELECT 1 AS id, true AS yes, timestamptz '2026-03-01 10:20Z' AS at, 1.5::float8 AS f,
    'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid AS u, 'glad'::mood AS m, 'pad'::char(6) AS c, '10.0.0.1'::inet AS ip,
    ARRAY['say "hi"', NULL, 'c:\dir'] AS words, ARRAY[false] AS flags, ARRAY[timestamp '1999-12-31 23:58'] AS times,
    '{"k" : ["\u0041BC", 1.25, "Lu\u00eds"]}'::json AS j, '{"q": "two\nlines", "r": 5}'::jsonb AS jb;
  ALTER TABLE t ADD PRIMARY KEY (id)`;

Deno.test("postgres: a cell is found as it is shown", async () => {
  await using bridge = await open(TYPES);
  await findsAllShown(bridge);
});

Deno.test("postgres: a cell is found by its strings, and by the server's text form", async () => {
  await using bridge = await open(TYPES);
  for (const text of ['say "hi"', "c:\\dir", "abc", "luís", "9c0b-4ef8", "03-01 10:20", '"r": 5']) {
    assert.deepEqual(await searched(bridge, text), { paths: ["t/1"], gaps: [] }, text);
  }
});

Deno.test("postgres: comments come after all names", async () => {
  await using bridge = await open(`CREATE TABLE a (v text); CREATE TABLE needles ();
    COMMENT ON TABLE a IS 'Has needles'; COMMENT ON COLUMN a.v IS 'A needle'`);
  assert.deepEqual((await bridge.search({ from, text: "needle" })).hits.map((h) => h.snippet), [
    "table needles",
    "comment on table a: Has needles",
    "comment on column v: A needle",
  ]);
});

Deno.test("postgres: each partition is searched once, even if its parent is out of scope", async () => {
  await using bridge = await open(`CREATE SCHEMA aside;
    CREATE TABLE aside.whole (v text) PARTITION BY LIST (v); CREATE TABLE stray PARTITION OF aside.whole DEFAULT;
    CREATE TABLE parts (v text) PARTITION BY LIST (v); CREATE TABLE part PARTITION OF parts DEFAULT;
    INSERT INTO stray VALUES ('needle'); INSERT INTO part VALUES ('needle'); ANALYZE`);
  assert.deepEqual(await searched(bridge, "needle"), { paths: ["parts", "stray"], gaps: [] });
});

Deno.test("postgres: failing and unreadable tables are reported, and no hits are lost", async () => {
  await using bridge = await open(`${filled("t", 1)}
    CREATE MATERIALIZED VIEW stored AS SELECT v FROM t; CREATE MATERIALIZED VIEW unfilled AS SELECT v FROM t WITH NO DATA;
    CREATE VIEW fails AS SELECT v::int FROM t;
    CREATE TABLE needle_closed (v text); REVOKE ALL ON needle_closed FROM writer; ANALYZE`);
  assert.deepEqual(await searched(bridge, "needle", { limit: 1 }), {
    paths: ["stored", "t/1"],
    gaps: ["unreadable fails", "unreadable needle_closed", "unreadable unfilled"],
  });
});

Deno.test("postgres: a foreign table whose server is down blocks no other table", async () => {
  await using bridge = await open(`${filled("t", 1)} CREATE VIEW later AS SELECT v FROM t;
    CREATE EXTENSION postgres_fdw;
    CREATE SERVER down FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', port '${freePort()}');
    CREATE USER MAPPING FOR PUBLIC SERVER down OPTIONS (password 'unused');
    CREATE FOREIGN TABLE far (v text) SERVER down`);
  assert.deepEqual(await searched(bridge, "needle"), {
    paths: ["t/1", "later"],
    gaps: ["unreadable far"],
  });
});

Deno.test("postgres: columns that the role cannot read are reported", async () => {
  await using bridge = await open(`CREATE TABLE t AS SELECT 'needle' AS open, 'x' AS hidden;
    REVOKE ALL ON t FROM writer; GRANT SELECT (open) ON t TO writer`);
  assert.deepEqual(await searched(bridge, "needle"), { paths: ["t"], gaps: ["unreadable t"] });
  assert.match((await bridge.read({ from, path: "t" })).metadata.notice, /more columns/);
});

Deno.test("postgres: a slow view is reported, and no hits are lost", async () => {
  await using bridge = await open(`${filled("t", 1)} CREATE VIEW later AS SELECT v FROM t;
    CREATE VIEW dawdles AS SELECT 'needle' AS v FROM pg_sleep(600)`);
  assert.deepEqual(await searched(bridge, "needle"), {
    paths: ["t/1", "later"],
    gaps: ["too_large dawdles"],
  });
});

Deno.test("postgres: a table that takes several pages is searched to its end", async () => {
  await using bridge = await open(`${filled("t", 1000)} UPDATE t SET v = 'last' WHERE id = 1000;
    ALTER TABLE t ENABLE ROW LEVEL SECURITY;
    CREATE POLICY slow ON t USING (current_query() LIKE '%count(*)%' OR pg_sleep(0.002) IS NOT NULL);
    ANALYZE`);
  const { paths, gaps } = await searched(bridge, "last");
  assert.deepEqual([paths, gaps], [["t/1000"], ["unreadable t"]]);
});

Deno.test("postgres: a locked table stays in the cursor", async () => {
  await using bridge = await open(`${filled("a", 1)} ${filled("b", 2)} ANALYZE`);
  const other = new pg.Client({ connectionString: server.uri("writer") });
  await other.connect();
  const search = (cursor) => bridge.search({ from, text: "needle", cursor });
  let first;
  try {
    await other.query("BEGIN; LOCK b");
    first = await search();
    await rejects(search(first.next_cursor), "database_error/locked");
  } finally {
    await other.end();
  }
  const hits = [...first.hits, ...(await search(first.next_cursor)).hits];
  assert.deepEqual(hits.map(({ path }) => path), ["a/1", "b/1", "b/2"]);
});

const GUARD = "ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON t USING (id = 1)";

Deno.test("postgres: row-level security is reported wherever it may hide a row", async () => {
  await using bridge = await open(`${filled("t", 2)} ${GUARD}; ${filled("plain", 1)}
    CREATE VIEW seen WITH (security_invoker) AS SELECT * FROM t`);
  const secured = async (path) => (await bridge.describe({ from, path })).row_level_security;
  assert.deepEqual(await Promise.all(["t", "seen", "plain"].map(secured)), [true, true, undefined]);
  for (const path of ["t", "t/1", "seen"]) {
    assert.match((await bridge.read({ from, path })).metadata.notice, /Row-level security/);
  }
  await rejects(bridge.read({ from, path: "t/2" }), "provider_error/not_found", /Row-level/);
  assert.deepEqual((await searched(bridge, "x")).gaps, ["unreadable seen", "unreadable t"]);
  assert.deepEqual((await searched(bridge, "x", { path: "t" })).gaps, ["unreadable t"]);
});

Deno.test("postgres: a server notices row-level security on a cached table", async () => {
  await using mcp = await serveStdio(await database(filled("t", 2)));
  assert.equal((await mcp.call("read", { from, path: "t" })).metadata.notice, undefined);
  await server.sql(GUARD);
  assert.match((await mcp.call("read", { from, path: "t" })).metadata.notice, /Row-level/);
});

Deno.test("postgres: a composite value with null fields is not null", async () => {
  await using bridge = await open(`CREATE TYPE pair AS (a int, b int);
    CREATE TABLE t (p pair, j json); INSERT INTO t VALUES (ROW(1, NULL), NULL), (NULL, NULL)`);
  const { data } = await bridge.read({ from, path: "t", where: ["p is not null", "j is null"] });
  assert.deepEqual(data.content, [{ p: "(1,)", j: null }]);
});

Deno.test("postgres: arrays of bytes and of JSON are written as they are read, behind any domain", async () => {
  await using bridge = await open(
    `CREATE DOMAIN blobs AS bytea[]; CREATE DOMAIN more AS blobs; CREATE DOMAIN blob AS bytea;
    CREATE DOMAIN docs AS jsonb[];
    CREATE TABLE t (id int PRIMARY KEY, a bytea[], b blobs, c more, d blob[], e docs)`,
  );
  const bytes = ["AQI="];
  const row = { id: 1, a: bytes, b: bytes, c: bytes, d: bytes, e: ["1", [2]] };
  await bridge.write({ from, path: "t", content: row });
  assert.deepEqual((await bridge.read({ from, path: "t/1" })).data.content, row);
});

Deno.test("postgres: search reports row-level security exactly when the server applies it", async () => {
  await using bridge = await open(`${filled("t", 2)} ${GUARD}`);
  for (
    const [change, applies] of [
      ["ALTER TABLE t OWNER TO writer", false],
      ["ALTER TABLE t FORCE ROW LEVEL SECURITY", true],
      ["ALTER ROLE writer BYPASSRLS", false],
      ["ALTER ROLE writer NOBYPASSRLS", true],
    ]
  ) {
    await server.sql(change);
    const { paths, gaps } = await searched(bridge, "needle");
    assert.deepEqual([paths.length, gaps], applies ? [1, ["unreadable t"]] : [2, []], change);
  }
});
