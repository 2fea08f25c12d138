// Finding a table's header and separator, and reading merged and hidden cells.

import assert from "node:assert/strict";
import { xlsx } from "../../support/documents.ts";
import { allPages, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

/**
 * Reads rows as a CSV file and as a sheet, and returns the column names, rows and notice of each.
 */
async function readBoth(rows, args, layout) {
  const width = Math.max(...rows.map(({ length }) => length));
  const padded = rows.map((row) => Array.from({ length: width }, (_, i) => row[i] ?? null));
  await using files = await openFiles({
    "a.csv": padded.map((row) => `${row.join(",")}\n`).join(""),
    "a.xlsx": xlsx({ S: padded }, { layout }),
  });
  return await Promise.all(["a.csv", "a.xlsx"].map(async (path) => {
    const { data: { content }, metadata } = await files.read({ path, view: "rows", ...args });
    return { ...metadata, names: metadata.columns ?? Object.keys(content[0]), content };
  }));
}

const DATA = [["item", "qty", "price"], ["pen", 1, 2.5], ["ink", 4, 9], ["pad", 2, 3]];

Deno.test("notes above the header are titles, even if they are as wide as the data", async () => {
  const notes = [
    [["Stock report"], ["Prepared by", "Finance", "internal"], []],
    [["Stock report"], ["Source:", "ERP", "nightly"], ["Unit:", "EUR", "net"]],
    [["Exported", "2026-01-31", "v2"], ["Rows", 3, 3], [
      "All prices are net of tax",
      "see",
      "terms",
    ]],
    [["Region", "North", "final"], ["Owner", "Sales", "draft"]],
  ];
  for (const lines of notes) {
    for (const { names, content, notice } of await readBoth([...lines, ...DATA])) {
      assert.deepEqual([names, content.length], [DATA[0], 3], JSON.stringify(lines));
      assert.match(notice, /Row \d was taken as the header.*pass header \d/);
    }
  }
});

Deno.test("a data row with words for numbers, or a row of units, is not taken as the header", async () => {
  const tables = [
    [["name", "score"], ["Ann", "absent"], ["Bo", 4], ["Cy", 5], ["Di", 2]],
    [["name", "kg", "cm"], [null, "mass", "height"], ["Ann", 60, 170], ["Bo", 70, 180]],
    [["name", "a", "b"], ["Ann", "sick", "sick"], ["Bo", 1, 2], ["Cy", 3, 4]],
    [["name", "city"], ["Ann", "Oslo"], [], ["Bo", "Rome"], ["Cy", "Bonn"]],
  ];
  for (const rows of tables) {
    for (const { names, content } of await readBoth(rows)) {
      assert.deepEqual([names, content.length], [
        rows[0],
        rows.filter(({ length }) => length).length - 1,
      ]);
    }
  }
});

Deno.test("a header stays the header if most rows have an extra cell", async () => {
  await using files = await openFiles({
    "a.csv": "name,city\nAnn,Oslo\nBob,Rome,Italy\nCy,Paris,France\nDi,Bonn,Germany\n",
  });
  assert.deepEqual(await files.column("a.csv", "name"), ["Ann", "Bob", "Cy", "Di"]);
  assert.match((await files.metadata("a.csv", "rows")).notice, /pass header 3.*more cells/);
});

Deno.test("a second table beside the first does not move the header, and gets a notice", async () => {
  const side = [[], [], ["rate", "value"], ["vat", 0.2]];
  for (
    const { names, content, notice } of await readBoth(
      DATA.map((row, i) => [...row, null, ...side[i]]),
    )
  ) {
    assert.deepEqual([names.slice(0, 3), content.length], [DATA[0], 3]);
    assert.match(notice, /side by side.*header/);
  }
  for (const { notice } of await readBoth(DATA.map((row) => [...row, null, ...row]))) {
    assert.equal(notice, undefined);
  }
});

Deno.test("stacked headers are joined", async () => {
  const rows = [["Region", "Budget", null, "Actual"], [null, "Q1", "Q2", "Q1", "Q2"], [
    "North",
    1,
    2,
    3,
    4,
  ], ["South", 5, 6, 7, 8]];
  const layout = { merges: ["A1:A2", "B1:C1", "D1:E1"] };
  for (const args of [{}, { header: "1:2" }]) {
    for (const { names, content } of await readBoth(rows, args, layout)) {
      assert.deepEqual([names, content.length], [[
        "Region",
        "Budget Q1",
        "Budget Q2",
        "Actual Q1",
        "Actual Q2",
      ], 2]);
    }
  }
  const [, titled] = await readBoth([["Stock"], ...DATA], {}, { merges: ["A1:C1"] });
  assert.deepEqual([titled.names, titled.titles], [DATA[0], ["Stock"]]);
});

Deno.test("header takes a row number that counts blank rows, or none", async () => {
  const rows = [["a", "b", "c"], [], ...DATA];
  for (const { names, titles, notice } of await readBoth(rows, { header: 3 })) {
    assert.deepEqual([names, titles, notice], [DATA[0], ["a b c"], undefined]);
  }
  for (const { names, content } of await readBoth(rows, { header: "none" })) {
    assert.deepEqual([names, content.length], [["column_1", "column_2", "column_3"], 5]);
  }
  await using files = await openFiles({ "a.csv": "sep=;\n1;2\n3;4\n5;6\n", "a.jsonl": "{}\n" });
  const pages = await allPages(files.read, {
    path: "a.csv",
    view: "rows",
    header: "none",
    limit: 2,
  });
  assert.deepEqual(pages.map(({ data }) => data.content.map((row) => row.column_1)), [[1, 3], [5]]);
  await rejects(files.rows("a.csv", { cursor: pages[0].metadata.next_cursor }), "invalid_cursor");
  for (const header of ["0", "2:1", "first", "9"]) {
    await rejects(files.rows("a.csv", { header }), "invalid_value", /header/);
  }
  await rejects(files.rows("a.jsonl", { header: "1" }), "invalid_value", /header/);
  await rejects(files.read({ path: "a.csv", header: "1" }), "invalid_value", /view rows/);
});

Deno.test("the separator is found among commas in cells, and can be given", async () => {
  await using files = await openFiles({
    "log.csv":
      "April 1, 2023;402;25.00;Ray;\nApril 2, 2023;403;5.00;Al\nApril 3, 2023;404;7.00;Bo;\n",
    "rates.csv": "rate\n1,5\n2\n1.234,25\n",
    "a.txt": "a:b\n1:2\n",
  });
  assert.deepEqual(
    await files.column("log.csv", "sum_column_3", { header: "none", aggregate: "sum:column_3" }),
    [37],
  );
  assert.deepEqual(await files.column("rates.csv", "sum_rate", { aggregate: "sum:rate" }), [
    1237.75,
  ]);
  assert.equal(await files.rows("a.txt", { separator: ":" }), '[{"a":1,"b":2}]');
  await rejects(files.rows("a.txt"), "unsupported_operation", /separator/);
  await rejects(files.rows("a.txt", { separator: "ab" }), "invalid_value");
});

Deno.test("a merged label is in each of its rows, and a merged amount in one", async () => {
  const rows = [["region", "year", "sales", "fee"], ["North", 2026, 1, 10], [null, null, 2], [
    "South",
    2026,
    4,
    20,
  ], [null, null, 8, 30]];
  const layout = { merges: ["A2:A3", "B2:B3", "D2:D3", "A4:A5", "B4:B5"] };
  await using files = await openFiles({ "a.xlsx": xlsx({ S: rows }, { layout }) });
  const { data, metadata } = await files.read({
    path: "a.xlsx",
    view: "rows",
    group: "region,year",
    aggregate: "sum:sales,sum:fee",
  });
  assert.deepEqual(data.content.map(Object.values), [["North", 2026, 2, 3, 10], [
    "South",
    2026,
    2,
    12,
    50,
  ]]);
  assert.match(metadata.notice, /merged/);
});

Deno.test("hidden rows and columns, and a data model, get a notice", async () => {
  await using files = await openFiles({
    "hidden.xlsx": xlsx({ S: DATA }, { layout: { hiddenRows: [3], hiddenColumns: [2] } }),
    "model.xlsx": xlsx({ S: DATA }, { parts: { model: ["powerPivotData", "model/item.data"] } }),
  });
  assert.match(
    (await files.metadata("hidden.xlsx", "rows")).notice,
    /Hidden.*1 row and the column qty/,
  );
  assert.match((await files.metadata("hidden.xlsx", "text")).notice, /hidden rows or columns/);
  for (const view of ["rows", "text"]) {
    assert.match((await files.metadata("model.xlsx", view)).notice, /Power Pivot/);
  }
  assert.match((await files.describe({ path: "model.xlsx" })).notice, /Power Pivot/);
});

Deno.test("metadata.columns gives the order only if the keys have another", async () => {
  await using files = await openFiles({
    "a.csv": "region,2024,2023\nN,1,2\n",
    "b.csv": "b,a\nN,1\n",
  }, { allow: ["query"] });
  const order = ["region", "2024", "2023"];
  assert.deepEqual((await files.metadata("a.csv", "rows")).columns, order);
  assert.deepEqual((await files.query('SELECT * FROM "a.csv"')).metadata.columns, order);
  assert.equal(
    (await files.metadata("a.csv", "rows", { fields: ["2023", "2024"] })).columns,
    undefined,
  );
  assert.equal((await files.metadata("b.csv", "rows")).columns, undefined);
  assert.match(
    await files.project.ok("read", "a.csv", "--from", "f", "--view", "rows", "--format", "table"),
    /^region +2024 +2023/,
  );
});

Deno.test("a merged number that is repeated as a label gets a notice", async () => {
  const merged = (rows, range) => xlsx({ S: rows }, { layout: { merges: [range] } });
  await using files = await openFiles({
    "year.xlsx": merged([["item", "v"], ["A", 2000], ["B", null], ["C", 5]], "B2:B3"),
    "first.xlsx": merged([["v", "item"], [30, "A"], [null, "B"], [5, "C"]], "A2:A3"),
    "text.xlsx": merged([["item", "v"], ["A", 1], [null, 2], ["C", 5]], "A2:A3"),
  });
  const notice = async (path) =>
    (await files.metadata(path, "rows", { aggregate: "sum:v" })).notice;
  assert.match(await notice("year.xlsx"), /counts it more than once/);
  assert.match(await notice("first.xlsx"), /counts it more than once/);
  assert.equal(await notice("text.xlsx"), undefined);
});
