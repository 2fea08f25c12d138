// What the picker lists.

import assert from "node:assert/strict";
import { appendPage } from "../../src/web/item_pages.ts";

const mergeSkipped = (earlier, later) =>
  appendPage({ items: [], skipped: earlier }, { items: [], skipped: later }).skipped;

Deno.test("a provider's error stays until a page has tried that provider again", () => {
  const errors = ["broken", "down", "back"].map((from) => ({ from }));
  const first = { items: [], errors, pending: ["down", "back"] };
  const both = appendPage(first, { items: [], errors: [{ from: "down" }] });
  assert.deepEqual(both.errors, [{ from: "broken" }, { from: "down" }]);
});

Deno.test("merging skipped lists keeps the examples and suggestions of both", () => {
  const gap = (count, examples, suggestion, from = "db") => ({
    from,
    reason: "unreadable",
    count,
    examples,
    suggestion,
  });
  const other = gap(1, ["a"], "Ask for rights.", "files");
  const both = mergeSkipped([gap(1, ["a"], "Ask for rights."), other], [
    gap(2, ["a", "b"], "Read it."),
  ]);
  assert.deepEqual(mergeSkipped(both, [gap(1, [], "Read it.")]), [
    gap(4, ["a", "b"], "Ask for rights. Read it."),
    other,
  ]);
});
