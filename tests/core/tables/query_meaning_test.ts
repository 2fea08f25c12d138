// How `query` follows a column through a statement, and keeps loaded tables.

import assert from "node:assert/strict";
import { defineProvider } from "../../../mod.ts";
import { memorySource } from "../../../src/content/bytes.ts";
import { serveHttp } from "../../support/mcp.ts";
import { compartmentsOf } from "../../support/processes.ts";
import { makeProject, rejects, writeFiles } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const FILES = {
  "de.csv":
    "id;kind;amount;day\n1;a;1.234,50;09/03/2026\n2;b;9,5;01/12/2026\n3;a;20;25/01/2025\n4;b;NA;-\n",
  "clean.csv":
    "id,kind,amount,day\n1,a,1234.5,2026-03-09\n2,b,9.5,2026-12-01\n3,a,20,2025-01-25\n4,b,,\n",
  "other.csv": "id,amount,day\n1,1234.5,2026-03-09\n2,9.6,2026-12-01\n3,20,2025-01-26\n4,,\n",
};
const open = (files = FILES) => openFiles(files, { allow: ["query"] });

const COMPUTATIONS = [
  "SELECT sum(amount), avg(amount), total(amount), min(amount), max(amount), count(amount) FROM @",
  "SELECT min(day), max(day), max(amount, 100), id FROM @ WHERE id = 3",
  "SELECT id, max(day) FROM @",
  "WITH w(x, d) AS (VALUES (9.5, '2026-03-09')) SELECT id FROM @ JOIN w ON amount = x OR day = d",
  "SELECT id FROM @ WHERE amount IN (VALUES (9.5), (0)) AND amount IS TRUE",
  "SELECT id FROM @ WHERE amount IN (SELECT value FROM json_each('[9.5, 20]'))",
  "SELECT avg(nullif(amount, 20)), sum(CAST(amount AS TEXT)), count(CASE WHEN amount THEN 1 END) FROM @",
  "SELECT id, coalesce(amount, 0) FROM @ WHERE id = 4",
  'SELECT count(*) FROM (SELECT amount, day FROM @ UNION SELECT amount, day FROM "other.csv")',
  "SELECT id FROM @ ORDER BY amount DESC NULLS LAST, day COLLATE NOCASE",
  "SELECT id FROM (SELECT * FROM @ ORDER BY 4 DESC LIMIT 2)",
  "SELECT id FROM (SELECT id, amount AS day, day AS amount FROM @ ORDER BY amount LIMIT 3)",
  "SELECT id FROM (SELECT id, iif(id > ?, amount, NULL) FROM @ WHERE id < ? ORDER BY 2 DESC LIMIT 1)",
  "SELECT id FROM @ WHERE amount BETWEEN '10' AND 2000 AND NOT day < '2026'",
  "SELECT id FROM @ t WHERE 10 < t.amount AND day NOT BETWEEN date('2026-01-01') AND '2026-06-30'",
  "SELECT id, amount * 2, -amount, amount / 3, round(amount), CAST(amount AS INTEGER), printf('%.1f', amount) FROM @",
  "SELECT strftime('%Y', day), date(day, '+1 day'), julianday(day) - julianday('2026-01-01') FROM @",
  "SELECT sum(CASE WHEN kind = 'a' THEN amount ELSE 0 END), sum(coalesce(amount, 1) + 1), sum(trim(amount)) FROM @",
  "SELECT kind, sum(amount) FILTER (WHERE day > '2026-01-01') s FROM @ GROUP BY kind HAVING max(day) > '2026-06-01' ORDER BY s",
  "SELECT id, sum(amount) OVER (ORDER BY day ROWS UNBOUNDED PRECEDING), rank() OVER w FROM @ WINDOW w AS (PARTITION BY kind ORDER BY amount) ORDER BY id",
  "SELECT id, amount - lag(amount) OVER (ORDER BY id), group_concat(id ORDER BY day) FROM @ GROUP BY id",
  "WITH x(n, v) AS (SELECT id, amount FROM @), y AS NOT MATERIALIZED (SELECT v w FROM x) SELECT sum(w) FROM y",
  "WITH RECURSIVE r(n, v) AS (SELECT id, amount FROM @ WHERE id = 1 UNION ALL SELECT id, v + amount FROM r, @ WHERE id = n + 1 AND id < 4 ORDER BY 2) SELECT max(v) FROM r",
  'SELECT "sum(amount)" FROM (SELECT sum(amount) FROM @)',
  "SELECT id FROM @ a WHERE amount > (SELECT avg(amount) FROM @) OR day = (SELECT min(day) FROM @ b WHERE b.kind = a.kind)",
  "SELECT id, (SELECT amount FROM @ WHERE id = 1) + 1 FROM @ WHERE EXISTS (SELECT 1 FROM @ b WHERE b.amount > @.amount)",
  'SELECT sum(amount) FROM (SELECT amount FROM @ UNION ALL SELECT amount FROM "other.csv")',
  'SELECT id FROM (SELECT id, day FROM @ UNION ALL SELECT id + 10, day FROM "other.csv" ORDER BY day DESC, 1 LIMIT 4)',
  'SELECT id, amount, day FROM @ EXCEPT SELECT * FROM "other.csv"',
  'SELECT id FROM (SELECT id, amount FROM "other.csv" INTERSECT SELECT id, amount FROM @)',
  'SELECT a.id FROM @ a JOIN "other.csv" o ON a.id = o.id WHERE a.amount IS NOT o.amount OR a.day != o.day',
  'SELECT kind FROM @ JOIN "other.csv" USING (amount, day)',
  'SELECT id FROM "other.csv" NATURAL LEFT JOIN @ WHERE kind IS NULL',
  'SELECT id FROM @ WHERE amount IN (SELECT amount FROM "other.csv") AND (id, day) NOT IN (SELECT id, day FROM "other.csv" WHERE day NOT NULL)',
  'WITH d AS (SELECT day FROM @) SELECT id FROM "other.csv" WHERE day IN d',
  "SELECT id FROM @ WHERE amount = 9.5 OR day IN ('2025-01-25', '2000-01-01') OR amount ISNULL",
  "SELECT id, CASE amount WHEN 20 THEN 'x' END FROM @ WHERE day IS NOT NULL -- ORDER BY amount",
  "SELECT [kind], sum(`amount`) 'my sum' FROM (@ CROSS JOIN json_each('[1,2]') j) WHERE j.value /* , */ > 1 GROUP BY 1 LIMIT 2 OFFSET 1;",
];

Deno.test("a computation anywhere in a statement gives the clean table's rows and column names", async () => {
  await using files = await open();
  for (const statement of COMPUTATIONS) {
    const params = statement.includes("?") ? [1, 4] : [];
    const on = async (name) =>
      (await files.query(statement.replaceAll("@", `"${name}"`), params)).data.content;
    const expected = JSON.stringify(await on("clean.csv")).replaceAll("clean.csv", "de.csv");
    assert.notEqual(expected, "[]", statement);
    assert.equal(
      JSON.stringify(await on("de.csv").catch((error) => error.message)),
      expected,
      statement,
    );
  }
});

Deno.test("a statement that shows a column or works on its spelling sees it as stored", async () => {
  await using files = await open({ ...FILES, "doubt.csv": "day\n01/02/2026\n03/04/2026\n" });
  const cases = {
    'SELECT amount, day FROM "de.csv" ORDER BY amount DESC LIMIT 1': [["1.234,50", "09/03/2026"]],
    "SELECT id FROM \"de.csv\" WHERE amount = '9,5' OR day LIKE '%/2025' OR amount = 'NA'": [[2], [
      3,
    ], [4]],
    "SELECT sum(replace(replace(amount, '.', ''), ',', '.')), max(substr(day, 7)) FROM \"de.csv\"":
      [[1264, "2026"]],
    "SELECT day || '', length(amount), sum(amount) FROM \"de.csv\" WHERE id = 1": [[
      "09/03/2026",
      8,
      1234.5,
    ]],
    "SELECT * FROM \"doubt.csv\" WHERE day = '01/02/2026' AND day IS NOT NULL": [["01/02/2026"]],
    'SELECT count(*) FROM "doubt.csv" a JOIN "./doubt.csv" b USING (day)': [[2]],
  };
  for (const [statement, rows] of Object.entries(cases)) {
    assert.deepEqual(await files.select(statement), rows, statement);
  }
  assert.equal((await files.query('SELECT * FROM "de.csv"')).metadata.read_as, undefined);
  assert.deepEqual((await files.query('SELECT sum(amount) FROM "de.csv"')).metadata.read_as, {
    amount: "number (decimal comma)",
  });
  for (
    const statement of [
      'SELECT * FROM "doubt.csv" ORDER BY 1',
      'SELECT 1 FROM "doubt.csv" JOIN "clean.csv" USING (day)',
    ]
  ) {
    await rejects(files.select(statement), "invalid_value", /ambiguous.*locale/);
  }
  assert.deepEqual(
    await files.select('SELECT min(day) FROM "doubt.csv"', [], { locale: "en-GB" }),
    [["2026-02-01"]],
  );
  await rejects(
    files.select('SELECT sum(kind) FROM "de.csv"'),
    "invalid_value",
    /"kind" has "a", which is not a number/,
  );
  await rejects(
    files.select('SELECT sum(day) FROM "clean.csv"'),
    "invalid_value",
    /"day".*not a number/,
  );
});

Deno.test("two files' columns are compared as stored only if they spell each value alike", async () => {
  await using files = await open({
    "a.csv": "id;v;day\n1;1,50;25/03/2026\n2;20;26/03/2026\n3;7,25;27/03/2026\n",
    "alike.csv": "id;v;day\n1;1,50;25/03/2026\n2;20;26/03/2026\n",
    "unlike.csv": "id;v;day\n1;1,5;25.3.2026\n2;20,00;26.3.2026\n",
  });
  const missingFrom = (name) =>
    files.select(`SELECT * FROM "a.csv" EXCEPT SELECT * FROM "${name}"`);
  assert.deepEqual(await missingFrom("alike.csv"), [[3, "7,25", "27/03/2026"]]);
  assert.deepEqual(await missingFrom("unlike.csv"), [[3, 7.25, "2026-03-27"]]);
});

Deno.test("a text column with a few numbers keeps its text extremes, and CAST reads a label's digits", async () => {
  await using files = await open({
    "a.csv": "title\n1984\nDune\nEmma\n",
    "b.csv": `house\n${"5\n".repeat(20)}12a\n`,
  });
  assert.deepEqual(await files.select('SELECT min(title), max(title) FROM "a.csv"'), [[
    "1984",
    "Emma",
  ]]);
  assert.deepEqual(await files.column("a.csv", "max_title", { aggregate: "max:title" }), ["Emma"]);
  assert.deepEqual(await files.select('SELECT max(CAST(house AS INTEGER)) FROM "b.csv"'), [[12]]);
});

Deno.test("amounts with zero cents are not divided as integers, and zero is false", async () => {
  await using files = await open({ "a.csv": "id,v\n1,$10.00\n2,$0.00\n" });
  assert.deepEqual(await files.select('SELECT id, v / 4 FROM "a.csv" WHERE v'), [[1, 2.5]]);
});

Deno.test("the error for a misspelt column lists the columns", async () => {
  await using files = await open();
  for (
    const statement of [
      'SELECT amout FROM "de.csv"',
      'SELECT sum("amout") FROM "de.csv"',
      'SELECT t.amout FROM "de.csv" t',
    ]
  ) {
    await rejects(
      files.select(statement),
      "database_error",
      /Did you mean "amount".*id, kind, amount, day/,
    );
  }
});

/** Opens a provider that serves one CSV file, and counts the bytes that are read of it. */
async function openCounted(rows) {
  const state = {
    version: "1",
    bytes: 0,
    isDenied: false,
    text: `a,b,c\n${"x,1,2\n".repeat(rows)}`,
  };
  const read = () => {
    if (state.isDenied) throw new Error("denied");
    const source = memorySource(state.text);
    const bytes = {
      size: source.size,
      read: (offset, length) => (state.bytes += length, source.read(offset, length)),
    };
    return { kind: "file", bytes, metadata: { version: state.version } };
  };
  const counted = defineProvider({
    type: "counted",
    schemes: ["counted"],
    verbs: ["read", "query"],
    paths: [],
    resolve: () => ({ settings: {} }),
    open: () => ({ read }),
  });
  const bridge = await makeProject({
    providers: { c: { type: "counted", uri: "counted://", allow: ["query"] } },
  }).open({ providers: [counted], timeout: 120 });
  const select = async (statement) =>
    (await bridge.query({ from: "c", statement })).data.content.map(Object.values);
  return { state, select, [Symbol.asyncDispose]: () => bridge.close() };
}

Deno.test("an unchanged file is not read again, but its guards run", async () => {
  await using file = await openCounted(100_000);
  const { state, select } = file;
  assert.deepEqual(await select('SELECT sum(b) FROM "a.csv"'), [[100_000]]);
  const loaded = state.bytes;
  await rejects(select('SELECT d FROM "a.csv"'), "database_error");
  assert.deepEqual(await select('SELECT max(b) FROM "a.csv"'), [[1]]);
  assert.equal(state.bytes, loaded);
  await rejects(select('SELECT * FROM "Bridge kept 2"'), "invalid_identifier");
  assert.deepEqual(await select('SELECT max(c) FROM "a.csv"'), [[2]]);

  Object.assign(state, { version: "2", text: state.text.replace("x,1", "x,9") });
  assert.deepEqual(await select('SELECT max(b) FROM "a.csv"'), [[9]]);
  state.isDenied = true;
  await assert.rejects(select('SELECT max(b) FROM "a.csv"'), /denied|failed/);
});

Deno.test("a server does not read an unchanged file again, even for other columns", async () => {
  const text = `a,b,c\n${"x,1,2\n".repeat(400_000)}`;
  await using files = await open({ "big.csv": text });
  await using server = await serveHttp(files.project);
  const first = async (statement) => (await server.call("query", { statement })).data.content[0].n;
  assert.equal(await first('SELECT sum(b) AS n FROM "big.csv"'), 400_000);
  const [pid] = compartmentsOf(server.child.pid);
  const bytesRead = () => Number(/rchar: (\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/io`))[1]);
  const before = bytesRead();
  assert.equal(await first('SELECT sum(c) AS n FROM "big.csv"'), 800_000);
  assert.ok(bytesRead() - before < text.length / 10);
  Deno.writeTextFileSync(files.project.path("d/big.csv"), "y,1,5\n", { append: true });
  assert.equal(await first('SELECT sum(c) AS n FROM "big.csv"'), 800_005);
});

Deno.test("concurrent statements on a large file take turns, and share one copy", async () => {
  await using file = await openCounted(0);
  file.state.text += `${"x".repeat(200)},1,2\n`.repeat(200_000);
  const answers = await Promise.all(
    Array.from({ length: 5 }, () => file.select('SELECT count(a), sum(b) FROM "a.csv"')),
  );
  assert.deepEqual(answers, Array(5).fill([[200_000, 200_000]]));
  assert.ok(file.state.bytes < file.state.text.length * 3);
});

Deno.test("a small file that changes within one timestamp is loaded again", async () => {
  await using files = await open();
  for (const n of [1, 2, 3]) {
    writeFiles(files.project.path("d"), { "n.csv": `n\n${n}\n` });
    Deno.utimeSync(files.project.path("d/n.csv"), 0, 0);
    assert.deepEqual(await files.select('SELECT n FROM "n.csv"'), [[n]]);
  }
});
