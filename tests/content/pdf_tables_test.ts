// A value in a PDF table is never shown under another column's heading.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { pdf, textAt } from "../support/documents.ts";
import { openFiles } from "../support/views.ts";

const SIZE = 8;
// In Helvetica, the digits and these letters are all 0.556 wide, and a space is half of that.
const LETTERS = "abdeghnopqu";
const widthOf = (text) => (text.length - (text.split(" ").length - 1) / 2) * 0.556 * SIZE;

const COLUMN = fc.record({
  heading: fc.integer({ min: 2, max: 9 }),
  hasTwoWords: fc.boolean(),
  isText: fc.constantFrom(false, false, true),
  // In points. At the least, this is a little over two spaces.
  gap: fc.integer({ min: 6, max: 30 }),
  align: fc.constantFrom(0, 0.5, 1),
  headingAlign: fc.constantFrom(0, 0.5, 1),
  slack: fc.constantFrom(0, 0, 10, 40),
  // The number of extra digits in each row's value. Null is an empty cell.
  cells: fc.array(fc.option(fc.nat(6), { freq: 3 }), { minLength: 6, maxLength: 6 }),
});
const TABLE = fc.record({
  columns: fc.array(COLUMN, { minLength: 2, maxLength: 6 }),
  height: fc.integer({ min: 1, max: 6 }),
  pitch: fc.integer({ min: 10, max: 20 }),
  isRuled: fc.boolean(),
  isByColumn: fc.boolean(),
});

/** Returns the page, and its cells by row. Every text is unique. */
function draw({ columns, height, pitch, isRuled, isByColumn }) {
  // A row without any value is only a gap on the page, so leave those out.
  const rows = [...Array(height).keys()].filter((y) =>
    columns.some(({ cells }) => cells[y] !== null)
  );
  let [left, rules] = [20, ""];
  const cells = columns.flatMap((column, x) => {
    const heading = LETTERS[x].repeat(column.heading) + (column.hasTwoWords ? " up" : "");
    const values = rows.map((y) => column.cells[y])
      .map((digits, y) => digits === null ? "" : `${x + 1}${y}${"7".repeat(digits)}`)
      .map((value) =>
        column.isText && value ? `u${value.replace(/\d/g, (digit) => LETTERS[digit])}` : value
      );
    const width = Math.max(...[heading, ...values].map(widthOf)) + column.slack;
    const placed = [heading, ...values].map((text, y) => {
      const start = left + (width - widthOf(text)) * (y ? column.align : column.headingAlign);
      return { text, x, y, left: start, right: start + widthOf(text) };
    });
    left += width + column.gap;
    const border = left - column.gap / 2;
    rules += `${border} 702 m ${border} ${688 - height * pitch} l S\n`;
    return placed.filter(({ text }) => text);
  });
  const ordered = isByColumn ? cells : cells.toSorted((a, b) => a.y - b.y);
  const texts = ordered.map(({ text, left, y }) => textAt(left, 100 + y * pitch, text, SIZE));
  return { page: texts.join("") + (isRuled ? rules : ""), cells };
}

function assertMarkdown(lines, cells) {
  const rows = lines.filter((line) => !line.startsWith("| ---"))
    .map((line) => line.slice(1, -1).split("|").map((cell) => cell.trim()));
  const width = Math.max(...cells.map(({ x }) => x)) + 1;
  const expected = [...Map.groupBy(cells.toSorted((a, b) => a.y - b.y), ({ y }) => y).values()]
    .map((row) => Array.from({ length: width }, (_, x) => row.find((c) => c.x === x)?.text ?? ""));
  assert.deepEqual(rows, expected);
}

/** Checks that cells are beside each other, or overlap, as they do on the page. */
function assertAligned(lines, cells) {
  const shown = cells.map((cell) => {
    const pattern = new RegExp(`(?<=^|  |^ )${cell.text}(?=$|  )`);
    const line = lines.findIndex((line) => pattern.test(line));
    assert.ok(line >= 0, `${cell.text} is missing`);
    const start = lines[line].search(pattern);
    return { ...cell, line, start, end: start + cell.text.length };
  });
  for (const a of shown) {
    for (const b of shown) {
      assert.equal(Math.sign(a.line - b.line), Math.sign(a.y - b.y));
      if (a.x < b.x) assert.ok(a.end <= b.start, `${a.text} is not left of ${b.text}`);
    }
  }
}

Deno.test("each value of a random table is under its own heading, or the table is aligned text", async () => {
  const tables = (await fc.sample(TABLE, { seed: 30, numRuns: 300 })).map(draw)
    // Without two values in any row, a page cannot be told from plain lines of text.
    .filter(({ cells }) => cells.some((a) => a.y > 0 && cells.some((b) => b.y === a.y && b !== a)));
  await using files = await openFiles({
    "a.pdf": pdf(tables.map(({ page }) => page), { page: "/MediaBox [0 0 900 792]" }),
  });
  const counts = { markdown: 0, aligned: 0 };
  for (const [i, { cells }] of tables.entries()) {
    const text = await files.text("a.pdf", { part: `${i + 1}` });
    const lines = text.trim().split("\n").slice(2);
    try {
      const isAligned = lines[0] === "```" && lines.at(-1) === "```";
      counts[isAligned ? "aligned" : "markdown"]++;
      if (isAligned) assertAligned(lines.slice(1, -1), cells);
      else assertMarkdown(lines, cells);
    } catch (cause) {
      throw new Error(`${text}\n${JSON.stringify(cells)}`, { cause });
    }
  }
  assert.ok(counts.markdown > counts.aligned && counts.aligned > 0, JSON.stringify(counts));
});
