// XLS and ODS workbooks read like XLSX ones. LibreOffice wrote each fixture in all three formats.

import assert from "node:assert/strict";
import { fixture, odf } from "../support/documents.ts";
import { rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

for (const extension of ["xls", "ods"]) {
  Deno.test(`an ${extension} workbook has the same rows, text and sheets as its XLSX copy`, async () => {
    const path = `a.${extension}`;
    await using files = await openFiles({
      "a.xlsx": fixture("sales.xlsx"),
      [path]: fixture(`sales.${extension}`),
    }, { allow: ["query"] });
    assert.equal(await files.rows(path), await files.rows("a.xlsx"));
    assert.equal(await files.text(path), await files.text("a.xlsx"));
    const sheets = async (path) => (await files.describe({ path })).sheets;
    assert.deepEqual(await sheets(path), await sheets("a.xlsx"));
    assert.deepEqual(await files.select(`select sum(units) from "${path}"`), [[3]]);
  });
}

for (const extension of ["xlsx", "xls", "ods"]) {
  const path = `cells.${extension}`;

  Deno.test(`${extension}: struck, raised, merged and hidden cells`, async () => {
    await using files = await openFiles({ [path]: fixture(path) });
    assert.deepEqual((await files.text(path, { part: "Fees" })).split("\n").slice(2, 6), [
      "| site | area m^2 | fee | note |",
      "| --- | --- | --- | --- |",
      "| North | 40 | ~~500~~ | ~~500~~ 300 |",
      "|  | 40 | 300 | 10^6 visits |",
    ]);
    assert.deepEqual(JSON.parse(await files.rows(path)), [
      { site: "North", "area m2": 40, fee: 500, note: "~~500~~ 300" },
      { site: "North", "area m2": 40, fee: 300, note: "10^6 visits" },
      { site: "South", "area m2": 9, fee: 9, note: "closed for repairs" },
    ]);
    assert.match(
      (await files.metadata(path, "rows")).notice,
      /Hidden.*1 row\. Struck through.*1 cell in fee\./,
    );
  });

  Deno.test(`${extension}: each kind of value`, async () => {
    await using files = await openFiles({ [path]: fixture(path) });
    const rows = JSON.parse(await files.rows(path, { part: "Values" }));
    const spaces = " ".repeat(900);
    assert.deepEqual(Object.fromEntries(rows.map(Object.values)), {
      negative: -7,
      cents: -1234.56,
      large: 1234567890123,
      tiny: 1.5e-20,
      code: "007",
      true: true,
      time: "14:30:05",
      duration: "PT36H15M0S",
      lines: "a   b\nc",
      joined: "東京é",
      // Longer than one record of an XLS file.
      long: `é${`${spaces}.`.repeat(10)}東${spaces}京`,
    });
  });
}

Deno.test("a workbook is read by its content, whatever its extension says", async () => {
  await using files = await openFiles({
    "new.xls": fixture("sales.xlsx"),
    "old.xlsx": fixture("sales.xls"),
    "export.xls": "",
  }, { allow: ["write"] });
  await files.edit({ path: "export.xls", append: "a\tb\n1\t2\n" });
  await rejects(files.edit({ path: "new.xls", append: "a" }), "unsupported_operation");
  for (const path of ["new.xls", "old.xlsx"]) {
    assert.deepEqual(await files.column(path, "units"), [2, 0, 1]);
  }
  await rejects(files.rows("export.xls"), "unsupported_operation", /text file/);
  assert.equal(await files.rows("export.xls", { separator: "\t" }), '[{"a":1,"b":2}]');
});

Deno.test("a locked, too old or truncated workbook has its own error", async () => {
  const xls = Buffer.from(fixture("sales.xls"));
  const start = xls.indexOf(Buffer.from([0x09, 0x08, 0x10, 0x00, 0x00, 0x06, 0x05]));
  const members = {
    "META-INF/manifest.xml":
      "<m:manifest><m:file-entry><m:encryption-data/></m:file-entry></m:manifest>",
  };
  await using files = await openFiles({
    "95.xls": xls.with(start + 5, 0x05),
    // The second record becomes the one that holds the encryption settings.
    "locked.xls": xls.with(start + 20, 0x2f),
    "locked.ods": odf("spreadsheet", "", { members }),
    "cut.xls": xls.subarray(0, 3000),
    "text.ods": fixture("facts.odt"),
  });
  await rejects(files.rows("95.xls"), "unsupported_operation", /Excel 95/);
  for (const path of ["locked.xls", "locked.ods"]) {
    await rejects(files.rows(path), "provider_error", /password/);
  }
  for (const path of ["cut.xls", "text.ods"]) {
    await rejects(files.rows(path), "provider_error", /damaged/);
  }
});

Deno.test("repeated ODS cells cost nothing if empty, and are limited otherwise", async () => {
  const sheet = (cell) =>
    odf(
      "spreadsheet",
      `<table:table table:name="S"><table:table-row table:number-rows-repeated="1000000">
      <table:table-cell table:number-columns-repeated="16000" ${cell}/></table:table-row></table:table>`,
    );
  await using files = await openFiles({
    "empty.ods": sheet(""),
    "full.ods": sheet('office:value-type="float" office:value="1"'),
  });
  assert.equal(await files.rows("empty.ods"), "[]");
  await rejects(files.rows("full.ods"), "limit_exceeded");
});
