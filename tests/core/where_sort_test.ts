// `where`, `sort` and `count` return the same results on Postgres, on SQLite and in the core.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { parseExact } from "../../src/contract/json.ts";
import { bridgeOf, streamOf } from "../support/plain.ts";
import { startPostgres } from "../support/postgres.ts";
import { allPages, makeSqlite, rejects } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const LONG = "x".repeat(250);
const POOLS = {
  big: ["9007199254740992", "9007199254740993", "-9007199254740993", "0", "7", "10"],
  price: ["19.90", "20", "20.01", "-0.5", "100"],
  word: [
    ...["", "a", "A", "b", "100%", "1_0", "100", "it's", 'say "hi"', "a\\b", "a=b", "Éte", "été"],
    ...["ΟΔΟΣ", "οδος", "😀", "\ufb01", "\ufffd", `${LONG}a`, `${LONG}b`],
  ],
  day: ["2025-12-31", "2026-01-01", "2026-06-15"],
  paid: ["true", "false"],
};
const COLUMNS = Object.keys(POOLS);
const isText = (column) => column === "word" || column === "day";

const anyRow = fc.record(
  Object.fromEntries(COLUMNS.map((c) => [c, fc.option(fc.constantFrom(...POOLS[c]))])),
);
const cells = (await fc.sample(anyRow, { seed: 7, numRuns: 48 }))
  .map((row, i) => ({ ...row, word: POOLS.word[i] ?? row.word }));
const literal = (column, text) =>
  text === null ? "NULL" : isText(column) ? `'${text.replaceAll("'", "''")}'` : text;
const tuples = cells.map((row, i) => `(${i + 1}, ${COLUMNS.map((c) => literal(c, row[c]))})`);
const SCHEMA = `
  CREATE TABLE t (id integer PRIMARY KEY, big bigint, price numeric(10, 2), word text, day date, paid boolean);
  INSERT INTO t VALUES ${tuples.toReversed()};
  CREATE INDEX t_price ON t (price);
  CREATE VIEW v AS SELECT * FROM t;
  CREATE TABLE odd (id integer PRIMARY KEY, "a>" text, "size in kb" integer, size integer, "x~y" text, tag text);
  INSERT INTO odd VALUES (1, '5', 5, 1, 'z', 'a=b'), (2, '6', 6, 2, 'w', 'c');`;
const rows = cells.map((row, i) => ({
  id: i + 1,
  ...Object.fromEntries(
    COLUMNS.map((c) => [c, row[c] === null || isText(c) ? row[c] : parseExact(row[c])]),
  ),
}));

const postgres = await startPostgres();
await postgres.sql(SCHEMA);
const file = `${tempDir()}/t.db`;
makeSqlite(file, SCHEMA);

const open = () =>
  bridgeOf(
    {
      list: { read: () => ({ kind: "rows", rows, key: ["id"] }) },
      stream: {
        read: ({ after }) => ({ kind: "rows", rows: streamOf(rows, after, 20), key: ["id"] }),
      },
    },
    undefined,
    {
      pg: { type: "postgres", uri: postgres.uri() },
      lite: { type: "sqlite", uri: `sqlite://${file}` },
    },
  );
const PROVIDERS = ["pg", "lite", "list", "stream"];

async function ids(bridge, from, args) {
  const pages = await allPages(bridge.read, { from, path: "t", fields: ["id"], ...args });
  return pages.flatMap(({ data }) => data.content.map(({ id }) => id));
}

const filter = fc.constantFrom(...COLUMNS).chain((column) => {
  const value = fc.constantFrom(...POOLS[column], ...column === "price" ? ["19.9", "2e1"] : []);
  const bound = column === "big" ? fc.oneof(value, fc.constantFrom("7.5", "1e30")) : value;
  return fc.oneof(
    fc.tuple(fc.constantFrom("=", "!="), value).map((parts) => parts.join("")),
    fc.tuple(fc.constantFrom("<", "<=", " > ", ">="), bound)
      .filter(([, text]) => text).map((parts) => parts.join("")),
    fc.array(value, { minLength: 1, maxLength: 3 }).map((values) => ` in ${values}`),
    fc.constantFrom(" is null", " is not null"),
    ...column === "word"
      ? [fc.constantFrom(..."%_'\"\\aÉσ", "TÉ", "X", "").map((text) => `~${text}`)]
      : [],
  ).map((test) => column + test);
});
const sortKeys = fc.array(
  fc.tuple(fc.constantFrom("id", ...COLUMNS), fc.constantFrom("", ":desc")).map((p) => p.join("")),
  { maxLength: 3 },
);

Deno.test("any where and sort give the same rows in the same order everywhere, over all pages", async () => {
  await using bridge = await open();
  let found = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(filter, { maxLength: 2 }),
      sortKeys,
      fc.integer({ min: 3, max: 15 }),
      async (where, sort, limit) => {
        const whole = await ids(bridge, "list", { where, sort });
        found += whole.length;
        for (const from of PROVIDERS) {
          assert.deepEqual(await ids(bridge, from, { where, sort, limit }), whole, from);
          const { data } = await bridge.read({ from, path: "t", where, count: true });
          assert.deepEqual(data.content, { count: whole.length }, from);
        }
      },
    ),
    { seed: 2026, numRuns: 120 },
  );
  assert.ok(found > 2000, `only ${found} rows were compared`);
});

Deno.test("the order is by exact value, with nulls last and ties by key, also in pages of one", async () => {
  await using bridge = await open();
  const rank = (pool, text) => text === null ? Infinity : pool.indexOf(text);
  const expected = (column, pool) =>
    cells.map((row, i) => [rank(pool, row[column]), i + 1])
      .sort((a, b) => a[0] - b[0] || a[1] - b[1]).map(([, id]) => id);
  const big = ["9007199254740993", "9007199254740992", "10", "7", "0", "-9007199254740993"];
  const words = POOLS.word.toSorted((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  for (const from of PROVIDERS) {
    assert.deepEqual(await ids(bridge, from, { sort: "big:desc" }), expected("big", big), from);
    const byWord = await ids(bridge, from, { sort: "word", limit: 1 });
    assert.deepEqual(byWord, expected("word", words), from);
    const inBudget = await ids(bridge, from, { sort: "word", fields: undefined, max_bytes: 1200 });
    assert.deepEqual(inBudget, byWord, from);
  }
});

Deno.test("a value is text: %, _, quotes and letter case are literal", async () => {
  await using bridge = await open();
  const having = (...words) => rows.filter(({ word }) => words.includes(word)).map(({ id }) => id);
  const cases = {
    "word~%": having("100%"),
    "word~_": having("1_0"),
    "word~'": having("it's"),
    "word~ÉT": having("Éte", "été"),
    "word~οδοσ": having("ΟΔΟΣ", "οδος"),
    "word=a=b": having("a=b"),
    "word in it's, a=b": having("it's", "a=b"),
    "word>' OR 1=1 --": rows.filter(({ word }) => word).map(({ id }) => id),
  };
  for (const [where, expected] of Object.entries(cases)) {
    assert.ok(expected.length, where);
    for (const from of PROVIDERS) {
      assert.deepEqual(await ids(bridge, from, { where: [where] }), expected, `${from}: ${where}`);
    }
  }
});

Deno.test("a sorted view gives each row once", async () => {
  await using bridge = await open();
  for (const from of ["pg", "lite"]) {
    const args = { sort: "paid:desc,price", where: ["id>3"] };
    const [paged, whole] = await Promise.all(
      [4, 100].map((limit) => ids(bridge, from, { ...args, path: "v", limit })),
    );
    assert.deepEqual(paged, whole);
    const sortCells = (id) => JSON.stringify([rows[id - 1].paid, rows[id - 1].price]);
    assert.deepEqual(paged.map(sortCells), (await ids(bridge, from, args)).map(sortCells));
    assert.equal(new Set(paged).size, rows.length - 3);
  }
});

Deno.test("a column whose name contains an operator is still found", async () => {
  await using bridge = await open();
  const cases = {
    "a>=5": [1],
    "size in kb=6": [2],
    "size in kb > 5": [2],
    "size in 1,3": [1],
    "x~y=w": [2],
    "tag in a=b,d": [1],
  };
  for (const from of ["pg", "lite"]) {
    for (const [where, expected] of Object.entries(cases)) {
      assert.deepEqual(await ids(bridge, from, { path: "odd", where: [where] }), expected, where);
    }
  }
});

Deno.test("an invalid filter, sort or cursor is rejected, and a suspicious one gets a notice", async () => {
  await using bridge = await open();
  for (const from of PROVIDERS) {
    const read = (args) => bridge.read({ from, path: "t", ...args });
    await rejects(read({ where: ["prize>=5"] }), "invalid_value", /"prize"/);
    await rejects(read({ where: ["prize>5"], count: true }), "invalid_value", /"prize"/);
    await rejects(read({ where: ["price"] }), "invalid_value", /where.*is null/s);
    await rejects(read({ sort: "price:up" }), "invalid_value", /"price:up"/);
    const { next_cursor: cursor } = (await read({ sort: "price", limit: 1 })).metadata;
    await rejects(read({ sort: "price:desc", cursor }), "invalid_cursor");
    const notices = [
      [["big=7", "big=10"], /big in 7,10/],
      [["word in [a,b]"], /bracket|parenthes/i],
      [["word~%a%"], /%/],
      [["word=>a"], /<=.*>=/],
      [["word=a AND id=1"], /each filter|separate|one filter/i],
      [["word~=a"], /operator/i],
      [["word!=a"], /word is null/],
    ];
    for (const [where, notice] of notices) {
      assert.match((await read({ where, count: true })).metadata.notice, notice);
    }
  }
  for (const from of ["pg", "lite"]) {
    const read = (args) => bridge.read({ from, path: "t", ...args });
    await rejects(read({ where: ["price<cheap"] }), "invalid_value");
    await rejects(read({ where: ["paid~true"] }), "invalid_value", /"paid"/);
    await rejects(read({ path: "t/1", count: true }), "invalid_value", /\bcount\b/);
  }
});

Deno.test("in and not in take a plain list, or one as SQL writes it", async () => {
  await using bridge = await open();
  const among = (test) => rows.filter(({ id }) => test(id === 1 || id === 3)).map(({ id }) => id);
  for (const from of PROVIDERS) {
    for (const list of [" 1,3", " (1, 3)", "('1','3')"]) {
      assert.deepEqual(await ids(bridge, from, { where: [`id in${list}`] }), among(Boolean));
      assert.deepEqual(
        await ids(bridge, from, { where: [`id NOT in${list}`] }),
        among((is) => !is),
      );
    }
  }
});

Deno.test("SQLite compares a date with a bare year as text", async () => {
  await using bridge = await open();
  const in2026 = rows.filter(({ day }) => day?.startsWith("2026")).map(({ id }) => id);
  assert.deepEqual(await ids(bridge, "lite", { where: ["day>=2026", "day<2027"] }), in2026);
});

Deno.test("rows without a key keep their order in ties, and a provider's own where is kept", async () => {
  const list = Array.from({ length: 700 }, (_, i) => ({ id: i, group: i % 2, own: "yes" }));
  const read = ({ after, where, fields }) => ({
    kind: "rows",
    filtered: true,
    rows: streamOf(
      list.filter(({ own }) => where.every(([, value]) => value === own))
        .map((row) => Object.fromEntries(fields.map((name) => [name, row[name]]))),
      after,
    ),
  });
  await using bridge = await bridgeOf({ p: { read } });
  const [even, odd] = [0, 1].map((n) => list.flatMap(({ id }) => id % 2 === n && id > 9 ? id : []));
  const args = { sort: "group:desc", where: ["own=yes", "id>9"], limit: 60 };
  assert.deepEqual(await ids(bridge, "p", args), [...odd, ...even]);
  assert.deepEqual(await ids(bridge, "p", { ...args, where: ["own=no"] }), []);
});

Deno.test("a count or a sort that cannot see every row times out, and returns no partial result", async () => {
  const read = ({ after = 0 }) => ({
    kind: "rows",
    rows: (async function* () {
      yield [{ value: { id: after }, position: after + 1 }, { position: after + 1 }];
    })(),
  });
  await using bridge = await bridgeOf({ p: { read } }, 0.1);
  await rejects(bridge.read({ from: "p", path: "t", count: true }), "timeout");
  await rejects(bridge.read({ from: "p", path: "t", sort: "id" }), "timeout");
});
