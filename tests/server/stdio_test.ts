// Checks that a stdio server really uses its two optimizations: the fast path and the stdin socket.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { CHECKOUT } from "../support/installed.ts";

/** Runs a module that answers each line of its input with a line of JSON. */
function converse(code) {
  const args = ["eval", `--config=${CHECKOUT}/deno.json`, code];
  const child = spawn(Deno.execPath(), args, { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const send = (message) => child.stdin.write(`${JSON.stringify(message)}\n`);
  return {
    send,
    ask: async (message) => (send(message), JSON.parse((await lines.next()).value)),
    [Symbol.asyncDispose]: () => (child.stdin.end(), once(child, "close")),
  };
}

const source = (path) => JSON.stringify(import.meta.resolve(`../../src/${path}`));

Deno.test("an ordinary tool call skips the MCP library, and an unusual one goes through it", async () => {
  // Only the fast path cancels through a controller of its own. The library passes a signal.
  await using server = converse(`
    import { readStdinChunks } from ${source("sandbox/pipe_reader.ts")};
    import { serveOnStdio } from ${source("server/stdio.ts")};
    import { createTools } from ${source("server/tools.ts")};
    const tools = createTools({}, (_call, run) => run(), []);
    tools.call = async (name, args, cancel) => ({ args, fast: cancel instanceof AbortController });
    await serveOnStdio(tools, readStdinChunks, new AbortController().signal);`);
  const rpc = (id, method, params) => ({ jsonrpc: "2.0", id, method, params });
  const clientInfo = { name: "test", version: "1" };
  await server.ask(
    rpc(1, "initialize", { protocolVersion: "2025-06-18", capabilities: {}, clientInfo }),
  );
  server.send(rpc(undefined, "notifications/initialized"));
  const call = { name: "ls", arguments: { path: "a" } };
  for (const [params, fast] of [[call, true], [{ ...call, extra: 1 }, false]]) {
    const text = JSON.stringify({ args: call.arguments, fast });
    assert.deepEqual(await server.ask(rpc(2, "tools/call", params)), {
      jsonrpc: "2.0",
      id: 2,
      result: { content: [{ type: "text", text }] },
    });
  }
});

Deno.test("a busy stdin switches from Deno.stdin to a socket, and loses nothing", async () => {
  await using reader = converse(`
    import { splitLines } from ${source("sandbox/channel.ts")};
    import { readStdinChunks } from ${source("sandbox/pipe_reader.ts")};
    const read = Deno.stdin.read.bind(Deno.stdin);
    let reads = 0;
    Deno.stdin.read = (buffer) => (reads++, read(buffer));
    await readStdinChunks(splitLines((line) => console.log(JSON.stringify({ line, reads }))));`);
  const counts = [];
  for (let i = 0; i < 40; i++) {
    const { line, reads } = await reader.ask(i);
    assert.equal(line, String(i));
    counts.push(reads);
  }
  assert.deepEqual(counts.slice(0, 3), [1, 2, 3]);
  assert.equal(counts[39], counts[20]);
});
