// The provider contract's tests of `ranked` and `exclude`.

import assert from "node:assert/strict";
import { allHits } from "../../src/testing/search_tests.ts";
import { serveStdio } from "./mcp.ts";
import { rejects } from "./project.ts";

const from = "it";

/** `definition` is the provider's type. The fixture's `search` gives at least 3 hits. */
export function searchContract(test, definition, { search, list = "", forbidden }) {
  test("exclude leaves a path out of listings and hits", async (bridge) => {
    const patternOf = (path) => `/${path.replace(/[^\w/]/g, "?")}`;
    const outside = (items, gone) =>
      items.filter(({ path }) => !`${path}/`.startsWith(`${gone}/`)).map(({ path }) => path);
    const { entries } = await bridge.ls({ from, path: list });
    const left = await bridge.ls({ from, path: list, exclude: [patternOf(entries[1].path)] });
    assert.deepEqual(left.entries.map(({ path }) => path), outside(entries, entries[1].path));

    const hits = await allHits(bridge, { ...search, limit: 1000 });
    const exclude = [patternOf(hits[0].path)];
    const others = await allHits(bridge, { ...search, exclude, limit: 1000 });
    assert.deepEqual(others.map(({ path }) => path).sort(), outside(hits, hits[0].path).sort());
  });

  test("ranked hits read back and paginate, or ranking is unsupported", async (bridge, project) => {
    const args = { from, path: search.path, text: `what is ${search.text} zzyzx`, ranked: true };
    if (definition.reads !== "files" && definition.type !== "github") {
      return void await rejects(bridge.search(args), "unsupported_operation");
    }
    const { hits } = await bridge.search({ ...args, limit: 5 });
    assert.ok(hits.length > 0);
    assert.deepEqual(hits, hits.toSorted((a, b) => b.score - a.score));
    for (const { path, line, view, snippet } of hits) {
      const { data } = await bridge.read({ from, path, view, lines: `${line}` });
      // A line in an unknown encoding is returned as bytes.
      const text = data.type === "binary" ? atob(data.content) : data.content;
      for (const word of snippet.match(/\w+/g)) assert.ok(text.includes(word), `${path}:${line}`);
    }
    const first = await bridge.search({ ...args, limit: 1 });
    const cursor = first.next_cursor;
    const rest = cursor ? (await bridge.search({ ...args, limit: 4, cursor })).hits : [];
    assert.deepEqual([...first.hits, ...rest], hits);
    if (forbidden) {
      const found = await allHits(bridge, { text: forbidden, ranked: true });
      assert.ok(!JSON.stringify(found).includes(forbidden));
    }
    await using mcp = await serveStdio(project);
    assert.deepEqual((await mcp.call("search", { ...args, limit: 5 })).hits, hits);
  });
}
