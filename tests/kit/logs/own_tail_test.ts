// Bridge's own implementation of tail, for runtimes whose tail is buggy.

import assert from "node:assert/strict";
import { logWindow, withOwnTail } from "../../../src/kit/logs/read.ts";

/** Returns the last lines of a log that is rotated away once it has been read. */
async function tailOf(texts, tail) {
  const scan = async (query, take) => {
    assert.equal(query.tail, undefined);
    for (const text of texts.splice(0)) await take([{ time: "", text, entries: 1 }]);
  };
  const { bytes, more } = await logWindow(withOwnTail(scan), { tail });
  return [new TextDecoder().decode(bytes), more];
}

Deno.test("a tail is complete even if the log rotates right after it is read", async () => {
  assert.deepEqual(await tailOf(["a\n", "b\n", "c\n"], 2), ["b\nc\n", true]);
  assert.deepEqual(await tailOf(["a\n", "b\n"], 2), ["a\nb\n", false]);
});

Deno.test("a tail that is too large is refused, but large lines before it do no harm", async () => {
  const large = Array(100).fill(`${"x".repeat(2 ** 20)}\n`);
  await assert.rejects(tailOf([...large, "a\n"], 90), { code: "limit_exceeded" });
  assert.deepEqual(await tailOf([...large, ...Array(91).fill("a\n")], 90), [
    "a\n".repeat(90),
    true,
  ]);
});
