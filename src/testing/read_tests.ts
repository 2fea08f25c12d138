// The contract tests of `status`, `describe`, `ls` and `read`.

import assert from "node:assert/strict";
import type { ListArguments } from "../contract/arguments.ts";
import { jsonSize } from "../contract/json.ts";
import type { ReadResult } from "../contract/values.ts";
import { allPages, rejects } from "./assertions.ts";
import { type ContractFixture, from, type Register } from "./fixture.ts";

function contentOf(pages: ReadResult[]): unknown {
  const contents: unknown[] = pages.map(({ data }) => data.content);
  return pages[0]!.data.type === "text" ? contents.join("") : contents.flat();
}

function listTests(test: Register, { list = "", big, unreadable = [] }: ContractFixture): void {
  test("every listed path can be passed to ls or read", async (bridge) => {
    const { entries } = await bridge.ls({ from, path: list, recursive: true, limit: 60 });
    assert.ok(entries.length >= 3, "The fixture's list must have at least 3 entries");
    for (const { name, path, entry_type, size } of entries) {
      assert.ok(name && path && entry_type);
      if (entry_type === "directory") assert.equal(size, undefined);
      if (unreadable.includes(path)) continue;
      // A template, such as users/{id}, stands for many paths.
      const isListed = entry_type === "directory" || entry_type === "template";
      await bridge[isListed ? "ls" : "read"]({ from, path, limit: 2 });
    }
  });

  test("cursors return each entry once, and are valid only for their own call", async (bridge) => {
    for (const order of [{}, { recursive: true }, { sort: "updated" }] as const) {
      const args = { from, path: list, ...order };
      const { entries: all, next_cursor } = await bridge.ls(args);
      assert.equal(next_cursor, undefined);
      const limit = Math.ceil(all.length / 7);
      const pages = await allPages(bridge.ls, { ...args, limit });
      assert.deepEqual(pages.flatMap(({ entries }) => entries), all);
      assert.ok(pages.every(({ entries }) => entries.length > 0 && entries.length <= limit));
      assert.equal((await bridge.ls({ ...args, limit: all.length })).next_cursor, undefined);
      const cursor = pages[0]!.next_cursor;
      await rejects(bridge.read({ from, path: big, cursor }), "invalid_cursor");
    }
    await rejects(bridge.ls({ from, path: list, cursor: "nonsense" }), "invalid_cursor");
  });

  test("depth returns the upper levels of a recursive listing", async (bridge) => {
    const paths = async (args: Partial<ListArguments>): Promise<string[]> =>
      (await allPages(bridge.ls, { from, path: list, ...args }))
        .flatMap(({ entries }) => entries.map(({ path }) => path));
    const all = await paths({ recursive: true });
    const levelOf = (path: string): number =>
      path.split("/").length - all[0]!.split("/").length + 1;
    const expected = all.filter((path) => levelOf(path) <= 2);
    assert.deepEqual(await paths({ depth: 2, limit: Math.ceil(expected.length / 3) }), expected);
  });
}

export function readTests(test: Register, fixture: ContractFixture): void {
  const { definition: { verbs }, big, missing } = fixture;

  test("it is healthy, and has the verbs that it declares", async (bridge) => {
    const { connected, message, warnings = [] } = (await bridge.status()).providers[from]!;
    assert.equal(connected, true, message);
    assert.deepEqual(warnings.filter((warning) => warning.includes("in its verbs")), []);
    if (verbs.includes("describe")) assert.notDeepEqual(await bridge.describe({ from }), {});
  });

  test("a missing item is not_found", async (bridge) => {
    await rejects(bridge.read({ from, path: missing }), "provider_error/not_found");
  });

  test("every page fits the budget, and the pages add up to the whole item", async (bridge) => {
    const whole = await bridge.read({ from, path: big, limit: 100_000 });
    assert.equal(whole.metadata.truncated, undefined);
    const max_bytes = Math.max(1500, Math.ceil(jsonSize(whole) / 9));
    const pages = await allPages(bridge.read, { from, path: big, max_bytes });
    assert.ok(pages.length > 2, "The fixture's big item is too small");
    for (const page of pages) {
      assert.ok(jsonSize(page) <= max_bytes, `${jsonSize(page)} is over ${max_bytes}`);
      assert.equal(page.metadata.truncated, page === pages.at(-1) ? undefined : true);
    }
    assert.deepEqual(contentOf(pages), contentOf([whole]));
  });

  if (verbs.includes("ls")) listTests(test, fixture);
}
