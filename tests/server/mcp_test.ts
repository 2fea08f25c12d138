// The tools, called through the official MCP client on both transports.

import assert from "node:assert/strict";
import { connectStdio, REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { execute, makeProject, makeSqlite } from "../support/project.ts";

const PNG = Uint8Array.from([0x89, 0x50, 0x4e, 0x47, ...new Uint8Array(100_000)]);
const project = makeProject({
  providers: {
    files: {
      type: "filesystem",
      uri: "file://./docs",
      allow: ["write", "delete"],
      description: "The manual",
    },
    db: { type: "sqlite", uri: "sqlite://./app.db", allow: ["query"] },
  },
  files: { "docs/a.md": "hello", "docs/big.txt": "line\n".repeat(20_000), "docs/p.png": PNG },
});
makeSqlite(
  project.path("app.db"),
  "CREATE TABLE t (id INTEGER PRIMARY KEY); INSERT INTO t VALUES (9007199254740993)",
);
const printed = Object.values((await project.ok("serve", "--print-config")).mcpServers)[0];

async function driveEveryTool({ client, call, fails }, revision) {
  assert.equal(client.getNegotiatedProtocolVersion(), revision);
  assert.match(client.getInstructions().split("\n")[0], /\bfiles\b.*\bdb\b/);
  assert.match(client.getInstructions(), /files \(filesystem\): The manual\n- db \(sqlite\)/);
  const { tools } = await client.listTools();
  assert.deepEqual(
    tools.map((
      { name, annotations },
    ) => [name, annotations.readOnlyHint, annotations.destructiveHint]),
    [
      ...["ls", "read", "search", "describe", "query"].map((name) => [name, true, false]),
      ...["write", "edit", "delete", "move"].map((name) => [name, false, true]),
    ],
  );
  assert.equal((await call("describe")).providers.length, 2);
  assert.equal((await call("ls", { from: "files", since: "", fields: [] })).entries.length, 3);
  assert.equal((await call("search", { text: "HELLO" })).hits[0].path, "a.md");
  assert.deepEqual(
    (await call("query", { from: "db", statement: "SELECT ? AS a", params: [1] })).data.content,
    [{ a: 1 }],
  );
  assert.equal(
    (await call("write", { from: "files", path: "new", content: "x" })).status,
    "created",
  );
  const filled = { from: "files", path: "new", old: "x", new: "", append: "", all: false };
  assert.match((await call("edit", filled)).diff, /\n-x\n/);
  assert.equal((await call("move", { from: "files", path: "new", to: "newer" })).status, "moved");
  assert.equal((await call("delete", { from: "files", path: "newer" })).status, "deleted");

  const row = await client.callTool({ name: "read", arguments: { from: "db", path: "t" } });
  assert.deepEqual([
    row.content.length,
    row.structuredContent,
    row.content[0].text.includes('[{"id":9007199254740993}]'),
  ], [1, undefined, true]);
  const big = await client.callTool({
    name: "read",
    arguments: { from: "files", path: "big.txt" },
  });
  assert.ok(big.content[0].text.length <= 40_000 && big.content[0].text.length > 39_000);
  const image = await client.callTool({
    name: "read",
    arguments: { from: "files", path: "p.png" },
  });
  assert.deepEqual(image.content[0], {
    type: "image",
    mimeType: "image/png",
    data: PNG.toBase64(),
  });

  await fails("path_traversal", "read", { from: "files", path: "../bridge.yaml" });
  await fails("missing_required", "read", { from: "files" });
  assert.match((await fails("unknown_flag", "ls", { form: "files" })).suggestion, /"from"/);
  await fails("not_allowed", "delete", { from: "db", path: "t/1" });
}

for (const revision of REVISIONS) {
  Deno.test(`the official client drives every tool on stdio, under ${revision}`, async () => {
    await using mcp = await connectStdio(printed, revision);
    await driveEveryTool(mcp, revision);
  });

  Deno.test(`the official client drives every tool over HTTP, under ${revision}`, async () => {
    await using server = await serveHttp(project);
    await using mcp = await server.mcp(revision);
    await driveEveryTool(mcp, revision);
  });
}

Deno.test("by default there are four tools, in under 6,500 bytes", async () => {
  await using mcp = await serveStdio(
    makeProject({ providers: { f: { type: "filesystem", uri: "file://." }, bad: {} } }),
  );
  const list = await mcp.client.listTools();
  assert.deepEqual(list.tools.map(({ name }) => name), ["ls", "read", "search", "describe"]);
  assert.ok(JSON.stringify(list).length < 6500);
});

Deno.test("a cursor from one server process continues in another", async () => {
  await using first = await connectStdio(printed);
  await using second = await connectStdio(
    Object.values((await (await project.pin()).ok("serve", "--print-config")).mcpServers)[0],
  );
  const args = { from: "files", path: "big.txt", max_bytes: 70_000 };
  const head = await first.call("read", args);
  const rest = await second.call("read", { ...args, cursor: head.metadata.next_cursor });
  assert.equal(head.data.content + rest.data.content, project.text("docs/big.txt"));
});

Deno.test("stdio reports bad lines and continues, logs no content, and exits when stdin closes", async () => {
  const message = (id, method, params) =>
    `{"jsonrpc":"2.0","id":${id},"method":"${method}","params":${params}}`;
  const stdin = [
    message(
      1,
      "initialize",
      '{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"t","version":"0"}}',
    ),
    "{ not json",
    '{"id":7}',
    "x".repeat(17 * 2 ** 20),
    message(2, "tools/call", '{"name":"read","arguments":{"from":"files","path":"a.md"}}'),
    message(
      3,
      "tools/call",
      '{"name":"query","arguments":{"from":"db","statement":"SELECT count(*) AS n FROM t WHERE id = ?","params":[9007199254740993]}}',
    ),
  ].join("\n");
  const { code, stdout, stderr } = await execute(printed.command, printed.args, {
    stdin: `${stdin}\n`,
    lines: 6,
  });
  const replies = stdout.trim().split("\n").map((line) => JSON.parse(line));
  assert.equal(code, 0);
  assert.deepEqual(replies.filter(({ error }) => error).map(({ id, error }) => [id, error.code]), [
    [undefined, -32700],
    [7, -32600],
    [undefined, -32600],
  ]);
  assert.match(replies.find(({ id }) => id === 3).result.content[0].text, /\[\{"n":1\}\]/);
  const logs = stderr.trim().split("\n").map((line) => JSON.parse(line));
  // The two calls run concurrently.
  logs.sort((a, b) => String(b.verb).localeCompare(String(a.verb)));
  assert.partialDeepStrictEqual(logs, [{
    verb: "read",
    provider: "files",
    path: "a.md",
    outcome: "ok",
  }, { verb: "query", outcome: "ok" }]);
  assert.doesNotMatch(stderr, /hello|SELECT/);
});
