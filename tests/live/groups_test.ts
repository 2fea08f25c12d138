// `group`, `aggregate` and joins give the same rows on every engine and on files.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import {
  currentEngines,
  MASK_KEY,
  mysqlEngine,
  postgresEngine,
} from "../support/protection/engines.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";

const engines = [
  ...await currentEngines(),
  ...await Promise.all([postgresEngine({ isOld: true }), mysqlEngine("mysql", { isOld: true })]),
];

const orNull = (values) => fc.option(values, { freq: 7 });
const ROWS = (await fc.sample(
  fc.record({
    city: orNull(fc.constantFrom("Oslo", "oslo", "Oslo ", "Zürich", "Zurich", "Århus", "😀")),
    day: orNull(
      fc.integer({ min: 0, max: 500 }).map((n) =>
        new Date(Date.UTC(2025, 9, n)).toISOString().slice(0, 10)
      ),
    ),
    total: orNull(fc.integer({ min: -9999, max: 99_999_999 }).map((n) => (n / 100).toFixed(2))),
    rate: orNull(fc.constantFrom("0.1", "0.2", "0.7", "1234.5678")),
    big: orNull(fc.bigInt({ min: 2n ** 62n, max: 2n ** 63n - 1n }).map(String)),
  }),
  { seed: 29, numRuns: 300 },
)).map((row, id) => ({ id: String(id), ...row }));

const NUMERIC = ["id", "total", "rate", "big"];
const literal = ([name, cell]) =>
  cell === null ? "NULL" : NUMERIC.includes(name) ? cell : `'${cell}'`;
const SCHEMA =
  `CREATE TABLE t (id integer PRIMARY KEY, city varchar(20), day date, total decimal(12, 2), rate double precision, big bigint);
  INSERT INTO t VALUES ${ROWS.map((row) => `(${Object.entries(row).map(literal)})`)}`;

const entries = await Promise.all(engines.map((engine) => engine.create("totals", SCHEMA)));
const jsonLine = (row) =>
  `{${
    Object.entries(row).map(([name, cell]) =>
      `"${name}":${NUMERIC.includes(name) ? cell : JSON.stringify(cell)}`
    )
  }}\n`;

function projectWith(keys) {
  return makeProject({
    providers: {
      ...Object.fromEntries(
        engines.map(({ title }, i) => [title.replace(/\W/g, ""), { ...entries[i], ...keys }]),
      ),
      files: { type: "filesystem", uri: "file://./d", ...keys.allow && { allow: keys.allow } },
    },
    files: {
      "d/t.csv": [Object.keys(ROWS[0]), ...ROWS.map(Object.values)].map((cells) => `${cells}\n`)
        .join(""),
      "d/t.jsonl": ROWS.map(jsonLine).join(""),
    },
  });
}
const DATABASES = engines.map(({ title }) => title.replace(/\W/g, ""));

const QUESTIONS = [
  { group: "city", aggregate: "sum:total,avg:total,min:total,max:day,distinct:rate" },
  { group: "day:month,city", aggregate: "sum:rate,sum:big,avg:big,max:big", where: ["total>0"] },
  { group: "day:year,day:day", sort: "count:desc" },
  {
    group: "rate",
    aggregate: "min:city,max:city,distinct:city,avg:rate",
    sort: "min_city,avg_rate:desc",
  },
  { group: "total", aggregate: "sum:total", sort: "sum_total:desc", fields: ["sum_total"] },
  { aggregate: "sum:total,distinct:day" },
  { aggregate: "sum:total,avg:total,min:day,distinct:city", where: ["id<0"] },
  { group: "city", where: ["id<0"] },
  { group: "day:month", count: true },
];

Deno.test("every engine and file gives the same groups, over all pages", async () => {
  await using bridge = await projectWith({}).open();
  for (const question of QUESTIONS) {
    const answer = async (args) =>
      JSON.stringify(
        (await allPages(bridge.read, { ...question, ...args, limit: 37 })).flatMap(({ data }) =>
          data.content
        ),
      );
    const expected = await answer({ from: "files", path: "t.csv", view: "rows" });
    assert.equal(await answer({ from: "files", path: "t.jsonl", view: "rows" }), expected);
    for (const from of DATABASES) {
      assert.equal(
        await answer({ from, path: "t" }),
        expected,
        `${from} ${JSON.stringify(question)}`,
      );
    }
  }
});

Deno.test("totals by month are exact and ordered, in one small call through the sandbox", async () => {
  const project = projectWith({});
  const months = [...Map.groupBy(ROWS, ({ day }) => day?.slice(0, 7) ?? null)].sort(([a], [b]) =>
    a === null ? 1 : b === null || a < b ? -1 : 1
  );
  const expected = months.map(([day, rows]) => ({
    day,
    count: rows.length,
    sum_total: rows.reduce((cents, { total }) => cents + Math.round(total * 100), 0) / 100,
  }));
  for (const from of DATABASES) {
    const answer = await project.ok(
      "read",
      "t",
      "--from",
      from,
      "--group",
      "day:month",
      "--aggregate",
      "sum:total",
    );
    assert.deepEqual(answer.data.content, expected, from);
    assert.ok(JSON.stringify(answer).length < 2000);
  }
});

Deno.test("a join of each engine with the file finds every row equal", async () => {
  const project = projectWith({ allow: ["query"] });
  for (const from of DATABASES) {
    const statement =
      `SELECT count(*) AS n FROM (SELECT * FROM "${from}:t" INTERSECT SELECT * FROM "files:t.csv")`;
    assert.deepEqual(
      (await project.ok("query", statement)).data.content,
      [{ n: ROWS.length }],
      from,
    );
  }
});

Deno.test("a hidden column cannot be used, and a masked one only by its masks", async () => {
  await using bridge = await projectWith({
    hide: ["t.big"],
    mask: ["t.city", "t.total", "t.day"],
    mask_key: MASK_KEY,
  }).open();
  const answers = new Set();
  for (const from of DATABASES) {
    const read = (args) => bridge.read({ from, path: "t", limit: 1000, ...args });
    const refused = ["sum:big", "distinct:big", "sum:total", "avg:total", "min:city", "max:day"];
    for (
      const args of [
        { group: "big" },
        { group: "day:month" },
        ...refused.map((aggregate) => ({ aggregate })),
      ]
    ) {
      await rejects(read(args), "not_allowed");
    }
    const { data: { content: groups } } = await read({
      group: "city",
      aggregate: "distinct:total",
    });
    const masks = (await read({})).data.content.map(({ city }) => city);
    // They are ordered by mask, which says nothing about the values.
    assert.deepEqual(groups.map(({ city }) => city), [
      ...[...new Set(masks)].filter(Boolean).sort(),
      null,
    ]);
    for (const { city, count } of groups) {
      assert.equal(
        count,
        masks.filter((mask) => mask === city).length,
      );
    }
    answers.add(JSON.stringify(groups));
  }
  assert.equal(answers.size, 1);
});

Deno.test("a column of the wrong type, or an unknown one, is an error", async () => {
  await using bridge = await projectWith({}).open();
  for (
    const target of [...DATABASES.map((from) => ({ from, path: "t" })), {
      from: "files",
      path: "t.csv",
      view: "rows",
    }]
  ) {
    const wrong = [
      { aggregate: "sum:city" },
      { aggregate: "avg:day" },
      { group: "total:month" },
      { group: "city:year" },
      { group: "town" },
      { aggregate: "median:total" },
      { group: "city", sort: "total" },
    ];
    for (const args of wrong) await rejects(bridge.read({ ...target, ...args }), "invalid_value");
  }
  await rejects(
    bridge.read({ from: "SQLite", path: "t/1", group: "city" }),
    "invalid_value",
    /single item/,
  );
});

Deno.test("periods are in UTC, and each engine's own types can be grouped", async () => {
  const OWN = {
    sqlite: ["text", "'2026-03-31 23:30:00-05:00'", "flag boolean, note text COLLATE NOCASE"],
    postgres: [
      "timestamptz",
      "'2026-03-31 23:30:00-05:00'",
      "flag boolean, note char(3), j jsonb, u uuid, m money, a integer[]",
    ],
    mysql: [
      "timestamp NULL",
      "FROM_UNIXTIME(1775017800)",
      "flag bit(1), note mediumtext, e enum('b', 'a'), f float",
    ],
  };
  for (const engine of engines) {
    const [type, value, more] = OWN[engine.type];
    const entry = await engine.create(
      "own",
      `CREATE TABLE t (at ${type}, ${more}); INSERT INTO t (at, flag, note) VALUES (${value}, TRUE, 'a'), (${value}, TRUE, 'A')`,
    );
    await using bridge = await makeProject({ providers: { db: entry } }).open();
    const read = async (args) =>
      (await bridge.read({ from: "db", path: "t", ...args })).data.content;
    assert.deepEqual(
      await read({ group: "at:day" }),
      [{ at: "2026-04-01", count: 2 }],
      engine.title,
    );
    const rows = await read({});
    const groups = await read({ group: Object.keys(rows[0]), aggregate: "max:at" });
    const trimmed = ({ note, ...row }) => ({ ...row, note: note.trim(), count: 1, max_at: row.at });
    assert.deepEqual(
      groups,
      rows.map(trimmed).sort((a, b) => a.note < b.note ? -1 : 1),
      engine.title,
    );
  }
});
