// JSON lines under any name, nested fields, globs, and JSON Pointers into JSON and YAML.

import assert from "node:assert/strict";
import { gzip } from "../../support/documents.ts";
import { allPages, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const lines = (...statuses) =>
  statuses.map((status) => `${JSON.stringify({ res: { status }, "a.b": 1 })}\n`).join("");

Deno.test("JSON lines have rows whatever their name, and so do rotated files", async () => {
  const text = lines(200, 404);
  const named = {
    "app.log": text,
    "app.json": text,
    events: `started\n${text}`,
    "app.log.2.gz": gzip(text),
    "a.jsonl.1": text,
  };
  await using files = await openFiles({
    ...named,
    "a.csv.2.gz": gzip("a,b\n1,2\n"),
    "one.json": lines(404),
    "plain.log": "started\nstopped\n",
    "items.json": '[\n{"a":1},\n{"a":2}\n]\n',
  });
  for (const path of Object.keys(named)) {
    assert.equal(
      await files.rows(path, { where: ["res.status>=400"], fields: ["res.status", "a.b"] }),
      '[{"res.status":404,"a.b":1}]',
      path,
    );
  }
  assert.equal(await files.rows("a.csv.2.gz"), '[{"a":1,"b":2}]');
  assert.equal(await files.rows("items.json"), '[{"a":1},{"a":2}]');
  assert.equal(await files.rows("one.json", { count: true }), '{"count":1}');
  await rejects(files.rows("plain.log"), "unsupported_operation");
  await rejects(files.rows("app.log", { sort: "res.code" }), "invalid_value", /"res.code"/);
  assert.deepEqual(
    await files.column("app.log", "res.status", { group: "res.status", sort: "res.status:desc" }),
    [404, 200],
  );
});

Deno.test("one small call counts the 404s in rotated, gzipped logs", async () => {
  await using files = await openFiles({
    ".gitignore": "*.gz\n",
    "logs/app.jsonl": "",
    "logs/app.jsonl.1": lines(404, 200),
    "logs/app.jsonl.2.gz": gzip(lines(...Array(5000).fill(404), 500)),
    "logs/app.jsonl.secret": lines(404),
    "logs/old/app.jsonl.9": lines(404),
    "a[1].csv": "n\nliteral\n",
    "mixed/a.csv": "n\n1\n",
    "mixed/b.png": [0, 1, 2],
  }, { allow: ["query"], exclude: ["*.secret"] });
  const statement = 'SELECT count(*) AS n FROM "logs/app.jsonl*" WHERE "res.status" = 404';
  const answer = await files.project.ok("query", statement, "--from", "f");
  assert.deepEqual(answer.data.content, [{ n: 5001 }]);
  assert.ok(JSON.stringify(answer).length < 2000);
  assert.deepEqual(
    await files.select(
      `SELECT _file, count(*) FROM "logs/**/app.jsonl.[19]" WHERE res ->> 'status' = 404 GROUP BY 1`,
    ),
    [["logs/app.jsonl.1", 1], ["logs/old/app.jsonl.9", 1]],
  );
  assert.deepEqual(await files.select('SELECT * FROM "a[1].csv"'), [["literal"]]);
  await rejects(
    files.select('SELECT 1 FROM "logs/*.csv"'),
    "provider_error/not_found",
    /No file matches/,
  );
  await rejects(files.select('SELECT 1 FROM "mixed/*"'), "unsupported_operation", /mixed\/b.png/);
  await rejects(files.select('SELECT 1 FROM "../*.yaml"'), "path_traversal");
});

Deno.test("a wildcard in a table's name never stands for a folder before it", async () => {
  await using files = await openFiles({
    "sales/all.csv": "n\n30\n",
    "sales/2025/q1.csv": "n\n10\n",
    "sales/2026/q1.csv": "n\n20\n",
  }, { allow: ["query"] });
  for (const glob of ["sales/*/*.csv", "./sales/*/*.csv", "sales/*/**/*.csv"]) {
    assert.deepEqual(await files.select(`SELECT sum(n) FROM "${glob}"`), [[30]], glob);
  }
  assert.deepEqual(await files.select('SELECT sum(n) FROM "sales/**/*.csv"'), [[60]]);
  await rejects(files.select('SELECT 1 FROM "sales/*/all.csv"'), "provider_error/not_found");
});

Deno.test("a glob in tables cannot be aggregated, which would give a row for each file", async () => {
  await using files = await openFiles({ "a.csv": "n\n1\n", "b.csv": "n\n2\n" }, {
    allow: ["query"],
  });
  const sumOf = (path) =>
    files.select("SELECT sum_n FROM t", [], { tables: { t: { path, aggregate: "sum:n" } } });
  assert.deepEqual(await sumOf("b.csv"), [[2]]);
  await rejects(sumOf("*.csv"), "invalid_value");
});

Deno.test("each file of a glob has its own columns and locale", async () => {
  await using files = await openFiles({
    "a.csv": "day,v\n25/01/2026,1.200\n",
    "b.csv": "v;day;note\n1.200;01/26/2026;x\n0,5;;y\n",
  }, { allow: ["query"] });
  assert.deepEqual(await files.select('SELECT sum(v), max(day), count(note) FROM "*.csv"'), [[
    1201.7,
    "2026-01-26",
    2,
  ]]);
});

Deno.test("part is a JSON Pointer, which reads one deep value of a large file", async () => {
  const items = Array.from(
    { length: 20_000 },
    (_, id) => ({ id, name: `item number ${id}`, tags: { "a/b": [id] } }),
  );
  const source = `{"big":12345678901234567890.10,"data":${JSON.stringify({ items })}}`;
  assert.ok(source.length > 1e6);
  await using files = await openFiles({ "a.json": source, "bad.json": "{", "a.txt": "text" }, {
    allow: ["query", "write"],
  });
  const answer = await files.project.ok(
    "read",
    "a.json",
    "--from",
    "f",
    "--part",
    "/data/items/19999/tags/a~1b",
  );
  assert.deepEqual([answer.data, answer.metadata.partial], [
    { type: "json", content: [19999] },
    true,
  ]);
  assert.ok(JSON.stringify(answer).length < 2000);
  assert.equal(await files.text("a.json", { part: "/big" }), "12345678901234567890.10");
  await rejects(
    files.write({ path: "a.json", content: "[]", if_match: answer.metadata.version }),
    "conflict",
  );

  const pages = await allPages(files.read, { path: "a.json", part: "/data", max_bytes: 400_000 });
  assert.deepEqual(JSON.parse(pages.map(({ data }) => data.content).join("")), { items });
  assert.deepEqual(
    await files.column("a.json", "id", { part: "/data/items", where: ["tags.a/b.0>19997"] }),
    [19998, 19999],
  );
  assert.deepEqual(await files.select('SELECT max(id) FROM "a.json#/data/items"'), [[19999]]);
  assert.deepEqual((await files.describe({ path: "a.json" })).keys, [{
    name: "big",
    type: "number",
  }, { name: "data", type: "object", size: 1 }]);

  await rejects(
    files.read({ path: "a.json", part: "/data/item" }),
    "provider_error/not_found",
    /has the keys items/,
  );
  await rejects(
    files.read({ path: "a.json", part: "/data/items/length" }),
    "provider_error/not_found",
    /20000 items/,
  );
  await rejects(files.rows("a.json", { part: "/data" }), "invalid_value", /\/data\/items/);
  await rejects(files.read({ path: "bad.json", part: "/a" }), "provider_error", /not valid JSON/);
  await rejects(files.read({ path: "a.txt", part: "/a" }), "missing_required");
  assert.match((await files.describe({ path: "bad.json" })).notice, /not valid JSON/);
});

Deno.test("YAML has pointers, rows and keys too, in the sandboxed parser", async () => {
  await using files = await openFiles({
    "a.yaml":
      "base: &base {port: 80}\nhosts:\n  - {<<: *base, id: 9007199254740993}\n  - {port: 81}\n",
    "many.yml": "kind: A\n---\nkind: B\n",
  });
  const { stdout } = await files.project.run(
    "read",
    "a.yaml",
    "--from",
    "f",
    "--part",
    "/hosts/0",
    "--robot",
  );
  assert.match(stdout, /"content":\{"port":80,"id":9007199254740993\}/);
  assert.deepEqual(
    await files.column("a.yaml", "sum_port", { part: "/hosts", aggregate: "sum:port" }),
    [161],
  );
  assert.deepEqual((await files.describe({ path: "a.yaml" })).keys.map(({ name }) => name), [
    "base",
    "hosts",
  ]);
  assert.deepEqual(await files.column("many.yml", "kind"), ["A", "B"]);
  assert.match((await files.metadata("many.yml", "rows")).notice, /2 documents/);
});

Deno.test("an aggregate does not leave out a damaged line unless it is told to", async () => {
  await using files = await openFiles({ "a.jsonl": 'started\n{"n":1}\n{"n":2,}\n{"n":4}\n' });
  const aggregate = "sum:n";
  await rejects(files.rows("a.jsonl", { aggregate }), "invalid_value", /unparsed is null/);
  assert.deepEqual(
    await files.column("a.jsonl", "sum_n", { aggregate, where: ["unparsed is null"] }),
    [5],
  );
});

Deno.test("a nested field counts in every file, however late it first appears", async () => {
  await using files = await openFiles({
    "a.jsonl": lines(404),
    "b.jsonl": '{"started":true}\n'.repeat(30_000) + lines(404),
  }, { allow: ["query"] });
  assert.deepEqual(await files.select('SELECT count(*) FROM "*.jsonl" WHERE "res.status" = 404'), [[
    2,
  ]]);
  assert.deepEqual(await files.select('SELECT max("res.status") FROM "b.jsonl"'), [[404]]);
  const tables = { t: { path: "b.jsonl", where: ["started is null"] } };
  assert.deepEqual(await files.select('SELECT "res.status" FROM t', [], { tables }), [[404]]);
  await rejects(
    files.select('SELECT "res.code" FROM "a.jsonl"'),
    "database_error",
    /no such column/,
  );
});
