// The tools, as real clients see and call them.

import assert from "node:assert/strict";
import { verbStep } from "../../src/contract/actions.ts";
import { BridgeError } from "../../src/contract/errors.ts";
import { toToolError } from "../../src/server/tool_errors.ts";
import { serveHttp, serveStdio } from "../support/mcp.ts";
import { execute, makeProject, makeSqlite } from "../support/project.ts";
import { freePort } from "../support/servers.ts";

const files = { type: "filesystem", uri: "file://./data", allow: ["write", "delete"] };
const db = { type: "sqlite", uri: "sqlite://./t.db", allow: ["query", "write"] };
const points = { type: "qdrant", uri: `qdrant://127.0.0.1:${freePort()}` };

function projectOf(providers) {
  const project = makeProject({ providers, files: { "data/a.txt": "one\ntwo\n" } });
  makeSqlite(
    project.path("t.db"),
    "CREATE TABLE t (id integer PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a'), (9007199254740993, 'b')",
  );
  return project;
}

async function toolsOf(providers) {
  await using server = await serveStdio(projectOf(providers));
  const { tools } = await server.client.listTools();
  return Object.fromEntries(tools.map((tool) => [tool.name, tool]));
}

// The keywords that each vendor's reference lists: "Supported schemas" of OpenAI's Structured
// Outputs, "JSON Schema limitations" of Claude's, and the Schema of a Gemini FunctionDeclaration.
const COMMON = ["type", "description", "enum", "items", "properties", "required"];
const VENDORS = {
  openai: {
    name: /^[\w-]{1,64}$/,
    keywords: [...COMMON, "anyOf", "pattern", "format", "minimum", "maximum", "minItems"],
  },
  claude: { name: /^[\w-]{1,64}$/, keywords: [...COMMON, "anyOf", "const", "default", "format"] },
  gemini: { name: /^[a-z_][\w.-]{0,63}$/i, keywords: [...COMMON, "format", "nullable"] },
};

function faults(schema, rules, at) {
  const { type, items, properties = {}, enum: choices } = schema;
  // Strict modes require a nested object to list all its keys, so only the root may be an object.
  const types = at.includes(".") ? ["string", "integer", "number", "boolean", "array"] : ["object"];
  return [
    ...Object.keys(schema).filter((keyword) => !rules.keywords.includes(keyword)),
    ...types.includes(type) ? [] : ["type"],
    ...type === "array" && !items ? ["items"] : [],
    ...choices && (type !== "string" || !choices.length || choices.includes("")) ? ["enum"] : [],
    ...Object.keys(properties).filter((name) => !/^[a-z_]\w{0,63}$/i.test(name)),
  ].map((fault) => `${at}: ${fault}`).concat(
    Object.entries({ ...properties, ...(items && { items }) })
      .flatMap(([name, inner]) => faults(inner, rules, `${at}.${name}`)),
  );
}

Deno.test("every schema follows the rules of OpenAI, Claude and Gemini", async () => {
  const tools = Object.values(await toolsOf({ files, db, points }));
  assert.equal(tools.length, 9);
  for (const rules of Object.values(VENDORS)) {
    for (const { name, inputSchema } of [...tools, ...Object.values(await toolsOf({}))]) {
      assert.match(name, rules.name);
      assert.deepEqual(faults(inputSchema, rules, name), []);
    }
  }
  const unfit = { type: "object", properties: { a: { type: "array", items: {}, minItems: 1 } } };
  assert.deepEqual(faults(unfit, VENDORS.gemini, "t"), ["t.a: minItems", "t.a.items: type"]);
  const usual = tools.filter(({ name }) => ["ls", "read", "search", "describe"].includes(name));
  assert.ok(JSON.stringify({ tools: usual }).length < 6500);
});

Deno.test("a tool lists the providers' names, and only arguments that one of them supports", async () => {
  const listed = (tools) =>
    ["read.lines", "read.where", "search.context", "search.vector"].filter((path) => {
      const [tool, name] = path.split(".");
      return name in tools[tool].inputSchema.properties;
    });
  assert.deepEqual(listed(await toolsOf({ files })), [
    "read.lines",
    "read.where",
    "search.context",
  ]);
  const rows = await toolsOf({ db, points });
  assert.deepEqual(listed(rows), ["read.where", "search.vector"]);
  assert.deepEqual(rows.read.inputSchema.properties.from.enum, ["db", "points"]);
});

Deno.test("placeholders in unused arguments do not change the result", async () => {
  const project = projectOf({ files, db, points });
  await using server = await serveStdio(project);
  const { tools } = await server.client.listTools();
  const EMPTY = { string: "", integer: 0, boolean: false, array: [] };
  const calls = [
    ["ls", { from: "files", limit: 9, sort: "name" }],
    ["read", { from: "files", path: "a.txt", limit: 9 }],
    ["read", { from: "db", path: "t", limit: 9 }],
    ["search", { from: "files", text: "two", limit: 9 }],
    ["describe", { from: "db", path: "t" }],
    ["query", { from: "db", statement: "SELECT 1 AS n", limit: 9 }],
    ["write", { from: "files", path: "b.txt", content: "", dry_run: true }],
    ["edit", { from: "files", path: "a.txt", old: "one", new: "", dry_run: true }],
    ["delete", { from: "files", path: "a.txt", dry_run: true }],
  ];
  for (const [name, args] of calls) {
    const { properties } = tools.find((tool) => tool.name === name).inputSchema;
    const { cached_age_s: _, ...plain } = await server.call(name, args);
    for (const fill of [() => null, ({ type }) => EMPTY[type]]) {
      const filler = Object.entries(properties).map(([key, schema]) => [key, fill(schema)]);
      const filled = { ...Object.fromEntries(filler), ...args };
      if (name === "search") filled.vector = [0, 0];
      const { cached_age_s: _, ...answer } = await server.call(name, filled);
      assert.deepEqual(answer, plain, name);
    }
  }
  const blind = { from: "files", path: "a.txt", content: "x", if_match: "" };
  await server.fails("conflict", "write", blind);
  await server.fails("conflict", "write", { ...blind, overwrite: true });
  assert.equal(project.text("data/a.txt"), "one\ntwo\n");
});

Deno.test("numbers, booleans and lists are accepted as strings, and limit 0 gets a notice", async () => {
  await using server = await serveStdio(projectOf({ files, db }));
  const content = async (name, args) => (await server.call(name, args)).data.content;
  const table = { from: "db", path: "t" };
  const strings = { limit: "1", fields: '["v"]', sort: '["id:desc"]', fresh: "true" };
  assert.deepEqual(await content("read", { ...table, ...strings, count: "false" }), [{ v: "b" }]);
  assert.deepEqual(await content("read", { ...table, where: '["id>1"]', count: "true" }), {
    count: 1,
  });
  assert.equal(await content("read", { from: "files", path: "a.txt", tail: "1" }), "two\n");
  const second = { from: "files", path: "a.txt", lines: 2, fields: [""] };
  assert.equal(await content("read", second), "two\n");
  const statement = "SELECT v, typeof(?2) AS type FROM t WHERE id = ?1";
  assert.deepEqual(
    await content("query", { from: "db", statement, params: "[9007199254740993, 5]" }),
    [{ v: "b", type: "integer" }],
  );
  await server.call("write", { from: "db", path: "t/2", content: '{"v":"[1]"}' });
  assert.equal((await content("read", { from: "db", path: "t/2" })).v, "[1]");
  await server.fails("invalid_value", "read", { ...table, limit: "many" });
  await server.fails("invalid_value", "delete", { from: "files", path: "a.txt", dry_run: "yes" });

  const rows = await server.call("read", { ...table, limit: 0 });
  assert.deepEqual(rows.data.content, []);
  assert.match(rows.metadata.notice, /"limit": 0/);
  assert.match((await server.call("ls", { from: "files", limit: "0" })).notice, /"limit": 0/);
  assert.match((await server.call("search", { text: "two", limit: 0 })).notice, /"limit": 0/);
});

Deno.test("from is optional when there is one provider", async () => {
  await using server = await serveStdio(projectOf({ db }));
  assert.deepEqual((await server.call("read", { path: "t", count: true })).data.content, {
    count: 2,
  });
  assert.equal((await server.call("describe", { path: "t" })).sql_name, '"t"');
  assert.equal((await server.call("describe")).providers.length, 1);
});

Deno.test("errors suggest tool calls, and keep shell commands only for non-tool steps", async () => {
  await using server = await serveStdio(projectOf({ files, db }));
  const errors = [
    await server.fails("provider_error", "read", { path: "a.txt" }),
    await server.fails("provider_error", "read", { from: "db", path: "nothing" }),
    await server.fails("provider_error", "read", { from: "files", path: "." }),
    await server.fails("provider_error", "read", { from: "files", path: "b.txt" }),
  ];
  assert.doesNotMatch(JSON.stringify(errors), /--|bridge /);
  assert.ok(errors[1].suggestion.endsWith(' ls {"from":"db"}'));
  for (const path of ["it's $& here", "--from", "a\nb"]) {
    const steps = [verbStep("read", "f", path), { argv: ["install"] }];
    const { suggestion, actions: kept } = toToolError(new BridgeError("io_error", "", { steps }));
    assert.deepEqual(JSON.parse(/\bread (\{.*)$/.exec(suggestion)[1]), { from: "f", path });
    assert.deepEqual(kept, ["bridge install"]);
  }
});

const rpc = (id, method, params) =>
  `{"jsonrpc":"2.0",${id ? `"id":${id},` : ""}"method":"${method}","params":${params}}`;
const HELLO = rpc(
  1,
  "initialize",
  '{"protocolVersion":"2025-03-26","capabilities":{},"clientInfo":{"name":"t","version":"0"}}',
);
const exactQuery = (id) =>
  rpc(
    id,
    "tools/call",
    '{"name":"query","arguments":{"statement":"SELECT v FROM t WHERE id = ?","params":[9007199254740993]}}',
  );
const rowsOf = ({ result }) => JSON.parse(result.content[0].text).data.content;

Deno.test("stdio answers a batch with one array, and keeps the numbers in it exact", async () => {
  const project = projectOf({ db });
  const cancelled = rpc(0, "notifications/cancelled", '{"requestId":5}');
  const stdin = [
    HELLO,
    `[${rpc(0, "notifications/initialized", "{}")}]`,
    `[${exactQuery(2)},${rpc(3, "ping", "{}")},7,{"id":{}},${exactQuery(5)},${cancelled}]`,
    "[]",
  ].join("\n");
  const { stdout } = await execute(project.command, ["serve"], {
    stdin: `${stdin}\n`,
    lines: 3,
    cwd: project.dir,
  });
  const replies = stdout.trim().split("\n").map((line) => JSON.parse(line));
  const invalid = { jsonrpc: "2.0", error: { code: -32600, message: "Invalid request" } };
  assert.deepEqual(replies.filter((reply) => !Array.isArray(reply) && reply.id !== 1), [invalid]);
  const [batch, ...others] = replies.filter(Array.isArray);
  assert.deepEqual([batch.length, others], [4, []]);
  assert.deepEqual(batch.filter(({ error }) => error), [invalid, invalid]);
  assert.deepEqual(batch.find(({ id }) => id === 3).result, {});
  assert.deepEqual(rowsOf(batch.find(({ id }) => id === 2)), [{ v: "b" }]);
});

Deno.test("HTTP keeps the numbers in a batch exact, and omits the id of a parse error", async () => {
  await using server = await serveHttp(projectOf({ db }));
  const headers = {
    ...server.headers,
    "content-type": "application/json",
    accept: "application/json, text/event-stream",
  };
  const post = async (body) =>
    await (await fetch(`${server.url}mcp`, { method: "POST", headers, body })).text();
  const events = (await post(`[${exactQuery(1)},${exactQuery(2)}]`)).match(/(?<=^data: ).+/gm);
  assert.deepEqual(events.map((event) => rowsOf(JSON.parse(event))), [[{ v: "b" }], [{ v: "b" }]]);
  assert.deepEqual(Object.keys(JSON.parse(await post("{"))), ["jsonrpc", "error"]);
});

Deno.test("a call that is interrupted by stdin closing still gets a reply", async () => {
  const project = projectOf({ db });
  const statement =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n";
  const endless = (id) =>
    rpc(id, "tools/call", JSON.stringify({ name: "query", arguments: { statement } }));
  // The first arrives before the handshake completes, so it does not take the fast path.
  const stdin = [HELLO, endless(2), rpc(0, "notifications/initialized", "{}"), endless(3)];
  const { stdout } = await execute(project.command, ["serve"], {
    stdin: stdin.join("\n"),
    cwd: project.dir,
  });
  const replies = stdout.trim().split("\n").map((line) => JSON.parse(line)).slice(1);
  assert.deepEqual(
    replies.map(({ id, result }) => [id, JSON.parse(result.content[0].text).error.code]).sort(),
    [[2, "timeout"], [3, "timeout"]],
  );
});
