// A table gives the same answers however it is written, or an error that says what to pass.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { xlsx } from "../../support/documents.ts";
import { writeFiles } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const LOCALES = (
  "en-US en-GB en-IN en-ZA en-CA de-DE de-CH de-AT fr-FR fr-CA es-ES es-MX pt-BR it-IT nl-NL sv-SE " +
  "da-DK nb-NO fi-FI pl-PL cs-CZ hu-HU ro-RO ru-RU uk-UA tr-TR el-GR id-ID ja-JP zh-CN ko-KR ar-EG"
).split(" ");
const NUMBER_STYLES = [
  { maximumFractionDigits: 3 },
  { maximumFractionDigits: 3, useGrouping: false },
  { minimumFractionDigits: 3 },
  { style: "currency", currency: "EUR", maximumFractionDigits: 3 },
  { style: "currency", currency: "USD", currencySign: "accounting", maximumFractionDigits: 3 },
  { style: "currency", currency: "CHF", currencyDisplay: "code", maximumFractionDigits: 3 },
  { style: "unit", unit: "percent", unitDisplay: "narrow", maximumFractionDigits: 3 },
];
const DATE_STYLES = [
  {},
  { day: "2-digit", month: "2-digit", year: "numeric" },
  { dateStyle: "medium" },
  { dateStyle: "long" },
  { weekday: "long", day: "numeric", month: "long", year: "numeric" },
];

const DAY_MS = 86_400_000;
const thousandths = fc.oneof(
  fc.integer({ min: -5000, max: 999_999 }).map((n) => n * 1000),
  fc.integer({ min: -200_000, max: 200_000_000 }).map((n) => n * 10),
  fc.integer({ min: 1000, max: 99_999 }),
);
const tables = fc.array(
  fc.record({
    region: fc.constantFrom("North", "South", "East"),
    day: fc.integer({ min: 0, max: 500 }).map((n) => new Date(Date.UTC(2025, 5, 1) + n * DAY_MS)),
    units: fc.option(thousandths, { freq: 6 }),
  }),
  { minLength: 2, maxLength: 9 },
).filter((rows) => rows.some(({ units }) => units !== null));
const spellings = fc.record({
  locale: fc.constantFrom(...LOCALES),
  numbers: fc.constantFrom(...NUMBER_STYLES),
  dates: fc.constantFrom(...DATE_STYLES),
  missing: fc.constantFrom("", "NA", "-", "n/a"),
  form: fc.constantFrom("csv", "csv", "tsv", "xlsx"),
  hasTitle: fc.boolean(),
  passesLocale: fc.boolean(),
});

const iso = (day) => day.toISOString().slice(0, 10);
const HEADER = ["name", "region", "day", "amount"];

function toCsv(rows, separator) {
  const quoted = (cell) => cell.includes(separator) ? `"${cell}"` : cell;
  return rows.map((row) => `${row.map(quoted).join(separator)}\n`).join("");
}

function written(rows, { locale, numbers, dates, missing, form, hasTitle }) {
  const number = new Intl.NumberFormat(locale, numbers);
  const date = new Intl.DateTimeFormat(locale, { ...dates, timeZone: "UTC" });
  const cells = [
    ...hasTitle ? [["Sales by region"], []] : [],
    HEADER,
    ...rows.map(({ region, day, units }, i) => [
      `row ${"abcdefghi"[i]}`,
      region,
      date.format(day),
      units === null ? missing : number.format(units / 1000),
    ]),
  ];
  if (form === "xlsx") return xlsx({ S: cells.map((row) => row.map((cell) => cell || null)) });
  const hasDecimalComma = new Intl.NumberFormat(locale).format(1.5).includes(",");
  return toCsv(cells, form === "tsv" ? "\t" : hasDecimalComma ? ";" : ",");
}

/** Returns each `read` with its right answer, computed here from the values. */
function reads(rows) {
  const all = rows.map(({ region, day, units }, i) => ({
    name: `row ${"abcdefghi"[i]}`,
    region,
    day: iso(day),
    units,
  }));
  const valued = all.filter(({ units }) => units !== null);
  const names = (rows) => rows.map(({ name }) => ({ name }));
  const [{ day }, { units }] = [all[1], valued[0]];
  const sum = (rows) =>
    rows.some(({ units }) => units !== null)
      ? rows.reduce((sum, { units }) => sum + units, 0) / 1000
      : null;
  const months = [...Map.groupBy(all, ({ day }) => day.slice(0, 7))].sort(([a], [b]) =>
    a < b ? -1 : 1
  );
  const fields = ["name"];
  return [
    [{ fields, where: [`day>=${day}`] }, names(all.filter((row) => row.day >= day))],
    [{ fields, where: [`day=${day}`] }, names(all.filter((row) => row.day === day))],
    [
      { fields, where: [`amount<=${(units / 1000).toFixed(4)}`] },
      names(valued.filter((row) => row.units <= units)),
    ],
    [{ count: true, where: ["amount is null"] }, { count: all.length - valued.length }],
    [
      { fields, sort: "day" },
      names(all.toSorted((a, b) => a.day < b.day ? -1 : Number(a.day > b.day))),
    ],
    [
      { fields, sort: "amount:desc" },
      names([
        ...valued.toSorted((a, b) => b.units - a.units),
        ...all.filter(({ units }) => units === null),
      ]),
    ],
    [
      { group: "day:month", aggregate: "sum:amount" },
      months.map(([day, rows]) => ({ day, count: rows.length, sum_amount: sum(rows) })),
    ],
    [{ aggregate: ["min:amount", "max:day", "distinct:amount"] }, [{
      count: all.length,
      min_amount: Math.min(...valued.map(({ units }) => units)) / 1000,
      max_day: all.map(({ day }) => day).sort().at(-1),
      distinct_amount: new Set(valued.map(({ units }) => units)).size,
    }]],
  ];
}

const STATEMENTS = [
  "SELECT region, round(sum(amount), 3), round(avg(amount), 6), count(amount) FROM @ GROUP BY 1",
  "SELECT strftime('%Y-%m', day) AS month, max(amount), min(day) FROM @ GROUP BY 1 ORDER BY 1",
  "SELECT name FROM @ WHERE day BETWEEN '2025-09-01' AND '2026-04-30' AND amount > 50 ORDER BY amount, name",
  "SELECT name FROM (SELECT name, day AS d FROM @) ORDER BY d DESC, 1",
  'SELECT count(*) FROM @ JOIN "clean.csv" AS c USING (name, day) WHERE c.amount IS @.amount',
];

Deno.test("every computation gives the clean table's answer or invalid_value", async () => {
  await using files = await openFiles({ "clean.csv": "" }, { allow: ["query"] });
  const outcomes = { right: 0, refused: 0 };
  const property = fc.asyncProperty(tables, spellings, async (rows, spelling) => {
    const path = `table.${spelling.form}`;
    const clean = rows.map((
      { region, day, units },
      i,
    ) => [`row ${"abcdefghi"[i]}`, region, iso(day), String(units === null ? "" : units / 1000)]);
    const content = written(rows, spelling);
    writeFiles(files.project.path("d"), {
      [path]: content,
      "clean.csv": toCsv([HEADER, ...clean], ","),
    });
    const locale = spelling.passesLocale ? spelling.locale : undefined;
    async function check(answer, expected, label) {
      const actual = await answer.catch((error) => error);
      const context = `${label}\n${
        written(rows, { ...spelling, form: spelling.form.replace("xlsx", "tsv") })
      }`;
      if (!(actual instanceof Error)) {
        outcomes.right++;
        return assert.deepEqual(
          actual,
          expected,
          `${JSON.stringify([actual, expected])} ${context}`,
        );
      }
      outcomes.refused++;
      assert.equal(actual.code, "invalid_value", `${actual.stack} ${context}`);
      assert.match(actual.suggestion, /locale/, context);
      assert.equal(locale, undefined, `${actual.message} ${context}`);
    }
    for (const [args, expected] of reads(rows)) {
      const answer = files.read({ path, view: "rows", locale, ...args }).then(({ data }) =>
        data.content
      );
      await check(answer, expected, JSON.stringify(args));
    }
    for (const statement of STATEMENTS) {
      const on = (name, locale) =>
        files.select(statement.replaceAll("@", `"${name}"`), [], { locale });
      const expected = await on("./clean.csv");
      await check(on(path, locale), expected, statement);
    }
  });
  const numRuns = Number(Deno.env.get("BRIDGE_TEST_RUNS") ?? 150);
  await fc.assert(property, { seed: 29, numRuns, endOnFailure: true });
  assert.ok(
    outcomes.refused > 0 && outcomes.refused < outcomes.right / 20,
    JSON.stringify(outcomes),
  );
});
