// Filtering and sorting on types that each database handles differently.

import assert from "node:assert/strict";
import { startPostgres } from "../support/postgres.ts";
import { allPages, makeProject, makeSqlite, rejects } from "../support/project.ts";

const postgres = await startPostgres();
await postgres.sql(`
  CREATE TYPE pair AS (a int, b text);
  CREATE DOMAIN moment AS timestamptz;
  CREATE TABLE t (id int PRIMARY KEY, day date, at timestamp, m moment, p pair, b box, list int[], j jsonb);
  INSERT INTO t VALUES
    (1, '2024-01-01', '2024-01-01 01:00', '2024-01-01', '(2,a)', '(1,1),(0,0)', '{1,2}', '{"a":1}'),
    (2, '2024-01-02', '2023-12-31 23:00', NULL, '(1,)', '(6,6),(5,5)', '{3}', NULL),
    (3, NULL, NULL, NULL, '(1,b)', NULL, NULL, NULL);
  CREATE TABLE parent (id int PRIMARY KEY, n int NOT NULL);
  CREATE TABLE child () INHERITS (parent);
  ALTER TABLE child ALTER n DROP NOT NULL;
  INSERT INTO parent VALUES (1, 1), (2, 2);
  INSERT INTO child VALUES (3, NULL)`);
const project = makeProject({
  providers: {
    pg: { type: "postgres", uri: postgres.uri() },
    lite: { type: "sqlite", uri: "sqlite://./t.db" },
  },
});
makeSqlite(
  project.path("t.db"),
  `CREATE TABLE t (id integer PRIMARY KEY, r real, v);
  INSERT INTO t VALUES (1, 9e999, x'61'), (2, -9e999, 'b'), (3, 5, 7);
  CREATE VIEW big AS SELECT id, r > 1 AS is_big FROM t`,
);

async function ids(bridge, from, args) {
  const pages = await allPages(bridge.read, { from, path: "t", limit: 1, ...args });
  return pages.flatMap(({ data }) => data.content.map(({ id }) => id));
}

Deno.test("Postgres compares the whole value, in the format that read shows", async () => {
  await using bridge = await project.open();
  const cases = {
    "day<2024-01-01T10:00": [1],
    "day=2024-01-01T10:00": [],
    "day=2024-01-01": [1],
    "at=2024-01-01T01:00:00": [1],
    "at=2024-01-01T01:00:00+02:00": [2],
    "p=(2,a)": [1],
    "b=(1,1),(0,0)": [1],
    "list=[1,2]": [1],
    "list={3}": [2],
  };
  for (const [where, expected] of Object.entries(cases)) {
    assert.deepEqual(await ids(bridge, "pg", { where: [where] }), expected, where);
  }
  const read = (where) => bridge.read({ from: "pg", path: "t", where: [where] });
  await rejects(read("m~2024-01-01T00"), "invalid_value", /"m"/);
  assert.match((await read('j~"a":1')).metadata.notice, /"~".* j\b/);
});

Deno.test("Postgres pages by a composite value, and finds the nulls of an inheriting table", async () => {
  await using bridge = await project.open();
  assert.deepEqual(await ids(bridge, "pg", { sort: "p" }), [3, 2, 1]);
  assert.deepEqual(await ids(bridge, "pg", { path: "parent", sort: "n:desc" }), [2, 1, 3]);
});

Deno.test("SQLite matches infinities, bytes and booleans, but never as a key", async () => {
  await using bridge = await project.open();
  const cases = { "r=Infinity": [1], "r!=Infinity": [2, 3], "r>-Infinity": [1, 3], "v=YQ==": [1] };
  for (const [where, expected] of Object.entries(cases)) {
    assert.deepEqual(await ids(bridge, "lite", { where: [where] }), expected, where);
  }
  assert.deepEqual(await ids(bridge, "lite", { path: "big", where: ["is_big=true"] }), [1, 3]);
  await rejects(bridge.read({ from: "lite", path: "t/true" }), "provider_error/not_found");
});
