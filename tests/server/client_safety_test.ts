// Annotations and budgets that make MCP clients ask before a command and not truncate results.

import assert from "node:assert/strict";
import { folder } from "../support/folder.ts";
import { REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { makeProject } from "../support/project.ts";

Deno.test("query is not marked read-only if it can run an SSH command", async () => {
  const files = { type: "filesystem", uri: "file://.", allow: ["query"] };
  const box = { type: "ssh", uri: "ssh://me@127.0.0.1/srv", commands: { restart: "true" } };
  for (const [allow, readOnlyHint] of [[["query"], false], [[], true]]) {
    await using mcp = await serveStdio(
      makeProject({ providers: { files, box: { ...box, allow } } }),
    );
    const { tools } = await mcp.client.listTools();
    const annotationsOf = (tool) => tools.find(({ name }) => name === tool).annotations;
    assert.deepEqual(annotationsOf("query"), { readOnlyHint, destructiveHint: !readOnlyHint });
    assert.equal(annotationsOf("read").readOnlyHint, true);
  }
});

for (const transport of ["stdio", "http"]) {
  Deno.test(`${transport}: Codex and Gemini CLI get pages of 30,000 bytes by default`, async () => {
    const project = folder({ big: `${"word ".repeat(100)}\n`.repeat(1000) });
    await using server = transport === "http" ? await serveHttp(project) : undefined;
    const budgets = { "codex-mcp-client": 30_000, "gemini-cli-mcp-client": 30_000, other: 40_000 };
    for (const revision of REVISIONS) {
      for (const [client, budget] of Object.entries(budgets)) {
        await using mcp = await (server?.mcp(revision, client) ??
          serveStdio(project, revision, client));
        for (
          const [tool, args, expected] of [
            ["read", { path: "big" }, budget],
            ["search", { text: "word", limit: 1000 }, budget],
            ["read", { path: "big", max_bytes: 50_000 }, 50_000],
          ]
        ) {
          const size = Buffer.byteLength(JSON.stringify(await mcp.call(tool, args)));
          assert.ok(size <= expected && size > expected - 1000, `${client} ${revision}: ${size}`);
        }
      }
    }
  });
}
