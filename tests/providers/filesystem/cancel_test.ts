// Cleanup after a cancelled write. A command exits as soon as its engine closes, so these tests
// check immediately, without waiting for work in progress.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { folder, from } from "../../support/folder.ts";
import { until } from "../../support/servers.ts";

/** Starts a write whose content never ends, and waits until its temporary file exists. */
async function stuckWrite(path) {
  const project = folder({}, { allow: ["write"] });
  const bridge = await project.open();
  const names = () => readdirSync(project.path("data"), { recursive: true });
  const staging = () => names().filter((name) => name.endsWith(".tmp"));
  async function* content() {
    yield new Uint8Array(300_000);
    await new Promise(() => {});
  }
  const stop = new AbortController();
  const refused = assert.rejects(
    bridge.write({ from, path, content: content(), signal: stop.signal }),
    { name: "AbortError" },
  );
  await until(() => staging().length, "the write to start");
  return { bridge, names, staging, stop, refused };
}

Deno.test("files: cancelling a write removes its temporary file at once", async () => {
  const { bridge, staging, stop, refused } = await stuckWrite("f");
  await using _ = bridge;
  stop.abort();
  assert.deepEqual(staging(), []);
  await refused;
});

Deno.test("files: close waits for a cancelled write to remove the folders it created", async () => {
  const { bridge, names, stop, refused } = await stuckWrite("a/b/f");
  stop.abort();
  await refused;
  await bridge.close();
  assert.deepEqual(names(), [".keep"]);
});
