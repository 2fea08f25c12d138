// Servers that speak MySQL's or Postgres's protocol but lack some features, simulated on real ones.

import assert from "node:assert/strict";
import { startServer } from "../support/mysql.ts";
import { reportingVersion, startVariant, VARIANTS } from "../support/mysql_variants.ts";
import { startPostgres } from "../support/postgres.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";

const from = "db";
const [mysql, postgres] = await Promise.all([startServer("mysql"), startPostgres()]);
const ODD = "a\"b`c'd";
const SCHEMA = `
  CREATE TABLE people (id int PRIMARY KEY, first varchar(9), last varchar(9), "a""b\`c'd" int);
  INSERT INTO people VALUES (1, 'Ada', 'Lovelace', 7), (2, 'Alan', 'Turing', 5), (3, 'Grace', 'Hopper', 6);
  CREATE VIEW names AS SELECT first FROM people`;
await Promise.all([mysql.sql(SCHEMA), postgres.sql(SCHEMA)]);

const open = (type, uri) =>
  makeProject({ providers: { db: { type, uri, allow: ["query"] } } }).open();
const openVia = ({ port }) =>
  open(
    "mysql",
    `${mysql.uri("writer", `127.0.0.1:${port}`)}?ssl-mode=DISABLED&get-server-public-key=true`,
  );

async function assertReadVerbsWork(bridge) {
  const firsts = async (args) =>
    (await allPages((page) => bridge.read(page), { from, path: "people", limit: 2, ...args }))
      .flatMap(({ data }) => data.content).map(({ first }) => first);
  assert.deepEqual((await bridge.ls({ from })).entries.map(({ path }) => path), [
    "names",
    "people",
  ]);
  assert.deepEqual(await firsts(), ["Ada", "Alan", "Grace"]);
  assert.deepEqual(await firsts({ path: "names" }), ["Ada", "Alan", "Grace"]);
  assert.deepEqual(await firsts({ sort: ODD }), ["Alan", "Grace", "Ada"]);
  assert.deepEqual(await firsts({ where: ["last=Turing"] }), ["Alan"]);
  assert.equal((await bridge.read({ from, path: "people/3" })).data.content[ODD], 6);
  const { hits, skipped } = await bridge.search({ from, text: "ada lovelace" });
  assert.deepEqual([hits.map(({ path }) => path), skipped], [["people/1"], undefined]);
  assert.deepEqual((await bridge.describe({ from, path: "people" })).primary_key, ["id"]);
  assert.equal((await bridge.describe({ from })).tables.length, 2);
}

for (const [name, variant] of Object.entries(VARIANTS)) {
  Deno.test(`like ${name}: the read verbs work, and query is refused`, async () => {
    await using proxy = await startVariant(mysql.port, variant);
    await using bridge = await openVia(proxy);
    await assertReadVerbsWork(bridge);
    const statement = "WITH c AS (SELECT 1) DELETE FROM people";
    await rejects(bridge.query({ from, statement }), "unsupported_operation", /read-only/);
    await assertReadVerbsWork(bridge);
  });
}

Deno.test("status names the minimum version for an older MySQL", async () => {
  for (
    const [version, expected] of [
      ["5.6.51", /^MySQL 5\.6\.51 .* 5\.7\.$/],
      ["5.7.44-log", undefined],
      ["10.1.48-MariaDB", /^MariaDB 10\.1\.48 .* 10\.3\.$/],
      ["10.11.6-MariaDB", undefined],
    ]
  ) {
    await using proxy = await startVariant(mysql.port, { rewritten: [reportingVersion(version)] });
    await using bridge = await openVia(proxy);
    const { warnings } = (await bridge.status()).providers.db;
    assert.equal(warnings?.length, expected && 1, version);
    if (expected) assert.match(warnings[0], expected);
  }
});

Deno.test("like CockroachDB: the read verbs work without size and statistics functions", async () => {
  const missing = [
    "pg_relation_size",
    "pg_stat_get_live_tuples",
    "pg_partition_ancestors",
    "pg_get_partkeydef",
    "pg_get_triggerdef",
    "row_security_active",
  ];
  await postgres.sql("UPDATE pg_proc SET proname = 'no_' || proname WHERE proname = ANY ($1)", [
    missing,
  ]);
  await using bridge = await open("postgres", postgres.uri());
  await assertReadVerbsWork(bridge);
});
