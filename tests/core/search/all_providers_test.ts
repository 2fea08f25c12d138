import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BridgeError, defineProvider, openBridge } from "../../../mod.ts";

/** Opens providers that yield their `items`, report each "gap", and throw while `fail` is set. */
function open(sources) {
  const type = defineProvider({
    type: "fake",
    schemes: ["fake"],
    verbs: ["search"],
    paths: [],
    resolve: () => ({ settings: {} }),
    open: (_, { name }) => ({
      async *search({ after = 0, skip }) {
        const { items, fail } = sources[name];
        if (fail) throw fail;
        for (let i = after; i < items.length; i++) {
          if (items[i] === "gap") skip({ reason: "binary", path: `${i}`, suggestion: "No." });
          else yield [{ value: { path: `${name}${i}`, snippet: "" }, position: i + 1 }];
        }
      },
    }),
  });
  const providers = Object.fromEntries(
    Object.keys(sources).map((name) => [name, { type: "fake", uri: "fake://x" }]),
  );
  return openBridge({ config: { version: "1", name: "t", providers }, providers: [type] });
}

async function pagesOf(bridge, args, between) {
  const pages = [await bridge.search({ text: "x", ...args })];
  for (let cursor; (cursor = pages.at(-1).next_cursor);) {
    between?.();
    assert.ok(pages.push(await bridge.search({ text: "x", ...args, cursor })) < 200);
  }
  return pages;
}

const found = (pages) => pages.flatMap(({ hits }) => hits.map(({ path }) => path)).sort();
const down = new BridgeError("provider_error", "Down", { reason: "unreachable" });

Deno.test("under any limit and budget, each hit and each gap comes exactly once", async () => {
  const items = fc.array(fc.constantFrom("hit", "gap"), { maxLength: 12 });
  const property = fc.asyncProperty(
    fc.record({ a: items, b: items }),
    fc.record({
      limit: fc.integer({ min: 1, max: 9 }),
      max_bytes: fc.integer({ min: 1, max: 900 }),
      from: fc.constantFrom("a", undefined),
    }),
    async ({ a, b }, args) => {
      await using bridge = await open({ a: { items: a }, b: { items: b } });
      const pages = await pagesOf(bridge, args);
      const all = args.from ? a : [...a, ...b];
      const gaps = pages.flatMap(({ skipped = [] }) => skipped).reduce((n, s) => n + s.count, 0);
      assert.deepEqual(
        [new Set(found(pages)).size, found(pages).length, gaps],
        ["hit", "hit", "gap"].map((kind) => all.filter((item) => item === kind).length),
      );
    },
  );
  await fc.assert(property, { seed: 12, numRuns: 300 });
});

Deno.test("a provider that fails temporarily stays in the cursor", async () => {
  const sources = { a: { items: ["hit"] }, b: { items: ["hit", "hit"], fail: down } };
  await using bridge = await open(sources);
  const pages = await pagesOf(bridge, {}, () => sources.b.fail = undefined);
  assert.deepEqual(pages[0].errors.map(({ from, reason }) => [from, reason]), [[
    "b",
    "unreachable",
  ]]);
  assert.deepEqual(found(pages), ["a0", "b0", "b1"]);
});

Deno.test("pagination ends even if a provider stays down, and the last page reports it", async () => {
  await using bridge = await open({ a: { items: ["hit"] }, b: { fail: down } });
  const pages = await pagesOf(bridge, {});
  assert.deepEqual([found(pages), pages.length, pages.at(-1).errors.length], [["a0"], 4, 1]);
});

Deno.test("a permanent failure or an unsupported search is reported and not retried", async () => {
  await using bridge = await open({
    a: { items: ["hit"] },
    b: { fail: new BridgeError("provider_error", "No", { reason: "auth_failed" }) },
    c: { fail: new BridgeError("unsupported_operation", "No text search") },
  });
  const [page, ...rest] = await pagesOf(bridge, {});
  assert.deepEqual([found([page]), rest, page.errors.map(({ from }) => from)], [["a0"], [], ["b"]]);
  assert.deepEqual(page.skipped, [
    { from: "c", reason: "unsupported", count: 1, examples: [], suggestion: "No text search." },
  ]);
});

Deno.test("pending lists the providers that have not finished", async () => {
  const sources = {
    a: { items: ["hit"] },
    b: { items: ["hit", "hit", "hit"] },
    c: { items: ["hit"], fail: down },
  };
  await using bridge = await open(sources);
  const pages = await pagesOf(bridge, { limit: 2 }, () => sources.c.fail = undefined);
  assert.deepEqual(pages.map(({ pending }) => pending), [["b", "c"], ["b"], undefined]);
  assert.equal((await bridge.search({ from: "b", text: "x", limit: 1 })).pending, undefined);
});
