// The core applies its rules to a provider that implements none of them.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memorySource } from "../../src/content/bytes.ts";
import { bridgeOf } from "../support/plain.ts";

async function follow(verb, args, key) {
  const items = [];
  let cursor;
  do {
    const page = await verb({ ...args, cursor });
    items.push(...page[key]);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

Deno.test("a provider that ignores deadlines and secrets is still safe", async () => {
  await using bridge = await bridgeOf({
    p: {
      ls: () => new Promise(() => {}),
      read: () => Promise.reject(new Error("bad s3cret-value")),
    },
  }, 0.05);
  await assert.rejects(bridge.ls({ from: "p" }), { code: "timeout" });
  await assert.rejects(bridge.read({ from: "p", path: "x" }), {
    code: "internal_error",
    message: "bad ***",
  });
  await assert.rejects(bridge.ls({ from: "p", signal: AbortSignal.timeout(1) }), {
    name: "TimeoutError",
  });
  await bridge.close();
  await assert.rejects(bridge.ls({ from: "p" }), /closed/);
});

Deno.test("a search of all providers interleaves, and its cursors return each hit once", async () => {
  const counts = fc.array(fc.nat(7), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(
      counts,
      fc.integer({ min: 1, max: 9 }),
      fc.integer({ min: 1, max: 900 }),
      async (counts, limit, max_bytes) => {
        const hits = counts.map((length, p) =>
          Array.from({ length }, (_, i) => ({ path: `${i}.${p}`, snippet: "" }))
        );
        await using bridge = await bridgeOf(
          Object.fromEntries(hits.map((own, p) => [`p${p}`, { search: () => own }])),
        );
        const expected = hits.flat().map(({ path }) => path).sort();
        assert.deepEqual(
          (await bridge.search({ text: "x" })).hits.map(({ path }) => path),
          expected,
        );
        assert.deepEqual(
          (await follow(bridge.search, { text: "x", limit, max_bytes }, "hits")).map(({ path }) =>
            path
          ).sort(),
          expected,
        );
      },
    ),
    { seed: 5, numRuns: 60 },
  );
});

Deno.test("a listing given as arrays is sorted, walked and paged by the core", async () => {
  const ls = ({ path }) =>
    ["b", "a"].map((name) => ({
      name,
      path: path + name,
      entry_type: path.length < 2 && name === "a" ? "directory" : "file",
    }));
  await using bridge = await bridgeOf({ p: { ls } });
  for (const limit of [1, 2, 9]) {
    assert.deepEqual(
      (await follow(bridge.ls, { from: "p", recursive: true, limit }, "entries")).map(({ path }) =>
        path
      ),
      ["a", "aa", "aaa", "aab", "ab", "b"],
    );
  }
});

Deno.test("a provider gets the same request members with and without depth", async () => {
  const requests = [];
  const ls = (request) => (requests.push(request), [{ name: "a", path: "a", entry_type: "file" }]);
  await using bridge = await bridgeOf({ p: { ls } });
  await bridge.ls({ from: "p" });
  await bridge.ls({ from: "p", depth: 2 });
  const [usual, ...others] = requests.map(({ ignored, includes, reaches, skip }) =>
    [ignored, includes, reaches, skip].map((member) => typeof member)
  );
  assert.deepEqual(usual, ["boolean", "function", "function", "function"]);
  assert.deepEqual(others, [usual, usual]);
});

Deno.test("a provider's notice stays when the core adds its own", async () => {
  const bytes = memorySource("{ broken");
  const read = () => ({ kind: "file", bytes, metadata: { notice: "It is a draft." } });
  await using bridge = await bridgeOf({ p: { read } });
  assert.match(
    (await bridge.read({ from: "p", path: "a.json" })).metadata.notice,
    /^It is a draft\. .*(not valid|invalid) JSON/,
  );
});
