import assert from "node:assert/strict";
import { parquetWriteBuffer } from "hyparquet-writer";
import { gzip } from "../support/documents.ts";
import { allPages, rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

const write = (options) => new Uint8Array(parquetWriteBuffer(options));
const leaf = (name, type, more) => ({ name, type, repetition_type: "OPTIONAL", ...more });
const list = (name) => [
  { name, repetition_type: "OPTIONAL", converted_type: "LIST", num_children: 1 },
  { name: "list", repetition_type: "REPEATED", num_children: 1 },
];
const DECIMAL = { converted_type: "DECIMAL", precision: 18, scale: 2 };

Deno.test("Parquet's values are exact", async () => {
  const nanos = { logical_type: { type: "TIMESTAMP", isAdjustedToUTC: false, unit: "NANOS" } };
  const cases = [
    [[leaf("price", "INT64", DECIMAL)], 123456789012345678n, "1234567890123456.78"],
    [
      [leaf("wide", "FIXED_LEN_BYTE_ARRAY", { ...DECIMAL, precision: 38, type_length: 16 })],
      -(10n ** 30n) - 5n,
      "-10000000000000000000000000000.05",
    ],
    [[leaf("id", "INT64")], 9007199254740993n, "9007199254740993"],
    [
      [leaf("unsigned", "INT64", { converted_type: "UINT_64" })],
      2n ** 64n - 1n,
      "18446744073709551615",
    ],
    [[leaf("single", "FLOAT")], 1.1, "1.1"],
    [[leaf("double", "DOUBLE")], NaN, '"NaN"'],
    [[leaf("day", "INT32", { converted_type: "DATE" })], -1, '"1969-12-31"'],
    [
      [leaf("at", "INT64", { converted_type: "TIMESTAMP_MICROS" })],
      -1n,
      '"1969-12-31T23:59:59.999999Z"',
    ],
    [[leaf("local", "INT64", nanos)], 1700000000123456789n, '"2023-11-14T22:13:20.123456789"'],
    [[leaf("time", "INT32", { converted_type: "TIME_MILLIS" })], 36_000_000, '"10:00:00"'],
    [[leaf("bytes", "BYTE_ARRAY")], Uint8Array.of(0xff, 0), '"/wA="'],
    [[...list("nested"), ...list("element"), leaf("element", "INT64", DECIMAL)], [
      [105n, null],
      [],
      null,
    ], "[[1.05,null],[],null]"],
    [
      [
        { name: "pair", repetition_type: "OPTIONAL", num_children: 1 },
        leaf("cost", "INT64", DECIMAL),
      ],
      { cost: 5n },
      '{"cost":0.05}',
    ],
  ];
  const file = write({
    schema: [{ name: "root", num_children: cases.length }, ...cases.flatMap(([schema]) => schema)],
    columnData: cases.map(([[{ name }], value]) => ({ name, data: [value, null] })),
  });
  await using files = await openFiles({
    "a.parquet": file,
    "a.parquet.gz": gzip(file),
    "cut.parquet": file.subarray(0, 200),
  });
  const row = (value) => `{${cases.map((each) => `"${each[0][0].name}":${value(each)}`)}}`;
  for (const path of ["a.parquet", "a.parquet.gz"]) {
    assert.equal(await files.rows(path), `[${row((each) => each[2])},${row(() => null)}]`);
  }
  assert.match((await files.metadata("a.parquet", "rows")).notice, /\bbytes\b.*base64/);
  assert.partialDeepStrictEqual(await files.describe({ path: "a.parquet" }), {
    row_count: 2,
    columns: [{ name: "price", type: "decimal" }, { name: "nested", type: "array" }],
  });
  await rejects(files.rows("cut.parquet"), "provider_error", /damaged/);
  await rejects(files.text("a.parquet"), "unsupported_operation", /view rows/);
});

Deno.test("pages, filters and sorting work across Parquet's row groups", async () => {
  const ids = Array.from({ length: 5000 }, (_, i) => i);
  const columnData = [{ name: "id", data: ids, type: "INT32" }, {
    name: "odd",
    data: ids.map((i) => i % 2 === 1),
  }];
  await using files = await openFiles({
    "a.parquet": write({ columnData, rowGroupSize: 1200, pageSize: 1000 }),
  });
  const pages = await allPages(files.read, {
    path: "a.parquet",
    view: "rows",
    limit: 700,
    fields: ["id"],
  });
  assert.deepEqual(pages.flatMap(({ data }) => data.content), ids.map((id) => ({ id })));
  assert.equal(await files.rows("a.parquet", { count: true }), '{"count":5000}');
  assert.equal(
    await files.rows("a.parquet", { count: true, where: ["odd=true"] }),
    '{"count":2500}',
  );
  assert.equal(
    await files.rows("a.parquet", { where: ["odd=false"], sort: "id:desc", limit: 1 }),
    '[{"id":4998,"odd":false}]',
  );
});

Deno.test("a dotted name reaches a nested field, in read and in query", async () => {
  const data = [{ port: 80 }, { port: 443 }];
  const file = write({
    columnData: [{ name: "id", data: [1, 2], type: "INT32" }, { name: "net", data, type: "JSON" }],
  });
  await using files = await openFiles({ "a.parquet": file }, { allow: ["query"] });
  assert.deepEqual(
    await files.column("a.parquet", "id", { where: ["net.port>100"], fields: ["id"] }),
    [2],
  );
  assert.deepEqual(await files.select('SELECT sum("net.port") FROM "a.parquet"'), [[523]]);
});

Deno.test("the row groups' counts are used if the file's own count is 0", async () => {
  const file = write({ columnData: [{ name: "n", data: [1, 2, 3], type: "INT32" }] });
  // In the footer, the count follows the last column's name, as field 3 with the zigzag value 6.
  const footer = Buffer.from(file).indexOf(Buffer.from("n\x00\x16\x06", "latin1"));
  assert.ok(footer > 0);
  file[footer + 3] = 0;
  await using files = await openFiles({ "a.parquet": file });
  assert.deepEqual(await files.column("a.parquet", "n"), [1, 2, 3]);
  assert.equal(await files.rows("a.parquet", { count: true }), '{"count":3}');
});
