import assert from "node:assert/strict";
import { memorySource } from "../../../src/content/bytes.ts";
import { walk } from "../../../src/kit/files/walk.ts";

Deno.test("a walk yields ignored siblings in small batches too", async () => {
  const names = [".gitignore", ...Array.from({ length: 5000 }, (_, i) => `${i}.log`)];
  const tree = {
    list: () => names.map((path) => ({ path, isFolder: false })),
    peek: () => memorySource("*.log"),
  };
  const call = { signal: new AbortController().signal, deadline: Infinity };
  const runs = await Array.fromAsync(
    walk(tree, { path: "", isFolder: true }, { recursive: true }, call),
  );
  assert.equal(runs.flat().filter(({ gap }) => gap?.reason === "ignored").length, 5000);
  assert.ok(runs.every(({ length }) => length <= 1000));
});
