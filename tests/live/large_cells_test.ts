// Tables with cells of several megabytes: memory use, and sorting.

import assert from "node:assert/strict";
import { peakOf } from "../support/measure.ts";
import { numbers, startBoth } from "../support/mysql.ts";
import { startPostgres } from "../support/postgres.ts";
import { allPages, makeProject, makeSqlite } from "../support/project.ts";

const ROWS = 110;
const CELL = 4_000_000;
// Reading the whole page of 100 rows would take over 400 MB.
const MAX_MB = 220;

/** `late` starts with small rows, from which the size of later rows cannot be guessed. */
const schema = (type, source, cell) => `
  CREATE TABLE docs (id integer PRIMARY KEY, n integer, body ${type});
  INSERT INTO docs SELECT -seq, 9, 'small' FROM ${source} WHERE seq <= 12;
  INSERT INTO docs SELECT seq, seq % 7, ${cell} FROM ${source};
  CREATE INDEX by_n ON docs (n);
  CREATE VIEW late AS SELECT * FROM docs`;

const [postgres, others] = await Promise.all([startPostgres(), startBoth()]);
const entry = (type, uri) => ({ type, uri, allow: ["query"] });
const project = makeProject({
  providers: {
    sqlite: entry("sqlite", "sqlite://./a.db"),
    postgres: entry("postgres", postgres.uri()),
    ...Object.fromEntries(others.map((server) => [server.name, entry("mysql", server.uri())])),
  },
});
const series = `generate_series(1, ${ROWS}) seq`;
await Promise.all([
  postgres.sql(schema("text", series, `repeat('x', ${CELL})`)),
  ...others.map(({ sql }) => sql(schema("longtext", numbers(ROWS), `REPEAT('x', ${CELL})`))),
]);
makeSqlite(
  project.path("a.db"),
  schema(
    "text",
    `(WITH RECURSIVE s(seq) AS (SELECT 1 UNION SELECT seq + 1 FROM s WHERE seq < ${ROWS}) SELECT * FROM s)`,
    `replace(hex(zeroblob(${CELL / 2})), '0', 'x')`,
  ),
);

const firstId = ({ data }) => data.content[0].id;
const length = ({ data }) => data.content.length;
const CALLS = [
  ["read docs", length, 12],
  ["read late", length, 12],
  ["read docs --where 'n<5'", firstId, 1],
  ["read docs --sort n,id:desc", firstId, 105],
  ["read docs --sort id:desc", firstId, ROWS],
  ["query 'SELECT * FROM docs'", length, 12],
  ["search xxx --path docs --limit 5", ({ hits }) => hits.length, 5],
  // This one reads every row, and garbage collection lags behind.
  ["search 'y[z]' --regex --path docs", ({ hits }) => hits.length, 0, 420],
];

for (const from of ["sqlite", "postgres", ...others.map(({ name }) => name)]) {
  for (const [call, pick, expected, maxMb = MAX_MB] of CALLS) {
    Deno.test(`${from}: ${call} keeps only a few 4 MB rows in memory`, async () => {
      const line = `"$1" ${call} --from ${from} --max-bytes 40000 --timeout 120`;
      const { stdout, stderr, mb } = await peakOf(line, [project.command], { cwd: project.dir });
      assert.ok(stdout, stderr);
      assert.equal(pick(JSON.parse(stdout)), expected);
      assert.ok(mb < maxMb, `It took ${mb} MB`);
    });
  }

  Deno.test(`${from}: pages and batches of large rows give each row once`, async () => {
    await using bridge = await project.open({ timeout: 120 });
    const args = { from, path: "docs", where: ["n=3"], sort: "id:desc" };
    const ids = Array.from({ length: 16 }, (_, i) => 108 - 7 * i);
    for (const max_bytes of [40_000, 30_000_000]) {
      const pages = await allPages((page) => bridge.read(page), { ...args, max_bytes });
      assert.deepEqual(pages.flatMap(({ data }) => data.content.map(({ id }) => id)), ids);
    }
  });
}

for (const server of others) {
  Deno.test(`${server.title}: rows with a large JSON cell can be sorted`, async () => {
    await server.sql(`
      CREATE TABLE events (id int PRIMARY KEY, n int, doc json);
      INSERT INTO events SELECT seq, -seq, JSON_ARRAY(REPEAT('x', IF(seq = 2, 3000000, 300000)))
        FROM ${numbers(30)};
      CREATE VIEW unkeyed AS SELECT * FROM events`);
    await using bridge = await project.open();
    const args = { from: server.name, limit: 30, max_bytes: 20_000_000 };
    const statement = "SELECT * FROM events ORDER BY n";
    for (
      const { data } of [
        await bridge.read({ ...args, path: "events", sort: "n" }),
        await bridge.read({ ...args, path: "unkeyed", sort: "n" }),
        await bridge.query({ ...args, statement }),
      ]
    ) {
      assert.deepEqual(data.content.map(({ id }) => id), [...Array(30).keys()].map((i) => 30 - i));
      assert.equal(data.content[0].doc[0].length, 300_000);
    }
  });
}
