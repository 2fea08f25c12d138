// `where`, `sort`, `group` and `aggregate` on cells as people write them.

import assert from "node:assert/strict";
import { cursorsFor } from "../../../src/core/paging/cursor.ts";
import { xlsx } from "../../support/documents.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

/** A CSV file with the columns `n`, a label, and `v`. */
function withCells(cells, separator = ",") {
  const line = (cell, i) =>
    `row ${i}${separator}${cell.includes(separator) ? `"${cell}"` : cell}\n`;
  return `n${separator}v\n${cells.map(line).join("")}`;
}

async function openCells(cells, separator, keys) {
  const files = await openFiles({ "a.csv": withCells(cells, separator) }, {
    allow: ["query"],
    ...keys,
  });
  return {
    ...files,
    v: (args) => files.column("a.csv", "v", args),
    total: async (operation, args) =>
      (await files.column("a.csv", `${operation}_v`, { aggregate: `${operation}:v`, ...args }))[0],
    notice: async (args) => (await files.metadata("a.csv", "rows", args)).notice,
  };
}

Deno.test("a day above 12 settles the order of dates, and cells are shown as stored", async () => {
  await using file = await openCells(["09/03/2026", "01/12/2026", "25/01/2025"]);
  assert.deepEqual(await file.v({ where: ["v>=2026-01-01"] }), ["09/03/2026", "01/12/2026"]);
  assert.deepEqual(await file.v({ sort: "v" }), ["25/01/2025", "09/03/2026", "01/12/2026"]);
  assert.deepEqual(await file.v({ where: ["v in 2026-03-09,25/01/2025"] }), [
    "09/03/2026",
    "25/01/2025",
  ]);
  assert.deepEqual((await file.metadata("a.csv", "rows", { sort: "v" })).read_as, {
    v: "date (day first)",
  });
  await rejects(file.v({ sort: "v", locale: "en-US" }), "invalid_value", /"25\/01\/2025".*en-US/);
});

Deno.test("ambiguous dates need a locale, from the call or the provider", async () => {
  const cells = ["01/02/2026", "02/01/2026"];
  await using file = await openCells(cells);
  for (const args of [{ sort: "v" }, { group: "v:month" }, { where: ["v=2026-01-02"] }]) {
    await rejects(file.v(args), "invalid_value", /"01\/02\/2026".*locale/);
  }
  assert.deepEqual(await file.v({ where: ["v=01/02/2026"] }), ["01/02/2026"]);
  assert.deepEqual(await file.v({ sort: "v", locale: "en-US" }), cells);
  assert.deepEqual(await file.v({ sort: "v", locale: "en-GB" }), cells.toReversed());
  await rejects(file.v({ locale: "xx" }), "invalid_value", /BCP 47/);

  await using british = await openCells(cells, ",", { locale: "en-GB" });
  const sorted = await british.project.ok(
    "read",
    "a.csv",
    "--from",
    "f",
    "--view",
    "rows",
    "--sort",
    "v",
  );
  assert.deepEqual(sorted.data.content.map(({ v }) => v), cells.toReversed());
  assert.deepEqual(await british.v({ sort: "v", locale: "en-US" }), cells);
  const broken = makeProject({
    providers: { f: { type: "filesystem", uri: "file://.", locale: "German" } },
  });
  await broken.fails("config_parse_error", "ls", "--from", "f");
});

Deno.test("another column is evidence", async () => {
  await using files = await openFiles({
    "towns.csv": "town;people;rate\nA;238.061;1,5\nB;950;2,5\nC;1.200;3\n",
    "stays.csv": "from,to\n01/02/2026,25/02/2026\n02/01/2026,03/01/2026\n",
  });
  assert.equal(
    await files.rows("towns.csv", { aggregate: "sum:people" }),
    '[{"count":3,"sum_people":240211}]',
  );
  assert.deepEqual(await files.column("towns.csv", "people"), ["238.061", "950", "1.200"]);
  await rejects(
    files.rows("towns.csv", { where: ["people>1.000"] }),
    "invalid_value",
    /1000 for thousands/,
  );
  assert.deepEqual(await files.column("stays.csv", "from", { sort: "from" }), [
    "02/01/2026",
    "01/02/2026",
  ]);
});

Deno.test("numbers with separators, currencies, percent signs and brackets", async () => {
  const cases = [
    [["EUR 9.50", "EUR 1"], 10.5],
    [["1.234,50", "2"], 1236.5],
    [["$1,200.00", "($30.00)", "$ -", "-$1"], 1169],
    [["(30)", "5-"], -35],
    [["12%", "0.5 %"], 12.5],
    [["1'000.05", "1 000"], 2000.05],
    [["12,34,567", "1"], 1234568],
    [["12,- €", "−1,5 €"], 10.5],
    [["１２", "٣"], 15],
    [["1,200", "45,000"], 46200],
    [["1.234", "950"], 951.234],
    [["1.5E+3", "2e-1"], 1500.2],
    [["0.1", "0.2"], 0.3],
    [["+000001200,50", "-000000020,00"], 1180.5],
  ];
  for (const [cells, sum] of cases) {
    await using file = await openCells(cells);
    assert.equal(await file.total("sum"), sum, cells.join(" "));
    assert.deepEqual(
      await file.select('SELECT round(sum(v), 6) FROM "a.csv"'),
      [[sum]],
      cells.join(" "),
    );
  }
});

Deno.test("sums and averages are exact at any size", async () => {
  await using file = await openCells([
    "9007199254740993",
    "0.000000000001",
    "12,345,678,901,234,567,890.5",
  ]);
  assert.equal((await file.total("sum")).rawJSON, "12354686100489308883.500000000001");
  assert.equal((await file.total("max")).rawJSON, "12345678901234567890.5");
  await using thirds = await openCells(["1", "1", "2"]);
  assert.equal(await thirds.total("avg"), 4 / 3);
  await using many = await openCells(Array(30_000).fill("999999999999.99"));
  assert.equal((await many.total("sum")).rawJSON ?? await many.total("sum"), 29999999999999700);
});

Deno.test("a separator alone settles a number only if the column's form agrees", async () => {
  const cases = [
    [["238.061", "950"], ";", 239011],
    [["1,234", "2,500"], ";", 3.734],
    [["1.125", "2.250"], ";"],
    [["1.125", "2"], ";"],
    [["Rp 15.000", "Rp 250.000"], ","],
    [["1,234", "950"], ";"],
    [["1.234", "950"], "\t"],
  ];
  for (const [cells, separator, sum] of cases) {
    await using file = await openCells(cells, separator);
    const query = file.select('SELECT sum(v) FROM "a.csv"');
    if (sum) assert.deepEqual([await query, await file.total("sum")], [[[sum]], sum]);
    else {
      await rejects(query, "invalid_value", /ambiguous.*locale/);
      await rejects(file.total("sum"), "invalid_value", /ambiguous.*locale/);
    }
  }
});

Deno.test("evidence after the first rows settles a column, and a contradiction there is an error", async () => {
  const after = (count, cell, ...last) => [...Array(count).fill(cell), ...last];
  await using late = await openCells(after(30_000, "01/02/2026", "25/02/2026"));
  assert.deepEqual(await late.v({ group: "v:month" }), ["2026-02"]);
  await using thousands = await openCells(after(30_000, "1", "1.200", "0,5"), ";");
  assert.equal(await thousands.total("sum"), 31200.5);
  assert.deepEqual(await thousands.select('SELECT sum(v) FROM "a.csv"'), [[31200.5]]);
  for (
    const cells of [after(30_000, "25/02/2026", "02/25/2026"), after(30_000, "1.5", "1,5"), [
      "1.5",
      "1,5",
    ]]
  ) {
    await using file = await openCells(cells);
    await rejects(file.total("max"), "invalid_value", /locale/);
    await rejects(file.select('SELECT max(v) FROM "a.csv"'), "invalid_value", /locale/);
  }
});

Deno.test("NA is null wherever it occurs, and a notice counts it once", async () => {
  const [tens, missing] = [Array(1000).fill("10"), Array(1000).fill("NA")];
  for (const cells of [[...tens, ...missing], [...missing, ...tens]]) {
    await using file = await openCells(cells);
    assert.deepEqual(await file.v({ where: ["v>100"] }), []);
    assert.equal(await file.total("avg"), 10);
    assert.equal((await file.v({ where: ["v is null"] })).length, 1000);
    assert.equal((await file.v({ sort: "v:desc", limit: 1 }))[0].toString(), "10");
    assert.match(
      await file.notice({ aggregate: "min:v,max:v,sum:v" }),
      /1000 cells such as "NA" count as null/,
    );
    const { data, metadata } = await file.query(
      'SELECT avg(v) a, count(v) n, sum(v > 100) big FROM "a.csv"',
    );
    assert.deepEqual(data.content, [{ a: 10, n: 1000, big: 0 }]);
    assert.match(metadata.notice, /1000 cells such as "NA"/);
  }
  await using countries = await openCells(["NA", "DE", "NO"]);
  assert.deepEqual(await countries.v({ sort: "v", where: ["v is not null"] }), ["DE", "NA", "NO"]);
});

Deno.test("a word among numbers is left out with a notice, and an unreadable number is an error", async () => {
  await using words = await openCells(["100", "pending", "20"]);
  assert.deepEqual(await words.v({ where: ["v>15"] }), ["100", "20"]);
  assert.deepEqual(await words.v({ sort: "v" }), ["20", "100", "pending"]);
  assert.deepEqual(await words.v({ sort: "v:desc" }), ["100", "20", "pending"]);
  assert.deepEqual(await words.select('SELECT v FROM "a.csv" ORDER BY v DESC LIMIT 1'), [["100"]]);
  assert.equal(await words.total("avg"), 60);
  assert.match(await words.notice({ aggregate: "avg:v" }), /1 cell, "pending", is not a number/);
  await using bounds = await openCells(["100", "<5", "20"]);
  await rejects(bounds.total("sum"), "invalid_value", /"<5", which is not a number/);
  await rejects(bounds.select('SELECT sum(v) FROM "a.csv"'), "invalid_value", /"v" has "<5"/);
  assert.equal(await bounds.total("sum", { where: ["v!=<5"] }), 120);
  assert.deepEqual(await bounds.select(`SELECT sum(v) FROM "a.csv" WHERE v <> '<5'`), [[120]]);
});

Deno.test("different units are never added up", async () => {
  await using files = await openFiles({
    "a.csv": "c,v\nusd,$1\neur,€2\nusd,$3\n",
    "b.csv": "c,v\nx,12%\ny,0.5\n",
  }, { allow: ["query"] });
  await rejects(files.rows("a.csv", { aggregate: "sum:v" }), "invalid_value", /mixes \$ and €/);
  await rejects(files.rows("b.csv", { sort: "v" }), "invalid_value", /mixes % and plain/);
  await rejects(files.select('SELECT sum(v) FROM "a.csv"'), "invalid_value", /mixes/);
  assert.deepEqual(await files.column("a.csv", "sum_v", { group: "c", aggregate: "sum:v" }), [
    2,
    4,
  ]);
});

Deno.test("codes, versions and IP addresses stay text", async () => {
  for (
    const cells of [["007", "100", "20"], ["1.10", "1.2.3", "1.9"], [
      "10.100.100.100",
      "192.168.100.200",
      "9.100.100.100",
    ], ["10", "12E4", "9"]]
  ) {
    await using file = await openCells(cells);
    assert.deepEqual(await file.v({ sort: "v" }), cells);
    await rejects(file.total("sum"), "invalid_value", /has text/);
  }
  await using weights = await openCells(["10 kg", "9 kg"]);
  assert.match(await weights.notice({ sort: "v" }), /"10 kg", so it was compared as text/);
  assert.match(
    (await weights.query('SELECT max(v) FROM "a.csv"')).metadata.notice,
    /compared as text/,
  );
  await using typo = await openCells([...Array(20).fill("9"), "1O", "10"]);
  assert.deepEqual(await typo.v({ where: ["v>9"] }), ["10"]);
  await rejects(typo.total("sum"), "invalid_value", /"1O"/);
});

Deno.test("a filter's value must be a plain number or an ISO date", async () => {
  await using files = await openFiles({ "a.csv": "v,d\n5,2026-01-01\n2000,2025-01-01\n" }, {
    allow: ["query"],
  });
  for (const [column, value] of [["v", "1,000"], ["v", "many"], ["d", "01/01/2026"]]) {
    await rejects(
      files.rows("a.csv", { where: [`${column}>${value}`] }),
      "invalid_value",
      /compare it with/,
    );
    await rejects(
      files.select(`SELECT 1 FROM "a.csv" WHERE ${column} > ?`, [value]),
      "invalid_value",
      /compare it with/,
    );
  }
  assert.deepEqual(await files.column("a.csv", "v", { where: ["d>=2026"] }), [5]);
});

Deno.test("times compare by meaning, with a T, a space, an offset or AM and PM", async () => {
  const time = (serial) => ({ xml: `<c s="1"><v>${serial}</v></c>` });
  await using files = await openFiles({
    "a.xlsx": xlsx({
      S: [["n", "t"], ["a", time(44712.375)], ["b", time(44712.625)], ["c", time(44713)]],
    }),
    "zones.csv":
      "n,t\na,2026-03-31T23:30:00-05:00\nb,2026-04-01 01:00:00Z\nc,2026-03-31T23:00:00.5Z\n",
    "clock.csv": "n,t\na,1:05 PM\nb,9:00 AM\nc,12:30 AM\n",
  }, { allow: ["query"] });
  const cases = [
    ["a.xlsx", ">=", "2022-05-31 12:00:00", "bc"],
    ["a.xlsx", ">=", "2022-05-31T12:00", "bc"],
    ["a.xlsx", ">=", "2022-06-01 00:00:00", "c"],
    ["a.xlsx", "=", "2022-05-31 09:00:00", "a"],
    ["zones.csv", ">", "2026-04-01T02:00:00Z", "a"],
    ["zones.csv", "<=", "2026-03-31T23:00:00Z", ""],
    ["clock.csv", "<", "10:00", "bc"],
  ];
  for (const [path, operator, value, names] of cases) {
    assert.equal(
      (await files.column(path, "n", { where: [`t${operator}${value}`] })).join(""),
      names,
      value,
    );
    assert.equal(
      (await files.select(`SELECT n FROM "${path}" WHERE t ${operator} '${value}'`)).join(""),
      names,
      value,
    );
  }
  assert.deepEqual(await files.column("zones.csv", "count", { group: "t:month" }), [1, 2]);
  assert.deepEqual(await files.select('SELECT max(t) FROM "zones.csv"'), [[
    "2026-03-31T23:30:00-05:00",
  ]]);
  assert.deepEqual(await files.column("zones.csv", "max_t", { aggregate: "max:t" }), [
    "2026-04-01T04:30:00Z",
  ]);
});

Deno.test("an offset never moves an impossible date into the next month", async () => {
  await using file = await openCells(["2026-02-31T10:00+01:00", "2026-03-01T10:00+01:00"]);
  assert.deepEqual(await file.v({ where: ["v>=2026-03-01"] }), ["2026-03-01T10:00+01:00"]);
  assert.deepEqual(await file.select(`SELECT n FROM "a.csv" WHERE v >= '2026-03-01'`), [["row 1"]]);
});

Deno.test("other spellings of dates", async () => {
  const spellings = [
    "9 Mar 2026",
    "March 9th, 2026",
    "09-MAR-26",
    "2026/3/9",
    "09.03.2026",
    "9. März 2026",
    "2026年3月9日",
    "09/Mar/2026:13:55:36 +0100",
    "Mon, 09 Mar 2026 08:00:00 GMT",
  ];
  for (const cell of spellings) {
    await using file = await openCells([cell]);
    assert.deepEqual(await file.v({ group: "v:day" }), ["2026-03-09"], cell);
  }
  await using months = await openCells(["Jan-26", "Dec-25"]);
  assert.deepEqual(await months.v({ where: ["v>=2026-01"] }), ["Jan-26"]);
  for (const cell of ["Jan 26", "31/02/2026", "9/3/2569", "25/03/2026 10:00 EST"]) {
    await using file = await openCells([cell, cell]);
    await rejects(file.v({ sort: "v" }), "invalid_value", /not a date/);
  }
});

Deno.test("a sort by meaning pages completely, also from a cursor that has a time as stored", async () => {
  const times = ["2026-01-01 09:00:00", "2026-01-01 10:00:00", "2026-01-01 11:00:00"];
  await using file = await openCells(times);
  const { next_cursor } = await file.metadata("a.csv", "rows", { sort: "v", limit: 2 });
  const cursors = cursorsFor("read", "f", "a.csv", [], { column: "v", descending: false }, {
    view: "rows",
  });
  const position = cursors.open(next_cursor);
  position.after.$sorted.mark = [times[1]];
  assert.deepEqual(await file.v({ sort: "v", cursor: cursors.make(position) }), [times[2]]);

  const amounts = Array.from(
    { length: 50 },
    (_, i) => (i * 7919 % 20 * 100.5).toLocaleString("de-DE"),
  );
  await using german = await openCells(amounts, ";");
  const pages = await allPages(german.read, { path: "a.csv", view: "rows", sort: "v", limit: 3 });
  const value = (text) => Number(text.replace(".", "").replace(",", "."));
  assert.deepEqual(
    pages.flatMap(({ data }) => data.content.map(({ v }) => v)),
    amounts.toSorted((a, b) => value(a) - value(b)),
  );
});
