import assert from "node:assert/strict";
import { fixture } from "../../support/documents.ts";
import { rejects, writeFiles } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const FILES = {
  "book.xlsx": fixture("sales.xlsx"),
  "orders.csv": "id,user,total\n1,007,10\n2,007,2.5\n3,x,4\n",
  "my users.csv": "user;name\n007;Zoë\nx;Bo\n",
  "private.csv": "secret\nclassified\n",
  "ids.csv": "small,large\n9007199254740993,12345678901234567890\n",
  "late.jsonl": `${'{"a":true}\n'.repeat(30_000)}{"a":false,"b":{"c":1}}\n`,
  "sums.csv": 'city,total\nOslo,"1,200.50"\nTotal,"1,200.50"\n',
};
const open = (keys) => openFiles(FILES, { allow: ["query"], exclude: ["private.*"], ...keys });

Deno.test("SQL over a sheet, and over a join of two CSV files, through the command", async () => {
  await using files = await open();
  const rows = async (...words) =>
    (await files.project.ok("query", ...words, "--from", "f")).data.content;
  assert.deepEqual(await rows('SELECT city, sum(total) AS total FROM "book.xlsx" GROUP BY 1'), [
    { city: "Lisbon", total: 30 },
    { city: "Porto", total: 5 },
  ]);
  assert.deepEqual(await rows('SELECT rent FROM "book.xlsx#Costs"'), [{ rent: 900 }]);
  const join =
    `SELECT name, sum(total) / 2 AS half FROM "orders.csv" JOIN "my users.csv" USING (user)
    WHERE total > ? GROUP BY 1 ORDER BY 1`;
  assert.deepEqual(await rows(join, "--params", '["2"]'), [{ name: "Bo", half: 2 }, {
    name: "Zoë",
    half: 6.25,
  }]);
});

Deno.test("table names have the same path checks as read, and statements cannot write", async () => {
  await using files = await open();
  writeFiles(files.project.dir, { "outside.csv": "secret\nclassified\n" });
  Deno.symlinkSync("../outside.csv", files.project.path("d/link.csv"));
  const from = (name) => files.query(`SELECT * FROM ${name}`);
  for (const name of ["../outside.csv", "link.csv", files.project.path("outside.csv")]) {
    await rejects(from(`"${name}"`), "path_traversal");
  }
  await rejects(from('"private.csv"'), "path_excluded");
  await rejects(from('"order.csv"'), "provider_error/not_found", /orders.csv/);
  await rejects(from("orders.csv"), "database_error", /"orders\.csv"/);
  await rejects(
    from('"orders.csv", "Orders.csv"'),
    "invalid_identifier",
    /"Orders\.csv".*"\.\/orders\.csv"/,
  );
  const target = files.project.path("new.db");
  for (
    const statement of [
      'DELETE FROM "orders.csv"',
      `ATTACH '${target}' AS x`,
      `VACUUM INTO '${target}'`,
    ]
  ) {
    await rejects(files.query(statement), "database_error");
  }
  assert.throws(() => Deno.statSync(target));
  await using closed = await open({ allow: [] });
  await rejects(closed.query('SELECT * FROM "orders.csv"'), "not_allowed");
});

Deno.test("values keep their digits and types in SQL, with notices about data that would skew a sum", async () => {
  await using files = await open();
  const { data, metadata } = await files.query('SELECT * FROM "ids.csv"');
  assert.equal(
    JSON.stringify(data.content),
    '[{"small":9007199254740993,"large":"12345678901234567890"}]',
  );
  assert.match(metadata.notice, /\blarge\b.*\btext\b/);
  const late = await files.query(
    `SELECT a, b ->> 'c' AS c, (SELECT count(*) FROM "late.jsonl") AS n FROM "late.jsonl" WHERE NOT a`,
  );
  assert.deepEqual(late.data.content, [{ a: false, c: 1, n: 30_001 }]);
  const sum = await files.query('SELECT sum(total) FROM "sums.csv"');
  assert.deepEqual(sum.data.content, [{ "sum(total)": 2401 }]);
  assert.match(sum.metadata.notice, /"Total".*total of other rows/);
});

Deno.test("tables over the limit are refused", async () => {
  await using files = await open();
  Deno.truncateSync(files.project.path("d/orders.csv"), 257 * 2 ** 20);
  await rejects(files.query('SELECT 1 FROM "orders.csv"'), "limit_exceeded", /256 MiB.*view rows/);
});
