// Linux's virtual files.

import assert from "node:assert/strict";
import { makeProject } from "../../support/project.ts";

Deno.test("a /proc file that reports no size is not treated as empty", async () => {
  const files = { type: "filesystem", uri: "file:///proc/sys/kernel/random" };
  await using bridge = await makeProject({ providers: { files } }).open();
  await assert.rejects(bridge.read({ from: "files", path: "boot_id" }), {
    code: "unsupported_operation",
    message: /boot_id.*size/,
  });
  const { entries } = await bridge.ls({ from: "files" });
  const { hits, skipped } = await bridge.search({ from: "files", text: "in none of them" });
  assert.deepEqual([hits, skipped.map(({ reason, count }) => [reason, count])], [[], [
    ["unreadable", entries.length],
  ]]);
});
