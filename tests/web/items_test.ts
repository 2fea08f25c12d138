// What the picker lists.

import assert from "node:assert/strict";
import { mergeSkipped } from "../../src/web/items.ts";

Deno.test("the gaps of two pages keep the examples and the advice of both", () => {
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
