// Worker threads that start from a module's text.

import assert from "node:assert/strict";
import { startThread } from "../../src/runtime/worker.ts";
import { execute } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

Deno.test("a thread answers in order, including requests sent while it starts", async () => {
  const source = 'import { step } from "./step.ts"; export const handle = (n: number) => n + step;';
  const thread = startThread(source, { step: "export const step: number = 10;" });
  const replies = await Promise.all([1, 2, 3].map(thread.ask)).finally(thread.terminate);
  assert.deepEqual(replies, [11, 12, 13]);
});

Deno.test("a request is rejected if the thread's module or its handler throws", async () => {
  const failure = 'throw new Error("broken")';
  for (const source of [failure, `export function handle() { ${failure} }`]) {
    const thread = startThread(source);
    await assert.rejects(thread.ask(1).finally(thread.terminate), /broken/);
  }
});

Deno.test("the process does not keep the source of a thread that has ended", async () => {
  // 30 copies of this source take 30 MB.
  const script = `
    import { startThread } from "${import.meta.resolve("../../src/runtime/worker.ts")}";
    const source = "export const handle = () => 1; //" + "x".repeat(1e6);
    async function rssAfter(threads) {
      for (let i = 0; i < threads; i++) {
        const thread = startThread(source);
        await thread.ask().finally(thread.terminate);
        gc();
      }
      return Deno.memoryUsage().rss;
    }
    const before = await rssAfter(10);
    console.log((await rssAfter(30) - before) / 1e6);`;
  const { stdout, stderr } = await execute(
    Deno.execPath(),
    ["eval", "--no-config", "--v8-flags=--expose-gc", script],
    // With a fixed threshold, glibc returns large blocks to the system as soon as they are freed.
    { env: { DENO_DIR: tempDir(), MALLOC_MMAP_THRESHOLD_: "131072" } },
  );
  assert.ok(parseFloat(stdout) < 15, `RSS grew by ${stdout} MB. ${stderr}`);
});
