// Formats, damaged replies, error statuses and secrets.

import assert from "node:assert/strict";
import { createServer } from "node:net";
import { brotliCompressSync } from "node:zlib";
import { fixture, gzip } from "../../support/documents.ts";
import { makeProject, rejects } from "../../support/project.ts";
import { API_TOKEN, linkTo, paged, reply, startApi } from "../../support/rest_api.ts";

const from = "api";
const GZIPPED = { "content-encoding": "gzip" };
const utf8 = (text) => new TextEncoder().encode(text);

Deno.test("numbers keep their digits in a reply, a part, rows and SQL", async () => {
  const rows = [
    '{"id":9007199254740993,"rate":0.12345678901234567890}',
    '{"id":9223372036854775807,"rate":19.90}',
  ];
  const route = paged(
    rows,
    1,
    ([row], next) => reply(`[${row}]`, undefined, next ? linkTo(next) : {}),
  );
  await using api = startApi({ "/v1/rates": route });
  const project = api.project({ allow: ["query"] });
  for (
    const [args, expected] of [
      [["read", "rates"], `[${rows[0]}]`],
      [["read", "rates", "--part", "/0"], rows[0]],
      [["read", "rates", "--view", "rows"], `[${rows}]`],
      [["read", "rates", "--view", "rows", "--where", "id>9007199254740993"], `[${rows[1]}]`],
      [["query", "SELECT max(id) AS id FROM rates"], '[{"id":9223372036854775807}]'],
    ]
  ) {
    const { stdout, stderr } = await project.run(...args, "--from", from);
    assert.ok(stdout.replace(/\s/g, "").includes(`"content":${expected}`), stdout + stderr);
  }
});

Deno.test("the content type chooses the view, or else the file name does", async () => {
  const attachment = { "content-disposition": 'attachment; filename="a.csv"' };
  const tables = {
    vendor: () => reply('[{"a":"é"}]', "application/vnd.api+json"),
    "contents.csv": () => reply('[{"a":"é"}]'),
    unlabelled: () => reply('[{"a":"é"}]', "text/plain"),
    lines: () => reply('{"a":"é"}\n', "application/x-ndjson"),
    yaml: () => reply("- a: é\n", "application/yaml"),
    latin: () => reply(Uint8Array.of(97, 10, 0xe9), "Text/CSV; charset=ISO-8859-1"),
    "export.csv?v=1.2": () => reply("a\né\n", "application/vnd.ms-excel"),
    download: () => reply("a\né\n", "application/octet-stream", attachment),
    members: () => reply(new Blob([gzip("a\n"), gzip("é\n")]), "text/csv", GZIPPED),
    brotli: () => reply(brotliCompressSync("a\né\n"), "text/csv", { "content-encoding": "br" }),
    "a.csv.gz": () => reply(gzip("a\né\n"), "application/gzip"),
  };
  await using api = startApi({
    "/v1/page": () => reply("<h1>Terms</h1>", "text/html"),
    "/v1/contract": () => reply(fixture("contract.pdf"), "application/pdf"),
    "/v1/nothing": () => reply(null, null, {}, 204),
    "/v1/some": () => reply("[1]", undefined, { "content-range": "0-0/9" }, 206),
    "*": ({ pathname, search }) => tables[pathname.slice(4) + search](),
  });
  const project = api.project();
  await using bridge = await project.open();
  const read = (path, args) => bridge.read({ from, path, ...args });
  for (const path in tables) {
    assert.deepEqual((await read(path, { view: "rows" })).data.content, [{ a: "é" }], path);
  }
  assert.deepEqual((await read("vendor")).data, { type: "json", content: [{ a: "é" }] });
  const { metadata } = await read("page");
  assert.deepEqual([metadata.content_type, metadata.views], ["text/html", ["text"]]);
  const text = async (path) =>
    (await project.ok("read", path, "--from", from, "--view", "text")).data;
  assert.match((await text("page")).content, /^# Terms/);
  assert.match((await text("contract")).content, /\w+ \w+ \w+/);
  assert.match((await read("nothing")).metadata.notice, /HTTP 204/);
  assert.match((await read("some", { view: "rows" })).metadata.notice, /206.*0-0\/9/);
});

Deno.test("a huge or endless reply is an error, and status does not wait for its end", async () => {
  const endless = (chunk, ms) => () => {
    let timer;
    const pull = (stream) =>
      new Promise((resolve) => timer = setTimeout(() => resolve(stream.enqueue(chunk)), ms));
    return reply(new ReadableStream({ pull, cancel: () => clearTimeout(timer) }));
  };
  await using api = startApi({
    "/v1/watch": endless(utf8('{"type":"ADDED"}\n'), 20),
    "/v1/huge": endless(new Uint8Array(8 * 1024 * 1024), 0),
    "/v1/packed": () =>
      reply(new Blob(Array(200).fill(gzip(new Uint8Array(2 ** 20)))), null, GZIPPED),
  });
  const project = api.project({ paths: ["watch", "huge", "packed"] });
  await project.fails("timeout", "read", "watch", "--from", from, "--timeout", "0.5");
  for (const path of ["huge", "packed"]) {
    await project.fails("limit_exceeded", "read", path, "--from", from);
  }
  await project.ok("status", "--check");
});

Deno.test("a reply that is cut short or cannot be decompressed is an error", async () => {
  const zipped = gzip(Array.from({ length: 3000 }, (_, i) => `${i}\n`).join(""));
  const half = zipped.subarray(0, zipped.length >> 1);
  const replies = {
    length: ["content-length: 100", "a,b\n1,2\n"],
    chunks: ["transfer-encoding: chunked", "4\r\na,b\n\r\n"],
    closed: ["content-type: application/json", '[{"a":1},{"a"'],
    gzip: [`content-encoding: gzip\r\ncontent-length: ${half.length}`, half],
    compress: ["content-encoding: compress\r\ncontent-length: 1", "x"],
  };
  const server = createServer((socket) =>
    socket.on("error", () => {}).once("data", (request) => {
      const [headers, body] = replies[/\/(\w+)/.exec(request)[1]];
      socket.write(`HTTP/1.1 200 OK\r\nconnection: close\r\n${headers}\r\n\r\n`);
      socket.end(body);
    })
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  try {
    const uri = `http://127.0.0.1:${server.address().port}`;
    const providers = { api: { type: "http", uri, paths: ["*"] } };
    await using bridge = await makeProject({ providers }).open();
    for (const path of ["length", "chunks", "closed", "gzip"]) {
      await rejects(bridge.read({ from, path }), "provider_error/unreachable");
    }
    await rejects(bridge.read({ from, path: "compress" }), "provider_error", /Content-Encoding/);
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
});

Deno.test("an error has its reason, and the API's message without header values", async () => {
  const headers = {
    Authorization: `Bearer ${API_TOKEN}`,
    "X-Login": `Basic ${btoa("ann:open-sesame")}`,
    Cookie: "theme=dark; session=5e55104c00c1e",
  };
  const echoes = [
    ...Object.values(headers),
    API_TOKEN,
    encodeURIComponent(API_TOKEN),
    API_TOKEN.replace("/", "\\/").replace("+", "\\u002B"),
    "open-sesame",
    "5e55104c00c1e",
  ];
  await using api = startApi({
    "*": ({ pathname }) => {
      // The last token straddles the point at which the message is shortened.
      const body = `Refused ${echoes.join(" ")}`.padEnd(488, ".") + API_TOKEN.repeat(40);
      return reply(body, "text/plain", { "retry-after": "3600" }, Number(pathname.slice(4)));
    },
  });
  const project = api.project({ headers });
  const reasons = {
    400: undefined,
    401: "auth_failed",
    403: "auth_failed",
    404: "not_found",
    410: "not_found",
    429: "rate_limited",
    500: undefined,
    503: "unreachable",
  };
  for (const [status, reason] of Object.entries(reasons)) {
    const error = await project.fails("provider_error", "read", status, "--from", from);
    assert.equal(error.reason, reason);
    assert.match(error.message, new RegExp(`HTTP ${status}: Refused( \\*{3}){8}[.*]+$`));
    assert.equal(error.details.retry_after, status === "429" ? 3600 : undefined);
  }
});

Deno.test("a successful reply has only its credentials masked, with a notice", async () => {
  await using api = startApi({
    "/v1/echo": (_, { headers }) => Response.json([Object.fromEntries(headers)]),
    "/v1/bytes": () => reply(`\0${API_TOKEN}`, "application/octet-stream"),
  });
  const headers = { ...api.entry().headers, Accept: "application/json", "User-Agent": "shop/1" };
  await using bridge = await api.project({ headers }).open();
  for (const view of [undefined, "rows"]) {
    const { data: { content: [seen] }, metadata } = await bridge.read({ from, path: "echo", view });
    assert.deepEqual(
      [seen.authorization, seen.accept, seen["user-agent"]],
      ["***", "application/json", "shop/1"],
    );
    assert.match(metadata.notice, /repeats a credential/);
  }
  await rejects(bridge.read({ from, path: "bytes" }), "provider_error", /credential/);
});

Deno.test("status requests only allowed paths, and says what it could not verify", async () => {
  await using api = startApi({
    "/v1/open": () => Response.json([]),
    "/v1/locked": () => reply("", undefined, {}, 401),
    "/v1/no": () => reply("", undefined, {}, 403),
  });
  const health = async (paths) => {
    await using bridge = await api.project({ paths }).open();
    const { connected, reason, warnings } = (await bridge.status()).providers.api;
    return [connected, reason ?? warnings?.join()];
  };
  assert.deepEqual(await health(["a/*", "open", "no"]), [true, undefined]);
  for (const path of ["locked", "no"]) {
    assert.deepEqual(await health([path]), [false, "auth_failed"]);
  }
  assert.match(String(await health(["a/{id}/**"])), /^true,.*HTTP 404.*unverified/);
  assert.deepEqual(api.requests, ["/v1/no", "/v1/open", "/v1/locked", "/v1/no", "/v1/a/1/1"]);
});

Deno.test("a search of all providers reports the API as skipped", async () => {
  await using api = startApi({});
  const { hits, skipped, errors } = await api.project().ok("search", "word");
  assert.deepEqual([hits, errors, api.requests], [[], undefined, []]);
  assert.deepEqual(skipped.map(({ from, reason }) => [from, reason]), [["api", "unsupported"]]);
});
