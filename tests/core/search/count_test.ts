import assert from "node:assert/strict";
import * as fc from "fast-check";
import { docx, paragraph } from "../../support/documents.ts";
import { bridgeOf } from "../../support/plain.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const count = true;
const pairs = (hits) => hits.map(({ path, count }) => `${path} ${count}`);

Deno.test("one call counts the matching lines of each file, apart from excluded ones", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./d" } },
    files: {
      "d/src/a.py": "Cart cart\nx\nCART\n",
      "d/src/a_test.py": "cart",
      "d/src/b.py": "none",
      "d/terms.docx": docx(paragraph("cart") + paragraph("a cart")),
      "d/tests/c.py": "cart\n".repeat(99),
    },
  });
  assert.deepEqual(await project.ok("search", "cart", "--count", "--exclude", "tests/,*_test.py"), {
    hits: [{ from: "f", path: "src/a.py", count: 2 }, { from: "f", path: "terms.docx", count: 2 }],
  });
  await project.fails("argument_conflict", "search", "cart", "--count", "--context", "1");
});

Deno.test("by default a count is not limited to 50 files", async () => {
  await using f = await openFiles(
    Object.fromEntries(Array.from({ length: 80 }, (_, i) => [i, "a1\nb\na2"])),
  );
  const { hits, next_cursor } = await f.search({ text: "a\\d", regex: true, count });
  assert.deepEqual([hits.length, hits[0].count, next_cursor], [80, 2, undefined]);
});

Deno.test("a count is whole and a gap is reported once, wherever a page pauses or ends", async () => {
  const steps = fc.array(fc.constantFrom("hit", "hit", "next file", "gap", "pause"), {
    maxLength: 25,
    size: "max",
  });
  const page = fc.record({
    limit: fc.integer({ min: 1, max: 4 }),
    max_bytes: fc.integer({ min: 1, max: 600 }),
    from: fc.constantFrom("p", undefined),
  });
  const property = fc.asyncProperty(steps, page, async (steps, page) => {
    const pathAt = (i) => `f${steps.slice(0, i).filter((it) => it === "next file").length}`;
    await using bridge = await bridgeOf({
      p: {
        async *search({ after = 0, skip }) {
          for (let i = after; i < steps.length; i++) {
            const value = { path: pathAt(i), line: i, snippet: "" };
            if (steps[i] === "gap") skip({ reason: "binary", suggestion: "No." });
            if (steps[i] === "pause") yield [{ position: i + 1 }];
            if (steps[i] === "hit") yield [{ value, position: i + 1 }];
          }
        },
      },
    });
    const pages = await allPages(bridge.search, { text: "x", count, ...page });
    const expected = Map.groupBy(steps.flatMap((it, i) => it === "hit" ? pathAt(i) : []), String);
    assert.deepEqual(
      pairs(pages.flatMap(({ hits }) => hits)),
      [...expected].map(([path, { length }]) => `${path} ${length}`),
    );
    assert.equal(
      pages.flatMap(({ skipped = [] }) => skipped).reduce((sum, { count }) => sum + count, 0),
      steps.filter((it) => it === "gap").length,
    );
  });
  await fc.assert(property, { seed: 8, numRuns: 300 });
});

Deno.test("hits that a provider mixes are counted from an array, and refused from a stream", async () => {
  const hits = ["a", "b", "a"].map((path, line) => ({ path, line, snippet: "" }));
  await using bridge = await bridgeOf({
    array: { search: () => hits },
    stream: {
      async *search() {
        yield hits.map((value, position) => ({ value, position }));
      },
    },
  });
  assert.deepEqual(pairs((await bridge.search({ from: "array", text: "x", count })).hits), [
    "a 2",
    "b 1",
  ]);
  await rejects(bridge.search({ from: "stream", text: "x", count }), "unsupported_operation");
});
