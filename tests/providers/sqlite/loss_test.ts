// The sqlite provider loses no data, and reports what it omits.

import assert from "node:assert/strict";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, execute, makeProject, makeSqlite, rejects } from "../../support/project.ts";
import { filled, findsAllShown, searched, sqlLossContract } from "../../support/sql_loss.ts";

const from = "db";

function database(first, keys) {
  const db = { type: "sqlite", uri: "sqlite://./app.db", allow: ["query", "write"], ...keys };
  const project = makeProject({ providers: { db } });
  const sql = (text) => makeSqlite(project.path("app.db"), text);
  sql(first);
  return { ...project, sql };
}

sqlLossContract("sqlite", database);

Deno.test("sqlite: a cell is found as it is shown", async () => {
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, yes BOOLEAN, big REAL, tiny REAL, inf REAL, day DATE, n INTEGER, z TEXT);
    INSERT INTO t VALUES (1, 1, 1e20, 1e-7, -9e999, '2026-03-01', 'word', 'a' || char(0) || 'behind')`,
  ).open();
  await findsAllShown(bridge);
});

Deno.test("sqlite: a string is found behind the escapes of JSON text", async () => {
  await using bridge = await database(
    String.raw`CREATE TABLE t (j TEXT); INSERT INTO t VALUES ('{"a": "Lu\u00eds \"x\" a\/b"}')`,
  ).open();
  for (const text of ["Luís", 's "x"', "a/b"]) {
    assert.deepEqual((await searched(bridge, text)).paths, ["t"], text);
  }
});

Deno.test("sqlite: broken views and BLOBs are reported once, and virtual tables are searched", async () => {
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT); CREATE TABLE unused (b BLOB); INSERT INTO unused VALUES (NULL), (x'');
    INSERT INTO t VALUES (1, 'needle'), (2, x'00'), (3, 'needle'), (4, x'01'), (5, 'needle');
    CREATE VIRTUAL TABLE words USING fts5(v); INSERT INTO words VALUES ('needle');
    CREATE VIEW lost AS SELECT * FROM nowhere; CREATE VIEW circle AS SELECT * FROM circle;
    CREATE VIEW fails AS SELECT json(v) FROM t`,
  ).open();
  for (const limit of [1, 50]) {
    assert.deepEqual(await searched(bridge, "needle", { limit }), {
      paths: ["t/1", "t/3", "t/5", "words"],
      gaps: ["binary t", "unreadable circle", "unreadable fails", "unreadable lost"],
    });
  }
});

Deno.test("sqlite: gaps in the rowids do not make a table too large", async () => {
  await using bridge = await database(
    `${filled("t", 1500)} INSERT INTO t VALUES (99999999, 'last')`,
  ).open();
  assert.deepEqual(await searched(bridge, "last"), { paths: ["t/99999999"], gaps: [] });
});

Deno.test("sqlite: endless views are reported, and do not block a server", async () => {
  const endless = (name) =>
    `CREATE VIEW ${name} AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c WHERE n < 0;`;
  const project = database(`${filled("t", 1)} ${["a", "b", "c"].map(endless).join("")}`);
  // Use a separate process, since only exiting stops those statements.
  await using mcp = await serveStdio(project);
  const server = { search: (args) => mcp.call("search", args) };
  const expected = { paths: ["t/1"], gaps: ["too_large a", "too_large b", "too_large c"] };
  assert.deepEqual(await searched(server, "needle"), expected);
  assert.deepEqual(await searched(server, "needle"), expected);
});

Deno.test("sqlite: every placeholder needs a parameter, and every parameter a placeholder", async () => {
  await using bridge = await database("SELECT 1").open();
  const query = (statement, params) =>
    bridge.query({ from, statement: `SELECT ${statement}`, params });
  const wrong = [["?"], ["$1"], [":a"], ["@a"], ["?2", [1]], ["?, ?", [1]], ["$1, $3", [1, 2]], [
    "$0",
    [1],
  ]];
  const surplus = [["1", [1]], ["?", [1, 2]], ["$2", [1, 2]], [":a, :a", [1, 2]]];
  for (const [statement, params] of [...wrong, ...surplus, ["$1, ?", [1]]]) {
    await rejects(query(statement, params), "database_error", /parameter|placeholder/);
  }
  const right = [["? - ?", [3, 1]], ["?2 - ?1", [1, 3]], ["$2 - $1", [1, 3]], [
    ":b - :a + :a - :a",
    [3, 1],
  ], [
    `length('?:') AS a$1 /* ? */ -- :a`,
  ]];
  for (const [statement, params] of right) {
    assert.deepEqual(Object.values((await query(statement, params)).data.content[0]), [2]);
  }
});

const INVALID = `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT, b BLOB, n);
  INSERT INTO t VALUES (1, CAST(x'636166e9' AS TEXT), 'no base64!', 1)`;

Deno.test("sqlite: text that is not UTF-8 is always flagged", async () => {
  await using bridge = await database(INVALID).open();
  const answers = [
    await bridge.read({ from, path: "t" }),
    await bridge.read({ from, path: "t/1" }),
    await bridge.query({ from, statement: "SELECT v FROM t" }),
  ];
  for (const { metadata } of answers) assert.match(metadata.notice, /not UTF-8/);
  assert.deepEqual(await searched(bridge, "café"), { paths: [], gaps: ["encoding t"] });
  const changed = { from, path: "t/1", content: { v: "caf\ufffd!" }, overwrite: true };
  assert.match((await bridge.write(changed)).warning, /U\+FFFD/);
});

Deno.test("sqlite: odd cells survive a change to another column", async () => {
  await using bridge = await database(INVALID).open();
  const content = { ...(await bridge.read({ from, path: "t/1" })).data.content, n: 2 };
  await bridge.write({ from, path: "t/1", content, overwrite: true });
  const { data } = await bridge.query({ from, statement: "SELECT hex(v) AS v, b, n FROM t" });
  assert.deepEqual(data.content, [{ v: "636166E9", b: "no base64!", n: 2 }]);
});

Deno.test("sqlite: ON CONFLICT REPLACE does not delete another row", async () => {
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT UNIQUE ON CONFLICT REPLACE);
    INSERT INTO t VALUES (1, 'a'), (2, 'b')`,
  ).open();
  for (const path of ["t/2", "t/3"]) {
    await rejects(bridge.write({ from, path, content: { v: "a" }, overwrite: true }), "conflict");
  }
});

Deno.test("sqlite: a permission error in the worker is sandbox_denied", async () => {
  const { config } = database(filled("t", 1));
  const script = `import { openBridge } from "${import.meta.resolve("../../../mod.ts")}";
    await using bridge = await openBridge({ config: ${JSON.stringify(config)} });
    await bridge.write({ from: "db", path: "t/2", content: {} }).catch((e) => console.log(e.code));`;
  const { stdout, stderr } = await execute(Deno.execPath(), ["run", "-R", "-E", "-"], {
    cwd: new URL("../../..", import.meta.url),
    stdin: script,
  });
  assert.equal(stdout.trim(), "sandbox_denied", stderr);
});

Deno.test("sqlite: a comment does not hide ON CONFLICT REPLACE", async () => {
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, email TEXT UNIQUE /* latest wins */ ON CONFLICT REPLACE);
    INSERT INTO t VALUES (1, 'a')`,
  ).open();
  await rejects(bridge.write({ from, path: "t", content: { id: 2, email: "a" } }), "conflict");
  assert.deepEqual((await bridge.read({ from, path: "t" })).data.content, [{ id: 1, email: "a" }]);
});

Deno.test("sqlite: pages return each row once, whatever its key", async () => {
  const keys = {
    "INTEGER PRIMARY KEY DESC": ["NULL", "NULL", "NULL"],
    "BLOB PRIMARY KEY NOT NULL": ["x''", "x'00'", "x'01'"],
    "TEXT PRIMARY KEY NOT NULL": ["'a'", "'a' || char(0) || 'b'", "'b'"],
  };
  for (const [type, values] of Object.entries(keys)) {
    await using bridge = await database(
      `CREATE TABLE t (k ${type}, n); INSERT INTO t VALUES ${values.map((k, n) => `(${k}, ${n})`)}`,
    ).open();
    const pages = await allPages(bridge.read, { from, path: "t", limit: 1 });
    assert.deepEqual(pages.flatMap(({ data }) => data.content.map(({ n }) => n)), [0, 1, 2], type);
  }
});

Deno.test("sqlite: a table named like a full-text shadow table is not hidden", async () => {
  await using bridge = await database(
    `CREATE TABLE docs_content (body, author); INSERT INTO docs_content VALUES ('text', 'needle');
    CREATE VIRTUAL TABLE docs USING fts5(body, content='docs_content');
    CREATE VIRTUAL TABLE own USING fts5(body)`,
  ).open();
  const { entries } = await bridge.ls({ from });
  assert.deepEqual(entries.map(({ name }) => name), ["docs", "docs_content", "own"]);
  assert.deepEqual(await searched(bridge, "needle"), { paths: ["docs_content"], gaps: [] });
});

Deno.test("sqlite: a table of 1,200 columns is searched", async () => {
  const columns = Array.from({ length: 1200 }, (_, i) => `c${i}`);
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, ${columns}); INSERT INTO t (c1199) VALUES ('needle')`,
  ).open();
  for (const args of [{}, { path: "t" }]) {
    assert.deepEqual(await searched(bridge, "needle", args), { paths: ["t/1"], gaps: [] });
  }
});

Deno.test("sqlite: a write warns when text replaces a BLOB", async () => {
  await using bridge = await database(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, loose, b BLOB); INSERT INTO t VALUES (1, x'00', x'00')`,
  ).open();
  const write = async (content) => {
    const { warning } = await bridge.write({ from, path: "t/1", content, overwrite: true });
    const statement = "SELECT typeof(loose) AS loose, typeof(b) AS b FROM t";
    return [warning, ...(await bridge.query({ from, statement })).data.content];
  };
  assert.deepEqual(await write({ loose: "AA==", b: "AQ==" }), [undefined, {
    loose: "blob",
    b: "blob",
  }]);
  const [warning, types] = await write({ loose: "AQ==" });
  assert.match(warning, /^[^:]*text.*bytes[^:]*: loose\.$/);
  assert.deepEqual(types, { loose: "text", b: "blob" });
});

Deno.test("sqlite: sorted and filtered pages return each row once, with any kind of key", async () => {
  await using bridge = await database(`
    CREATE TABLE cased (k TEXT COLLATE NOCASE NOT NULL, n INTEGER, PRIMARY KEY (k COLLATE BINARY));
    CREATE TABLE nulls (k TEXT PRIMARY KEY, n INTEGER);
    CREATE TABLE keyless (k TEXT, n INTEGER);
    CREATE TABLE paired (k TEXT, n INTEGER, PRIMARY KEY (k, n)) WITHOUT ROWID;
    INSERT INTO cased VALUES ('a', 3), ('A', 1), ('b', 2);
    INSERT INTO nulls VALUES (NULL, 3), (NULL, 1), ('b', 2);
    INSERT INTO keyless SELECT * FROM nulls; INSERT INTO paired SELECT * FROM cased`).open();
  for (const path of ["cased", "nulls", "keyless", "paired"]) {
    const numbers = async (args) =>
      (await allPages(bridge.read, { from, path, ...args }))
        .flatMap(({ data }) => data.content.map(({ n }) => n));
    assert.deepEqual(await numbers({ sort: "n:desc", limit: 2 }), [3, 2, 1], path);
    assert.deepEqual((await numbers({ where: ["n>1"], encoding: "latin1" })).sort(), [2, 3], path);
  }
});

Deno.test("sqlite: describe gives a table's triggers", async () => {
  const definition = "CREATE TRIGGER keeps BEFORE DELETE ON T BEGIN SELECT RAISE(ABORT, 'no'); END";
  await using bridge = await database(`CREATE TABLE t (n); CREATE TABLE u (n); ${definition}`)
    .open();
  const triggers = async (path) => (await bridge.describe({ from, path })).triggers;
  assert.deepEqual(await triggers("t"), [{ name: "keeps", definition }]);
  assert.equal(await triggers("u"), undefined);
});
