// Paging through a large folder.

import assert from "node:assert/strict";
import { treeVerbs } from "../../../src/kit/files/verbs.ts";
import { bridgeOf } from "../../support/plain.ts";
import { allPages } from "../../support/project.ts";

/** One folder of 3,000 files, which counts how often it is listed. */
async function largeFolder() {
  const state = {
    names: Array.from({ length: 3000 }, (_, i) => `f${1000 + i}`),
    modified: "2026-01-01T00:00:00.000Z",
    listings: 0,
  };
  const tree = {
    find: () => ({ path: "", real: "/", isFolder: true }),
    list() {
      state.listings++;
      return state.names.toReversed().map((path) => ({ path, real: path, isFolder: false }));
    },
    details: () => ({ updated_at: state.modified }),
  };
  const bridge = await bridgeOf({ p: treeVerbs(tree, { from: "p" }) });
  return { state, ls: (args) => bridge.ls({ from: "p", limit: 100, ...args }) };
}

Deno.test("ls reads a large folder once for all its pages, and again for a first page", async () => {
  const { state, ls } = await largeFolder();
  for (const [i, recursive] of [false, true].entries()) {
    const pages = await allPages(ls, { recursive });
    assert.deepEqual(pages.flatMap(({ entries }) => entries.map(({ path }) => path)), state.names);
    assert.equal(state.listings, i + 1);
  }
});

Deno.test("a later page of ls sees a change to the folder", async () => {
  const { state, ls } = await largeFolder();
  const { next_cursor: cursor } = await ls();
  state.names.splice(100, 1, "f1099b");
  state.modified = "2026-01-01T00:00:01.000Z";
  const { entries } = await ls({ cursor, limit: 2 });
  assert.deepEqual(entries.map(({ path }) => path), ["f1099b", "f1101"]);
});
