// What the picker lists.

import assert from "node:assert/strict";
import { mergeSkipped } from "../../src/web/items.ts";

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
