import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memorySource } from "../../src/content/bytes.ts";
import { csvTable } from "../../src/content/tables/csv.ts";
import { openText } from "../../src/content/tables/records.ts";
import { gzip } from "../support/documents.ts";
import { allPages, rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

const CLEAN = 'id,name,price\n12345678901234567890,"Zoë\nof Porto",19.90\n2,Bo,\n';
const ROWS =
  '[{"id":12345678901234567890,"name":"Zoë\\nof Porto","price":19.9},{"id":2,"name":"Bo","price":null}]';

Deno.test("a CSV file has the same rows however it was saved", async () => {
  const semicolons = CLEAN.replaceAll(",", ";");
  const variants = {
    "clean.csv": CLEAN,
    "semicolons.csv": semicolons,
    "tabs.csv": CLEAN.replaceAll(",", "\t"),
    "tabs.tsv": CLEAN.replaceAll(",", "\t"),
    "declared.csv": `sep=;\r\n${semicolons}`,
    "wide.csv": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
    "marked.csv": `\ufeff${CLEAN}`,
    "blank.csv": `\n${CLEAN.replace("19.90\n", "19.90\n\n,,\r\n")}\n\n`,
    "short.csv": CLEAN.replace("Bo,\n", "Bo"),
    "crlf.csv": CLEAN.replace(/(?<!ë)\n/g, "\r\n"),
    "spaced.csv": CLEAN.replaceAll(",", ", "),
    "titled.csv": `Prices;;\nExported;2026\n\n${semicolons}`,
    "packed.csv.gz": gzip(CLEAN),
  };
  await using files = await openFiles(variants);
  for (const path of Object.keys(variants)) assert.equal(await files.rows(path), ROWS, path);
  assert.partialDeepStrictEqual(await files.metadata("titled.csv", "rows"), {
    separator: ";",
    titles: ["Prices", "Exported 2026"],
    partial: true,
  });
  assert.deepEqual((await files.describe({ path: "clean.csv" })).columns.map(({ type }) => type), [
    "number",
    "text",
    "number",
  ]);
});

Deno.test("only plain numbers are numeric, and a sort says how it read the others", async () => {
  await using files = await openFiles({
    "a.csv": "zip;part;code;n\n007;1,5;12E4;-1.5e-07\n100;2;3;0\n",
  });
  assert.equal(
    await files.rows("a.csv"),
    '[{"zip":"007","part":"1,5","code":"12E4","n":-1.5e-7},{"zip":"100","part":"2","code":"3","n":0}]',
  );
  const readAs = async (sort) => (await files.metadata("a.csv", "rows", { sort })).read_as;
  assert.deepEqual(await readAs("part"), { part: "number (decimal comma)" });
  assert.equal(await readAs("n"), undefined);
});

Deno.test("malformed rows lose no data, and add a notice", async () => {
  const cases = [
    ['a,b\n"open,1\n5" pipe,2\n', '[{"a":"\\"open","b":1},{"a":"5\\" pipe","b":2}]', /quote/],
    [
      "a,b\n1,2\n3,4\n5,6,x\n",
      '[{"a":1,"b":2,"column_3":null},{"a":3,"b":4,"column_3":null},{"a":5,"b":6,"column_3":"x"}]',
      /cells.*header/,
    ],
    ["1,2\n3,4\n", '[{"1":3,"2":4}]', /header.*numbers/],
    [
      "name\nBo\nCy, Jr\nDi\n",
      '[{"name":"Bo","column_2":null},{"name":"Cy","column_2":" Jr"},{"name":"Di","column_2":null}]',
      /cells.*header/,
    ],
    [
      "a,b,\nx,y,z\nu,v,w\n",
      '[{"a":"x","b":"y","column_3":"z"},{"a":"u","b":"v","column_3":"w"}]',
      /^$/,
    ],
    ["__proto__,constructor\n1,\n", '[{"__proto__":1,"constructor":null}]', /^$/],
    ["a,b\n", "[]", /^$/],
    ["", "[]", /^$/],
  ];
  await using files = await openFiles(
    Object.fromEntries(cases.map(([text], i) => [`${i}.csv`, text])),
  );
  for (const [i, [text, rows, notice]] of cases.entries()) {
    assert.equal(await files.rows(`${i}.csv`), rows, text);
    assert.match((await files.metadata(`${i}.csv`, "rows")).notice ?? "", notice, text);
  }
});

Deno.test("a legacy encoding is rejected with a suggestion, and read once it is specified", async () => {
  await using files = await openFiles({ "a.csv": Buffer.from("n,m\ncaf\xe9,1\n", "latin1") });
  await rejects(files.rows("a.csv"), "provider_error", /windows-1252 \(café\)/);
  assert.equal(await files.rows("a.csv", { encoding: "latin1" }), '[{"n":"café","m":1}]');
});

Deno.test("arbitrary cells round-trip, wherever a chunk or a page ends", async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a,;\t"\n\r é😀'), maxLength: 6 }).map((text) =>
    `x${text}`
  );
  const rows = fc.array(fc.tuple(cell, cell, cell), { minLength: 2, maxLength: 8 });
  const call = { signal: new AbortController().signal };
  const property = fc.asyncProperty(
    rows,
    fc.constantFrom(",", ";", "\t"),
    fc.constantFrom("\n", "\r\n"),
    fc.nat(80),
    async (rows, separator, end, shift) => {
      // The first row ends shortly before the first piece does.
      const all = [["y".repeat(256 * 1024 - 12 - shift), "y", "y"], ...rows];
      const line = (cells) =>
        cells.map((cell) => /^\w*$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`).join(
          separator,
        );
      const text = [["a", "b", "c"], ...all].map(line).join(end);
      const table = await csvTable(await openText(memorySource(text), {}, call), "a.csv");
      const from = async (after) => (await Array.fromAsync(table.rows({ after }))).flat();
      const found = await from();
      assert.deepEqual(found.slice(1).map(({ value }) => Object.values(value)), rows);
      for (const [i, { position }] of found.entries()) {
        assert.deepEqual(
          (await from(position)).map(({ value }) => value),
          found.slice(i + 1).map(({ value }) => value),
        );
      }
    },
  );
  await fc.assert(property, { seed: 16, numRuns: 120 });
});

Deno.test("where, sort, count, fields and cursors work on a file's rows", async () => {
  const rows = Array.from(
    { length: 30_000 },
    (_, id) => ({ id, city: `c${id % 7}`, total: id * 37 % 1000 }),
  );
  const csv = `id,city,total\n${rows.map((row) => Object.values(row).join()).join("\n")}\n`;
  const jsonl = rows.map((row) => JSON.stringify(row)).join("\n");
  await using files = await openFiles({ "a.csv": csv, "a.csv.gz": gzip(csv), "a.jsonl": jsonl });
  const where = ["city=c3", "total>=900"];
  const kept = rows.filter(({ city, total }) => city === "c3" && total >= 900);
  for (const path of ["a.csv", "a.csv.gz", "a.jsonl"]) {
    const all = async (more) =>
      (await allPages(files.read, { path, view: "rows", ...more })).flatMap(({ data }) =>
        data.content
      );
    assert.deepEqual(await all({ limit: 7001 }), rows);
    assert.deepEqual(
      await all({ where, sort: "total:desc", fields: ["id"], limit: 150 }),
      kept.toSorted((a, b) => b.total - a.total).map(({ id }) => ({ id })),
    );
    assert.equal(await files.rows(path, { count: true }), '{"count":30000}');
    assert.equal(await files.rows(path, { count: true, where }), `{"count":${kept.length}}`);
    await rejects(files.rows(path, { where: ["town=x"] }), "invalid_value", /"town"/);
  }
  await rejects(files.read({ path: "a.csv", where }), "invalid_value", /view rows/);
});

Deno.test("a cursor into rows survives an append, but not a rewrite or a change of view", async () => {
  await using files = await openFiles({ "a.csv": "n\nx\ny\n" });
  const { next_cursor: cursor } = await files.metadata("a.csv", "rows", { limit: 1 });
  await rejects(files.text("a.csv", { cursor }), "invalid_cursor");
  Deno.writeTextFileSync(files.project.path("d/a.csv"), "z\n", { append: true });
  assert.equal(await files.rows("a.csv", { cursor }), '[{"n":"y"},{"n":"z"}]');
  Deno.writeTextFileSync(files.project.path("d/a.csv"), "n\nw\nx\ny\nz\n");
  await rejects(files.rows("a.csv", { cursor }), "invalid_cursor", /rewritten|changed|modified/);
});

Deno.test("JSON Lines: exact numbers, a key that first appears late, and lines that are not objects", async () => {
  const text = `${
    '{"id":1}\n'.repeat(2000)
  }{"id":9007199254740993,"late":{"a":[1.5]}}\n\n7\n{"id":`;
  await using files = await openFiles({ "a.jsonl": text });
  assert.equal(
    await files.rows("a.jsonl", { where: ["late is not null"] }),
    '[{"id":9007199254740993,"late":{"a":[1.5]}}]',
  );
  const { data, metadata } = await files.read({
    path: "a.jsonl",
    view: "rows",
    where: ["id is null"],
  });
  assert.deepEqual(data.content, [{ value: 7 }, { unparsed: '{"id":' }]);
  assert.match(metadata.notice, /"unparsed"/);
});
