// The helpers that start servers for the other tests.

import assert from "node:assert/strict";
import { startProcess, untilReady } from "./support/servers.ts";

const start = (script) => startProcess("/bin/sh", ["-c", script]);

Deno.test("a server that exits before it is ready fails with its own output", async () => {
  await assert.rejects(
    untilReady(start("echo starting; echo unknown setting >&2; exit 3"), () => false),
    /sh exited with code 3\nOutput of sh:\nstarting\nunknown setting/,
  );
});

Deno.test("a server that never becomes ready fails with its own output", async () => {
  const server = start("echo waiting for a lock; exec sleep 60");
  await untilReady(server, server.output);
  await assert.rejects(untilReady(server, () => false, 50), /Gave up.*waiting for a lock/s);
  await server.stop();
});
