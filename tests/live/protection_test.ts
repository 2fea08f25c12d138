// exclude, hide and mask on real servers: the shared behaviour, and each engine's own features.

import assert from "node:assert/strict";
import { serveStdio } from "../support/mcp.ts";
import { makeProject, rejects } from "../support/project.ts";
import { protectionContract } from "../support/protection/contract.ts";
import { currentEngines } from "../support/protection/engines.ts";
import { protectedProject, STAFF } from "../support/protection/fixture.ts";

const from = "db";
const engines = await currentEngines();
const [sqlite, postgres, ...mysqls] = engines;
engines.forEach(protectionContract);

const listed = async (bridge) => (await bridge.ls({ from })).entries.map(({ path }) => path);
const contentOf = async (call) => (await call).data.content;

Deno.test("PostgreSQL: a partition or child that is added later is protected at once", async () => {
  const project = await protectedProject(
    postgres,
    `CREATE TABLE events (id int PRIMARY KEY, detail text) PARTITION BY RANGE (id);
    CREATE TABLE docs (id int PRIMARY KEY, body text); CREATE TABLE loose (id int PRIMARY KEY, detail text)`,
    { hide: ["events.detail"], exclude: ["private_*"] },
  );
  await using mcp = await serveStdio(project);
  const read = (path) => contentOf(mcp.call("read", { from, path }));
  for (const path of ["events", "docs", "loose"]) await read(path);
  await postgres.run(
    "guarded",
    `CREATE TABLE first PARTITION OF events FOR VALUES FROM (0) TO (10);
    ALTER TABLE events ATTACH PARTITION loose FOR VALUES FROM (10) TO (20);
    INSERT INTO events VALUES (1, 'x'), (11, 'y'); CREATE TABLE private_docs () INHERITS (docs)`,
  );
  assert.deepEqual([await read("first"), await read("loose")], [[{ id: 1 }], [{ id: 11 }]]);
  await mcp.fails("path_excluded", "read", { from, path: "docs" });
});

Deno.test("PostgreSQL: protection crosses schemas, and spares a child's siblings", async () => {
  const project = await protectedProject(
    postgres,
    `CREATE SCHEMA billing; CREATE SCHEMA vault;
    CREATE TABLE billing.cards (n int); CREATE TABLE billing.plans (id int, cost int, note text);
    INSERT INTO billing.plans VALUES (1, 2, 'x');
    CREATE TABLE vault.keys (k text, label text);
    CREATE VIEW key_list AS SELECT k AS v FROM vault.keys; CREATE VIEW labels AS SELECT label FROM vault.keys;
    CREATE VIEW cards AS SELECT 1 AS n FROM billing.cards;
    CREATE TABLE base (id int); CREATE TABLE one () INHERITS (base); CREATE TABLE two () INHERITS (base);
    CREATE TYPE mood AS ENUM ('PLANTED'); CREATE TABLE people (id int, mood mood DEFAULT 'PLANTED')`,
    {
      schemas: ["public", "billing", "pg_catalog", "information_schema"],
      exclude: ["billing.cards", "public.one"],
      hide: ["vault.keys.k", "billing.plans.cost", "people.mood"],
    },
  );
  await using bridge = await project.open();
  assert.deepEqual(await listed(bridge), ["billing.plans", "labels", "people", "two"]);
  for (const path of ["pg_catalog.pg_stats", "public.one", "base"]) {
    await rejects(bridge.read({ from, path }), "path_excluded");
  }
  assert.doesNotMatch(JSON.stringify(await bridge.describe({ from, path: "people" })), /PLANTED/);
  const { sql_name } = await bridge.describe({ from, path: "billing.plans" });
  const query = (table) => bridge.query({ from, statement: `SELECT * FROM ${table}` });
  assert.deepEqual(await contentOf(query(sql_name)), [{ id: 1, note: "x" }]);
  await rejects(query("billing.plans"), "database_error", /"billing\.plans"/);
});

Deno.test("PostgreSQL: query refuses names that differ only in case", async () => {
  const project = await protectedProject(
    postgres,
    `CREATE TABLE t (a int, "A" int, b int, s int); CREATE TABLE "T" (b int);
    INSERT INTO t (b) VALUES (1); INSERT INTO "T" VALUES (2)`,
    { hide: ["t.s"] },
  );
  await using bridge = await project.open();
  const query = (statement) => bridge.query({ from, statement });
  await rejects(query('SELECT "A" FROM t'), "invalid_identifier");
  await rejects(query('SELECT b FROM t UNION SELECT b FROM "T"'), "invalid_identifier");
  assert.deepEqual(await contentOf(query('SELECT b FROM t UNION SELECT b FROM "%54"')), [
    { b: 1 },
    { b: 2 },
  ]);
});

Deno.test("PostgreSQL: a caller's SQL never reaches the server, nor a hidden column's name", async () => {
  await using bridge = await (await protectedProject(postgres)).open();
  await postgres.server.sql("ALTER DATABASE guarded SET log_statement = 'all'");
  await bridge.query({ from, statement: "SELECT name AS from_the_caller FROM staff" });
  const log = postgres.server.output();
  assert.match(log, /SELECT "name", "id" FROM "public"."staff"/);
  assert.doesNotMatch(log, /from_the_caller|"password"/);
});

Deno.test("PostgreSQL: query on the copy gives the right answer, an error or a notice", async () => {
  const project = await protectedProject(
    postgres,
    `CREATE TABLE t (id int, lang char(9), doc jsonb, n numeric, at timestamptz, pay int, secret text);
    INSERT INTO t VALUES (1, 'en', '"abc"', 100 / 7.0, '2026-01-01 10:00', 1), (2, 'de', '{"a": 1}', 9, NULL, 2);
    CREATE TABLE other (secret text)`,
    { hide: ["t.secret"], mask: ["t.pay"], mask_key: "a-key-that-is-long-enough" },
  );
  await using bridge = await project.open();
  const query = (statement) => bridge.query({ from, statement });
  const ids = async (test) =>
    (await contentOf(query(`SELECT id FROM t WHERE ${test}`))).map(({ id }) => id);
  assert.deepEqual(await ids("lang = 'en'"), [1]);
  assert.deepEqual(await ids("doc ->> 'a' = 1"), [2]);
  assert.deepEqual(await ids("n > 10"), [1]);
  assert.deepEqual(await ids("datetime(at) <= '2026-01-01 10:00:00'"), [1]);
  assert.deepEqual(await ids("at >= '2026-01-01' AND at < '2026-01-01T11:00'"), [1]);
  for (
    const test of [
      "t.at <= '2026-01-01 11:00'",
      "at > datetime('now')",
      "at BETWEEN '2026-01-01' AND '2026-01-01 23:59'",
    ]
  ) {
    await rejects(ids(test), "invalid_value", /datetime\(at\)/);
  }
  await rejects(ids("rowid = 1"), "database_error", /rowid/);
  await rejects(query("SELECT sum(t.pay) FROM t"), "not_allowed");
  await rejects(query("SELECT name FROM sqlite_master"), "database_error", /describe/);
  const { metadata } = await query("SELECT max(at), max(n) FROM t WHERE pay > 1");
  for (const fact of [/n was rounded/, /Masked[^.]*: pay/, /julianday[^.]*: at/]) {
    assert.match(metadata.notice, fact);
  }
  const outer = await query("SELECT 1 FROM other WHERE secret IN (SELECT secret FROM t)");
  assert.match(outer.metadata.notice, /Hidden[^.]*: secret/);
});

const DEFAULTS = [
  [
    postgres,
    ["tier", "date DEFAULT current_date", "text DEFAULT 'random()'"],
    "uuid DEFAULT gen_random_uuid()",
  ],
  [mysqls[0], ["enum('a', 'b') NOT NULL"], "enum('a', 'b')"],
];
for (const [engine, predictable, unpredictable] of DEFAULTS) {
  Deno.test(`${engine.title}: an insert is refused if a hidden unique cell would be predictable`, async () => {
    const tables = [unpredictable, ...predictable]
      .map((type, i) => `CREATE TABLE t${i} (owner int, h ${type}, UNIQUE (owner, h))`);
    const domain = engine === postgres ? "CREATE DOMAIN tier AS text DEFAULT 'a';" : "";
    await using bridge =
      await (await protectedProject(engine, domain + tables.join(";"), { hide: ["*.h"] })).open();
    const insert = (i) => bridge.write({ from, path: `t${i}`, content: { owner: 1 } });
    assert.equal((await insert(0)).status, "created");
    for (let i = 1; i < tables.length; i++) await rejects(insert(i), "not_allowed");
  });
}

for (const engine of mysqls) {
  Deno.test(`${engine.title}: views that cannot be checked are excluded`, async () => {
    await engine.create("other", "SELECT 1");
    const project = await protectedProject(
      engine,
      `${STAFF} CREATE VIEW other.v AS SELECT password AS x FROM guarded.staff;
      CREATE VIEW detour AS SELECT x FROM other.v;
      CREATE VIEW trimmed AS SELECT trim('x' FROM s.name) AS n, 1.5 AS k FROM staff s;
      CREATE FUNCTION f() RETURNS text DETERMINISTIC RETURN (SELECT max(password) FROM staff);
      CREATE TABLE audit_plain (n int) ENGINE MyISAM;
      CREATE TABLE merged (n int) ENGINE MERGE UNION (audit_plain);
      SET sql_quote_show_create = 0;
      CREATE VIEW unquoted AS SELECT f() AS x FROM staff; CREATE VIEW bare AS SELECT f() AS x`,
    );
    await using bridge = await project.open();
    assert.deepEqual(await listed(bridge), ["ages", "mails", "staff", "trimmed"]);

    const uri = engine.server.uri("limited").replace(/shop$/, "guarded");
    const open = (hide = ["*.password"]) =>
      makeProject({ providers: { db: { type: "mysql", uri, hide } } }).open();
    await engine.server.account("limited", "SELECT ON guarded.*");
    await using blind = await open();
    await rejects(blind.read({ from, path: "ages" }), "path_excluded");
    assert.match((await blind.status()).providers.db.warnings.join(), /SHOW VIEW.*ages/);

    // This account cannot see that staff has a password column.
    await engine.server.account(
      "limited",
      "SELECT, SHOW VIEW ON guarded.logins",
      "SELECT (id, name) ON guarded.staff",
    );
    await using partial = await open();
    // MariaDB would not show this account the table's foreign keys.
    assert.deepEqual(await listed(partial), engine.server.isMariadb ? [] : ["staff"]);

    await engine.server.account(
      "limited",
      "SELECT ON guarded.staff",
      "SELECT (id, sender, price, rate) ON guarded.mails",
    );
    await using byColumn = await open(["staff.email"]);
    const answer = await byColumn.read({ from, path: "mails" }).catch((error) => error);
    assert.equal(
      answer.code ?? answer.metadata.hidden[0],
      engine.server.isMariadb ? "path_excluded" : "sender",
    );
  });
}

Deno.test("SQLite: protection follows references in any case, and spares safe indexes", async () => {
  const project = await protectedProject(
    sqlite,
    `CREATE TABLE a (k text PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY, x text UNIQUE REFERENCES A, body);
    CREATE TABLE c (id int PRIMARY KEY, y REFERENCES B (X), text, secret text, CHECK (secret <> ''));
    INSERT INTO c VALUES (1, NULL, 'old', 's');
    CREATE VIRTUAL TABLE bodies USING fts5(body, content='b');
    CREATE VIRTUAL TABLE boxes USING rtree(id, low, high);
    CREATE VIEW sizes AS SELECT seq FROM sqlite_sequence;
    CREATE VIEW quoted AS SELECT [y] FROM 'c'; CREATE VIEW broken AS SELECT 1 FROM gone`,
    { hide: ["a.k", "c.secret"] },
  );
  await using bridge = await project.open();
  assert.deepEqual(await listed(bridge), ["a", "b", "bodies", "boxes", "broken", "c"]);
  assert.deepEqual((await bridge.read({ from, path: "c" })).metadata.hidden, ["y", "secret"]);
  await bridge.write({ from, path: "c/1", content: { text: "new" }, overwrite: true });
});

Deno.test("SQLite: query loads only the columns that it uses, and never part of a table", async () => {
  const project = await protectedProject(
    sqlite,
    `CREATE TABLE big (body text, n int, secret text);
    WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 300)
    INSERT INTO big SELECT hex(zeroblob(500000)), i, 'x' FROM s`,
    { hide: ["big.secret"] },
  );
  const query = (statement) => ["query", statement, "--from", from];
  assert.deepEqual(
    await contentOf(project.ok(...query("SELECT sum(n) * 2 AS s, count(*) AS c FROM big"))),
    [
      { s: 90300, c: 300 },
    ],
  );
  await project.fails("limit_exceeded", ...query("SELECT count(body) FROM big"));
});
