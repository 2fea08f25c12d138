import assert from "node:assert/strict";
import { literalMatcher } from "../../../src/content/match.ts";
import { searchLogs } from "../../../src/kit/logs/search.ts";

Deno.test("a search that is running out of time pauses between logs, and misses none", async () => {
  const logs = ["a", "b", "c"].map((name) => ({
    name,
    path: `${name}/logs`,
    open: () => (_query, take) => take([{ time: "", text: "needle\n" }]),
    failed: assert.ifError,
  }));
  using matcher = literalMatcher("needle");
  const request = { text: "needle", expected: 9, includes: () => true, match: matcher.match };
  const pages = [];
  let after;
  do {
    const items =
      (await Array.fromAsync(searchLogs(logs, { ...request, after, shouldPause: () => true })))
        .flat();
    pages.push(items.flatMap(({ value }) => value?.path ?? []));
    after = items.find(({ value }) => !value)?.position;
  } while (after);
  assert.deepEqual(pages, [["a/logs"], ["b/logs"], ["c/logs"]]);
});
