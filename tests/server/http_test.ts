// The HTTP server: access control, bad requests and cache freshness.

import assert from "node:assert/strict";
import { request } from "node:http";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { makeProject, writeFiles } from "../support/project.ts";
import { freePort, sleep, startSilentServer, until } from "../support/servers.ts";

const newProject = (more) =>
  makeProject({
    providers: { files: { type: "filesystem", uri: "file://./docs", ...more } },
    files: { "docs/a": "one", "docs/sub/b": "" },
  });
const from = "files";

/** Returns the status of a request. Uses node:http, because fetch cannot set the Host header. */
function statusOf(url, headers, method = "GET") {
  return new Promise((resolve, reject) => {
    request(
      url,
      { method, headers, agent: false },
      (response) => response.resume().on("end", () => resolve(response.statusCode)),
    ).on("error", reject).end();
  });
}

Deno.test("bad requests get the right status, and the server keeps running", async () => {
  await using server = await serveHttp(newProject(), {
    args: ["--port", "0", "--allow-host", "bridge.example.test"],
  });
  const { url, headers, post } = server;
  const tools = `${url}mcp/v1/tools`;
  assert.deepEqual(await (await fetch(`${url}mcp/v1/health`)).json(), { status: "ok" });
  for (
    const [path, method] of [
      ["mcp", "POST"],
      ["mcp/v1/tools", "GET"],
      ["mcp/v1/tools/ls", "POST"],
      ["mcp/v1/providers", "GET"],
    ]
  ) {
    for (
      const wrong of [{}, { authorization: "Bearer wrong" }, { authorization: `Bearer ${TOKEN}x` }]
    ) assert.equal(await statusOf(url + path, wrong, method), 401);
  }
  const foreign = [
    { host: "other.test" },
    { host: "other.test", origin: "http://other.test" },
    { host: "localhost.other.test" },
    { origin: "https://other.test" },
    { origin: "null" },
    { origin: "http://127.0.0.1:1" },
  ];
  for (const more of foreign) {
    assert.equal(await statusOf(tools, { ...headers, ...more }), 403, JSON.stringify(more));
  }
  const own = [{ origin: url.slice(0, -1) }, { origin: "chrome-extension://abcdef" }, {
    origin: "moz-extension://1-2",
  }, { host: "bridge.example.test", origin: "https://bridge.example.test" }];
  for (const more of own) {
    assert.equal(await statusOf(tools, { ...headers, ...more }), 200, JSON.stringify(more));
  }
  assert.equal(await statusOf(tools, { origin: "chrome-extension://abcdef" }), 401);

  const outcome = async (...args) =>
    await post(...args).then(({ status, json }) => [status, json.error.code]);
  assert.deepEqual(await outcome("ls", "{ nope"), [400, "parse_error"]);
  assert.deepEqual(await outcome("ls", "[".repeat(100_000)), [400, "parse_error"]);
  assert.deepEqual(await outcome("nope", {}), [404, "unknown_command"]);
  assert.deepEqual(await outcome("read", { from, path: "none" }), [404, "provider_error"]);
  assert.deepEqual(await outcome("read", { from, path: ".env" }), [403, "path_excluded"]);
  const huge = "x".repeat(16 * 2 ** 20 + 1);
  assert.deepEqual(await outcome("ls", huge), [413, "limit_exceeded"]);
  assert.deepEqual(await outcome("ls", "", { body: new Response(huge).body }), [
    413,
    "limit_exceeded",
  ]);
  const malformed = await fetch(`${url}mcp`, { method: "POST", headers, body: "{ nope" });
  assert.deepEqual([malformed.status, (await malformed.json()).error.code], [400, -32700]);
  assert.equal(await statusOf(`${tools}/ls`, headers), 405);
  assert.equal((await server.call("read", { from, path: "a" })).data.content, "one");
  assert.deepEqual(server.logs.filter(({ event }) => !event), []);
  assert.ok(!JSON.stringify(server.logs).includes(TOKEN));
});

Deno.test("a request can check one provider, and shorten the timeout but not extend it", async () => {
  using silent = startSilentServer();
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./docs" },
      hung: { type: "qdrant", uri: `qdrant://127.0.0.1:${silent.port}` },
    },
    keys: { audit: ".bridge" },
    files: { "docs/a": "one" },
  });
  await using server = await serveHttp(project, { args: ["--port", "0", "--timeout", "6"] });
  const health = async (query) =>
    await (await fetch(`${server.url}mcp/v1/providers?${query}`, { headers: server.headers }))
      .json();
  const { providers } = await health("from=files");
  assert.deepEqual([Object.keys(providers), providers.files.connected], [["files"], true]);
  const [record] = (await project.ok("log")).calls;
  assert.deepEqual([record.verb, record.from, record.sources], ["status", "files", undefined]);
  assert.equal((await health("from=other")).error.code, "provider_not_found");
  assert.equal((await health("timeout=0")).error.code, "invalid_value");

  const [short, long, search] = await Promise.all([
    health("from=hung&timeout=1"),
    health("from=hung&timeout=600"),
    server.post("ls?timeout=2", { from: "hung" }),
  ]);
  assert.deepEqual(
    [short.providers.hung, long.providers.hung, search.json.error].map(({ message }) => message),
    [1, 6, 2].map((seconds) => `Timed out after ${seconds} s`),
  );
});

Deno.test("without BRIDGE_TOKEN a token is generated and logged, and only loopback is served", async () => {
  const project = newProject();
  await using server = await serveHttp(project, { env: {} });
  const token = new URL(server.logs[0].open).hash.replace("#token=", "");
  assert.equal(
    await statusOf(`${server.url}mcp/v1/tools`, { authorization: `Bearer ${token}` }),
    200,
  );
  const wide = ["serve", "--transport", "http", "--host", "0.0.0.0"];
  await project.fails("missing_required", ...wide, "--allow-host", "a.test");
  await project.fails("missing_required", ...wide, { env: { BRIDGE_TOKEN: TOKEN } });
  await project.fails(
    "io_error",
    "serve",
    "--transport",
    "http",
    "--port",
    new URL(server.url).port,
  );
});

Deno.test("a pinned command serves HTTP on its reserved port, and on no other", async () => {
  const project = newProject();
  const listen = `127.0.0.1:${freePort()}`;
  const pinned = await project.pin("--listen", listen);
  assert.match(Deno.readTextFileSync(pinned.command), new RegExp(` --allow-net=${listen} `));
  await using server = await serveHttp(project, { command: pinned.command, args: [] });
  assert.equal(server.url, `http://${listen}/`);
  assert.equal((await server.call("read", { from, path: "a" })).data.content, "one");
  const port = freePort();
  const { actions } = await pinned.fails(
    "sandbox_denied",
    "serve",
    "--transport",
    "http",
    "--port",
    `${port}`,
  );
  assert.ok(actions[0].endsWith(`--listen 127.0.0.1:${port}`));
});

Deno.test("a file is never served stale, and cached listings are invalidated", async () => {
  const project = newProject({ allow: ["write"] });
  await using server = await serveHttp(project);
  const path = (name) => project.path("docs", name);
  const read = async () => (await server.post("read", { from, path: "a" })).json.data?.content;
  const listing = async (args) =>
    (await server.call("ls", { from, recursive: true, ...args })).entries.map(({ path, size }) =>
      `${path} ${size ?? ""}`.trim()
    ).join();
  const steps = [
    [() => Deno.writeTextFileSync(path("a"), "two"), "two", "a 3,sub,sub/b 0"],
    [() => Deno.writeTextFileSync(path("sub/b"), "grown"), "two", "a 3,sub,sub/b 5"],
    [() => Deno.renameSync(path("sub/b"), path("a")), "grown", "a 5,sub"],
    [() => Deno.renameSync(path("a"), path("sub/c")), undefined, "sub,sub/c 5"],
    [() => Deno.renameSync(path("sub"), path("moved")), undefined, "moved,moved/c 5"],
    [() => writeFiles(path("sub"), { d: "" }), undefined, "moved,moved/c 5,sub,sub/d 0"],
    [() => writeFiles(path("sub"), { e: "" }), undefined, "moved,moved/c 5,sub,sub/d 0,sub/e 0"],
    [
      () => (Deno.renameSync(path(""), project.path("old")), writeFiles(path(""), { a: "new" })),
      "new",
      "a 3",
    ],
    [() => writeFiles(path(""), { b: "" }), "new", "a 3,b 0"],
    [() => Deno.removeSync(path("a")), undefined, "b 0"],
  ];
  for (const [change, content, expected] of steps) {
    await sleep(20);
    await Promise.all([read(), listing()]);
    change();
    assert.equal(await read(), content);
    assert.equal(await listing({ fresh: true, limit: 99 }), expected);
    await until(async () => await listing() === expected, `the listing ${expected}`, 3000);
  }
  await server.call("write", { from, path: "c", content: "" });
  assert.equal(await listing(), "b 0,c 0");
});

Deno.test("an event stream's headers and result are sent in one write", async () => {
  const project = newProject();
  writeFiles(project.path("docs"), { long: `${"x".repeat(4000)}the end` });
  await using server = await serveHttp(project);
  const { host, hostname, port } = new URL(server.url);
  const params = { name: "read", arguments: { from, path: "long" } };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params });
  const message = [
    "POST /mcp HTTP/1.1",
    `host: ${host}`,
    `authorization: Bearer ${TOKEN}`,
    "accept: application/json, text/event-stream",
    "content-type: application/json",
    `content-length: ${body.length}`,
    "",
    body,
  ].join("\r\n");
  // Two writes may arrive as one, but not every time.
  for (let i = 0; i < 200; i++) {
    using socket = await Deno.connect({ hostname, port: Number(port) });
    await socket.write(new TextEncoder().encode(message));
    const buffer = new Uint8Array(65_536);
    const first = new TextDecoder().decode(buffer.subarray(0, await socket.read(buffer)));
    assert.match(first, /content-type: text\/event-stream.*\ndata: .*the end.*\n\n/s);
  }
});
