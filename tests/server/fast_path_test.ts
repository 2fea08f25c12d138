// The fast path, which handles ordinary tool calls on stdio without the MCP library.

import assert from "node:assert/strict";
import { createFastPath } from "../../src/server/fast_path.ts";
import { execute, makeProject } from "../support/project.ts";

const call = (id, params) => ({ jsonrpc: "2.0", id, method: "tools/call", params });
const INITIALIZED = { jsonrpc: "2.0", method: "notifications/initialized" };

Deno.test("a call gets the same reply with and without the library", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./data" } },
    files: { "data/a.txt": "é\n", "data/a.png": [0x89, 0x50, 0x4e, 0x47, 0, 0] },
  });
  const calls = [
    { name: "read", arguments: { from: "f", path: "a.txt" } },
    { name: "read", arguments: { from: "f", path: "a.png" } },
    { name: "read", arguments: { from: "f", path: "missing" } },
    { name: "nothing", arguments: {} },
  ];
  const messages = [
    {
      jsonrpc: "2.0",
      id: 0,
      method: "initialize",
      params: {
        protocolVersion: "2025-11-25",
        capabilities: {},
        clientInfo: { name: "t", version: "0" },
      },
    },
    INITIALIZED,
    ...calls.flatMap((params, i) => [
      call(`fast ${i}`, { ...params, _meta: { progressToken: i } }),
      call(`library ${i}`, { ...params, unusual: true }),
    ]),
  ];
  const { stdout } = await execute(project.command, ["serve", "--config", project.config], {
    stdin: messages.map((message) => JSON.stringify(message)).join("\n"),
  });
  const replies = stdout.trim().split("\n").map((line) => JSON.parse(line));
  const resultOf = (wanted) => replies.find(({ id }) => id === wanted).result;
  for (const i of calls.keys()) assert.deepEqual(resultOf(`fast ${i}`), resultOf(`library ${i}`));
  assert.deepEqual(
    calls.map((_, i) => resultOf(`fast ${i}`).isError ?? resultOf(`fast ${i}`).content[0].type),
    ["text", "image", true, true],
  );
});

Deno.test("anything unusual is left to the library", () => {
  const fastPath = createFastPath({ call: () => Promise.resolve("{}") }, () => {});
  const usual = { name: "ls", arguments: {} };
  assert.equal(fastPath(call(1, usual)), false);
  fastPath(INITIALIZED);
  assert.equal(fastPath(call(1, usual)), true);
  const unusual = [
    call(1.5, usual),
    call(undefined, usual),
    call(1, { name: "ls" }),
    call(1, { ...usual, task: {} }),
    call(1, { ...usual, _meta: { "io.modelcontextprotocol/protocolVersion": "2026-07-28" } }),
    { ...call(1, usual), jsonrpc: "1.0" },
  ];
  assert.deepEqual(unusual.filter(fastPath), []);
});
