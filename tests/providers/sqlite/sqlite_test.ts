import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { allPages, makeProject, makeSqlite, rejects } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";
import { SHOP, sqlContract } from "../../support/sql.ts";

const file = join(tempDir(), "shop.db");
makeSqlite(
  file,
  `${SHOP}; CREATE TABLE pictures (data BLOB); INSERT INTO pictures VALUES (CAST('inbytes' AS BLOB))`,
);
sqlContract("sqlite", {
  entry: { type: "sqlite", uri: `sqlite://${file}` },
  grant: { read: [file], net: [] },
  planted: [{ text: "inbytes", skipped: "binary", example: "pictures" }],
  stored: () => Deno.readFileSync(file).toBase64(),
});

const from = "db";

function database(sql, more) {
  const project = makeProject({
    providers: { db: { type: "sqlite", uri: "sqlite://./app.db", allow: ["query"], ...more } },
  });
  makeSqlite(project.path("app.db"), sql);
  return project;
}

Deno.test("sqlite: values are exact", async () => {
  const project = database(
    `CREATE TABLE v (id INTEGER PRIMARY KEY, b BLOB, yes BOOLEAN, no BOOLEAN, odd BOOLEAN, f REAL, inf REAL);
    INSERT INTO v VALUES (9007199254740993, x'00ff', 1, 0, 7, 0.1, 9e999)`,
  );
  const { stdout } = await project.run("read", "v/9007199254740993", "--from", from, "-J");
  assert.ok(
    stdout.includes(
      '{"id":9007199254740993,"b":"AP8=","yes":true,"no":false,"odd":7,"f":0.1,"inf":"Infinity"}',
    ),
    stdout,
  );
  assert.equal(
    (await project.ok("read", "v", "--where", "yes=true", "--from", from)).data.content.length,
    1,
  );
});

Deno.test("sqlite: keys that are null, mixed or binary page exactly", async () => {
  const project = database(`CREATE TABLE m (a, b, n, PRIMARY KEY (a, b));
    INSERT INTO m VALUES (NULL, NULL, 1), (NULL, NULL, 2), (NULL, 1, 3), (1, NULL, 4), (1, 2, 5), (1.5, 0, 6), ('1', 0, 7), (x'00', 0, 8);
    CREATE TABLE w (k TEXT COLLATE NOCASE PRIMARY KEY, n) WITHOUT ROWID; INSERT INTO w VALUES ('a', 1), ('B', 2), ('c', 3);
    CREATE TABLE u (k PRIMARY KEY, n); INSERT INTO u VALUES (5, 1);
    CREATE VIRTUAL TABLE f USING fts5(n); INSERT INTO f VALUES ('x'), ('y');
    CREATE TABLE gone (a); CREATE VIEW broken AS SELECT a FROM gone; DROP TABLE gone`);
  await using bridge = await project.open();
  const paged = async (path) =>
    (await allPages(bridge.read, { from, path, limit: 1 })).map(({ data }) => data.content[0].n);
  assert.deepEqual(await paged("m"), [1, 2, 3, 4, 5, 6, 7, 8]);
  assert.deepEqual(await paged("w"), [1, 2, 3]);
  assert.deepEqual(await paged("f"), ["x", "y"]);
  assert.equal((await bridge.read({ from, path: "u/5" })).data.content.n, 1);
  assert.deepEqual((await bridge.describe({ from })).tables.map(({ name }) => name), [
    "broken",
    "f",
    "m",
    "u",
    "w",
  ]);
  assert.deepEqual(
    (await bridge.query({ from, statement: "SELECT n FROM f WHERE f MATCH ?", params: ["y"] })).data
      .content,
    [{ n: "y" }],
  );
});

Deno.test("sqlite: a live WAL database reads correctly in the sandbox", async () => {
  const project = database("PRAGMA journal_mode = WAL; CREATE TABLE t (id INTEGER PRIMARY KEY)");
  using live = new DatabaseSync(project.path("app.db"));
  live.exec(
    "PRAGMA wal_autocheckpoint = 0; INSERT INTO t VALUES (1); BEGIN; INSERT INTO t VALUES (2)",
  );
  assert.deepEqual((await project.ok("read", "t", "--from", from)).data.content, [{ id: 1 }]);
});

Deno.test("sqlite: a database is created only with mode=rwc and allow: [write]", async () => {
  const project = makeProject({
    providers: {
      plain: { type: "sqlite", uri: "sqlite://./a.db", allow: ["write"] },
      denied: { type: "sqlite", uri: "sqlite://./b.db?mode=rwc" },
      made: { type: "sqlite", uri: "sqlite://./c.db?mode=rwc", allow: ["write"] },
      text: { type: "sqlite", uri: "sqlite://./d.txt" },
    },
    files: { "d.txt": "This is no database, however long one looks at it." },
  });
  const { providers } = await project.ok("status");
  assert.deepEqual(Object.values(providers).map(({ connected }) => connected), [
    false,
    false,
    true,
    false,
  ]);
  assert.deepEqual([...Deno.readDirSync(project.dir)].map(({ name }) => name).sort(), [
    "bridge.yaml",
    "c.db",
    "d.txt",
  ]);
});

Deno.test("sqlite: the authorizer refuses what would write, even with every permission", async () => {
  const project = database("CREATE TABLE t (id INTEGER PRIMARY KEY)", {
    allow: ["query", "write"],
  });
  await using bridge = await project.open();
  const out = project.path("out.db");
  for (
    const statement of [
      `VACUUM INTO '${out}'`,
      `ATTACH '${out}' AS o`,
      "PRAGMA user_version = 5",
      "PRAGMA journal_mode = WAL",
      "BEGIN",
      "ANALYZE",
      "-- nothing",
    ]
  ) {
    await rejects(bridge.query({ from, statement }), "database_error");
  }
  assert.deepEqual([...Deno.readDirSync(project.dir)].map(({ name }) => name).sort(), [
    "app.db",
    "bridge.yaml",
  ]);
  const rows = async (statement) => (await bridge.query({ from, statement })).data.content;
  assert.deepEqual(await rows("PRAGMA user_version"), [{ user_version: 0 }]);
  assert.equal((await rows("PRAGMA table_info(t)"))[0].name, "id");
  assert.deepEqual(await rows("SELECT value FROM json_each('[1]')"), [{ value: 1 }]);
  assert.equal(
    (await rows("WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c"))
      .length,
    100,
  );
});

Deno.test("sqlite: a runaway statement times out, and a lock is reported as one", async () => {
  const project = database("CREATE TABLE t (id INTEGER PRIMARY KEY)");
  const endless =
    "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c";
  await project.fails("timeout", "query", endless, "--from", from, "--timeout", "0.5");
  using other = new DatabaseSync(project.path("app.db"));
  other.exec("BEGIN EXCLUSIVE");
  const { code, error } = await project.run("read", "t", "--from", from, "--timeout", "2", "-J");
  assert.deepEqual([code, error.code, error.reason], [9, "database_error", "locked"]);
});

Deno.test("sqlite: a failure midway is an error, never a shorter answer", async () => {
  await using bridge = await database(
    "CREATE TABLE t (a); INSERT INTO t VALUES (1), (-9223372036854775808), (3)",
  ).open();
  for (const limit of [100, 5000]) {
    await rejects(
      bridge.query({ from, statement: "SELECT abs(a) FROM t;", limit }),
      "database_error",
      /overflow/,
    );
    const { data } = await bridge.query({
      from,
      statement: "SELECT a FROM t WHERE a > 0 ORDER BY a DESC -- end",
      limit,
    });
    assert.deepEqual(data.content, [{ a: 3 }, { a: 1 }]);
  }
});

Deno.test("sqlite: text with a NUL is not truncated, and keys that are not UTF-8 page exactly", async () => {
  const project = database(
    `CREATE TABLE t (k TEXT PRIMARY KEY NOT NULL, n); CREATE TABLE b (k BLOB PRIMARY KEY, v TEXT);
    INSERT INTO t VALUES ('a' || char(0) || '1', 1), (CAST(x'61e9' AS TEXT), 2), (CAST(x'61f6' AS TEXT), 3), ('b', 4)`,
    { allow: ["query", "write"] },
  );
  await using bridge = await project.open();
  assert.deepEqual(
    (await allPages(bridge.read, { from, path: "t", limit: 1 })).map(({ data }) =>
      data.content[0].n
    ),
    [1, 2, 3, 4],
  );
  const versions = new Set();
  for (const v of ["a\0b", "a\0needle", '\u0001"x"']) {
    versions.add(
      (await bridge.write({ from, path: "b/AP8=", content: { v }, overwrite: true })).version,
    );
    const { data } = await bridge.query({
      from,
      statement: "SELECT hex(k) AS k, v FROM b",
      limit: 500,
    });
    assert.deepEqual(data.content, [{ k: "00FF", v }]);
    assert.equal(
      (await bridge.search({ from, path: "b", text: "needle" })).hits.length,
      Number(v.includes("needle")),
    );
  }
  assert.equal(versions.size, 3);
});
