// The contract tests of `search`.

import assert from "node:assert/strict";
import type { SearchArguments } from "../contract/arguments.ts";
import type { Hit, SearchResult } from "../contract/values.ts";
import type { Bridge } from "../library.ts";
import { allPages, rejects } from "./assertions.ts";
import { type ContractFixture, from, type Register } from "./fixture.ts";

export async function allHits(bridge: Bridge, args: SearchArguments): Promise<Hit[]> {
  return (await allPages(bridge.search, { from, ...args })).flatMap(({ hits }) => hits);
}

function skippedTotals(pages: SearchResult[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const { reason, count } of pages.flatMap(({ skipped = [] }) => skipped)) {
    counts[reason] = (counts[reason] ?? 0) + count;
  }
  return counts;
}

export function searchTests(test: Register, { definition, search }: ContractFixture): void {
  assert.ok(search, 'The provider has search, so the fixture needs "search"');

  test("search paginates, and its paths can be read", async (bridge) => {
    const { hits } = await bridge.search({ from, ...search, limit: 12 });
    assert.ok(hits.length >= 3, `Expected at least 3 hits, got ${JSON.stringify(hits)}`);
    const first = await bridge.search({ from, ...search, limit: 2 });
    const rest = await bridge.search({ from, ...search, limit: 10, cursor: first.next_cursor });
    assert.deepEqual([...first.hits, ...rest.hits], hits);
    for (const hit of hits.slice(0, 3)) {
      assert.equal(hit.from, from);
      assert.equal(typeof hit.snippet, "string");
      await bridge.read({ from, path: hit.path });
    }
  });

  test("a hit's context is what read returns for those lines", async (bridge) => {
    const { hits } = await bridge.search({ from, ...search, context: 1, limit: 4 });
    assert.ok(hits.length >= 3);
    for (const { path, line, context, context_line } of hits) {
      if (line === undefined) {
        assert.equal(context, undefined);
        continue;
      }
      const first = Math.max(1, line - 1);
      const { content } = (await bridge.read({ from, path, lines: `${first}:${line + 1}` })).data;
      const expected = String(content).replaceAll("\r\n", "\n").replace(/\n$/, "");
      assert.deepEqual([context, context_line], [expected, first]);
    }
  });

  test("small pages report each skipped item as often as one large page does", async (bridge) => {
    const args = { from, ...search, path: undefined };
    const whole = await allPages(bridge.search, { ...args, limit: 100_000 });
    const hits = whole.flatMap(({ hits }) => hits);
    const pages = await allPages(bridge.search, { ...args, limit: Math.ceil(hits.length / 5) });
    assert.ok(pages.length > 1);
    assert.deepEqual(pages.flatMap(({ hits }) => hits), hits);
    assert.deepEqual(skippedTotals(pages), skippedTotals(whole));
    assert.ok(pages.slice(1).every(({ names }) => !names));
  });

  test("count adds up the hits of each file or table", async (bridge) => {
    if (definition.vectors) {
      return void await rejects(
        bridge.search({ from, ...search, count: true }),
        search.text ? "unsupported_operation" : "argument_conflict",
      );
    }
    // A keyword search has one hit for each line only with regex.
    const byLine = definition.semantic && { regex: true, text: RegExp.escape(search.text) };
    const hits = await allHits(bridge, { ...search, ...byLine, limit: 100_000 });
    const ownerOf = ({ path }: Hit): string =>
      definition.reads === "rows" ? path.split("/")[0]! : path;
    const expected = [...Map.groupBy(hits, ownerOf)]
      .map(([path, { length }]) => ({ from, path, count: length }));
    for (const limit of [undefined, Math.ceil(expected.length / 3)]) {
      const counts = await allHits(bridge, { ...search, count: true, limit });
      assert.deepEqual(new Set(counts), new Set(expected));
    }
  });
}
