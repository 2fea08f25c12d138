// `--format table`.

import assert from "node:assert/strict";
import { tableView } from "../../src/cli/table.ts";

const view = (command, result, width) =>
  tableView(command, result, { width, colour: false }).split("\n").slice(0, -1);
const data = (content) => ({ data: { type: "json", content }, metadata: {} });
const WHEN = "2026-03-02T14:30:00.000Z";
const NOTE = "Please leave the parcel with the neighbour if nobody is at home, and ring twice";
const ORDER = {
  id: JSON.rawJSON("9007199254740993"),
  customer_reference: "ACME-1",
  created_at: WHEN,
  shipped_at: "2026-03-04 09:00:00",
  amount_in_cents: 123456789012,
  note: NOTE,
};
const REFUSED = "The connection to Postgres failed: connect ECONNREFUSED 127.0.0.1:43175";

Deno.test("the table view aligns wide characters, wraps text and escapes control characters", () => {
  const entries = [{ name: "語語", size: 5, note: "\x1b[2Jgone\n\u009b" }, {
    name: "e\u0301😀",
    size: 1200,
    note: "a note that is too long for one line",
  }];
  assert.deepEqual(view("ls", { entries }, 36), [
    "name  size  note",
    `────  ────  ${"─".repeat(24)}`,
    "語語     5  \\u001b[2Jgone\\n\\u009b",
    "e\u0301😀   1200  a note that is too long",
    "            for one line",
  ]);
});

Deno.test("rows that are too wide for a grid become records, except when output is not a terminal", () => {
  assert.deepEqual(view("read", data([ORDER, { id: 2, note: null }]), 100), [
    "id                  9007199254740993",
    "customer_reference  ACME-1",
    `created_at          ${WHEN}`,
    "shipped_at          2026-03-04 09:00:00",
    "amount_in_cents     123456789012",
    `note                ${NOTE}`,
    "",
    "id                  2",
    "note                null",
  ]);
  assert.equal(view("read", data([ORDER]), Infinity).length, 3);
});

Deno.test("at any width, every line fits, and no number, date, header, error or match is split", () => {
  const down = { code: "provider_error", reason: "unreachable", message: REFUSED };
  const hit = { from: "docs", path: "decisions/001-money.md", line: 1234, snippet: NOTE };
  const entry = { name: "001-money.md", path: hit.path, size: 123456789012, updated_at: WHEN };
  const cells = ["9007199254740993", "123456789012", WHEN, ORDER.shipped_at, ...Object.keys(ORDER)];
  const diagnosis = [...REFUSED.split(" "), down.code, down.reason];
  const cases = [
    ["read", data([ORDER]), [...cells, ...NOTE.split(" ")]],
    ["read", data(ORDER), [...cells, ...NOTE.split(" ")]],
    ["ls", { entries: [entry] }, [entry.name, "123456789012", WHEN, "updated_at"]],
    ["status", { providers: { warehouse: { connected: false, ...down } } }, diagnosis],
    ["describe", { providers: [{ name: "warehouse", error: down }] }, diagnosis],
    ["search", { hits: [hit], errors: [down] }, ["1234", "twice", ...diagnosis]],
    ["search", { hits: [{ ...hit, context: NOTE, context_line: 1234 }] }, ["1234:", "twice"]],
  ];
  for (const [command, result, whole] of cases) {
    for (let width = 40; width <= 200; width++) {
      const lines = view(command, result, width);
      const shown = `${command} at ${width}:\n${lines.join("\n")}`;
      assert.deepEqual(
        whole.filter((text) => !lines.some((line) => line.includes(text))),
        [],
        shown,
      );
      assert.ok(lines.every((line) => line.length <= width), shown);
    }
  }
});

Deno.test("a narrow listing drops the names that its paths repeat", () => {
  const entries = [{ name: "001-money.md", path: "decisions/001-money.md", updated_at: WHEN }];
  assert.match(view("ls", { entries }, 80)[0], /^name +path +updated_at$/);
  assert.equal(view("ls", { entries }, 50)[2], `decisions/001-money.md  ${WHEN}`);
});

Deno.test("a workbook's sheets and an install's grant are rendered as tables, not printed as JSON", () => {
  const sheets = [{ name: "Sales", columns: [{ name: "city", type: "text" }] }];
  assert.deepEqual(view("describe", { size: 5, sheets }, 80), [
    "size  5",
    "",
    "sheets:",
    "name  Sales",
    "",
    "columns:",
    "name  type",
    "────  ────",
    "city  text",
  ]);
  const permissions = { read: ["/srv/shop/docs", "/srv/shop/shop.db"], write: [] };
  assert.deepEqual(view("install", { status: "installed", permissions }, 30), [
    "status  installed",
    "",
    "permissions:",
    "read   /srv/shop/docs",
    "       /srv/shop/shop.db",
    "write  (none)",
  ]);
});

Deno.test("in colour, null is dim and the text null is not", () => {
  assert.equal(
    tableView("read", data([{ a: null, b: "null" }]), { width: 80, colour: true }).split("\n")[2],
    "\x1b[2mnull\x1b[0m  null",
  );
});
