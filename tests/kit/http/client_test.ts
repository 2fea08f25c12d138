import assert from "node:assert/strict";
import net from "node:net";
import { createHttp, retryAfter } from "../../../src/kit/http/client.ts";
import { rejects } from "../../support/project.ts";

const SECRET = "Bearer s3cret-value";
const options = { label: "Back end", authorize: () => ({ authorization: SECRET }) };
const http = createHttp(options);
const within = (ms = 60_000, signal = new AbortController().signal) => ({
  signal,
  deadline: Date.now() + ms,
});
const reply = (status, headers) => new Response("{}", { status, headers });

/** Starts a server. `answer` receives the request's number, starting at 1, and its path. */
function serve(answer) {
  const seen = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { method, headers, url } = request;
    seen.push({ method, authorization: headers.get("authorization"), body: await request.text() });
    return answer(seen.length, new URL(url).pathname);
  });
  const url = new URL(`http://127.0.0.1:${server.addr.port}/`);
  return { url, seen, [Symbol.asyncDispose]: () => server.shutdown() };
}

/** Sends these bytes to each request, and closes. */
async function serveRaw(answer) {
  let count = 0;
  const server = net.createServer((socket) =>
    socket.on("error", () => {}).once("data", () => socket.end(answer(++count)))
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: new URL(`http://127.0.0.1:${server.address().port}/?signature=hush`),
    count: () => count,
    [Symbol.asyncDispose]: () => new Promise((resolve) => server.close(resolve)),
  };
}

/** Runs `work` with timers that fire immediately, and returns the delays it requested. */
async function waitsOf(work) {
  const real = setTimeout;
  const waits = [];
  globalThis.setTimeout = (run, ms) => (waits.push(ms), real(run, 0));
  await work().finally(() => globalThis.setTimeout = real);
  return waits;
}

Deno.test("http: a transient failure is tried three times, with exponential backoff", async () => {
  await using recovering = serve((n) => reply([503, 500][n - 1] ?? 200));
  await using broken = serve(() => reply(502));
  for (const [{ url, seen }, status] of [[recovering, 200], [broken, 502]]) {
    const [first, second, ...more] = await waitsOf(async () =>
      assert.equal((await http.send({ url }, within())).status, status)
    );
    assert.ok(first >= 50 && first < 150 && second >= 100 && second < 300, `${first} ${second}`);
    assert.deepEqual([seen.length, more], [3, []]);
  }
});

Deno.test("http: only idempotent requests are retried, and only after a transient failure", async () => {
  for (
    const [request, status, count] of [
      [{ method: "POST", body: "x" }, 503, 1],
      [{ method: "PUT", body: "x" }, 429, 1],
      [{ method: "DELETE" }, 500, 1],
      [{ idempotent: false }, 503, 1],
      [{}, 404, 1],
      [{}, 403, 1],
      [{ method: "HEAD" }, 503, 3],
      [{ method: "POST", body: "x", idempotent: true }, 503, 3],
    ]
  ) {
    await using server = serve(() => reply(status, { "retry-after": "0" }));
    assert.equal((await http.send({ url: server.url, ...request }, within())).status, status);
    assert.deepEqual(server.seen.map(({ body }) => body), Array(count).fill(request.body ?? ""));
  }
});

Deno.test("http: Retry-After is honoured, unless it is too long or passes the deadline", async () => {
  await using soon = serve((n) => n > 1 ? reply(200) : reply(429, { "retry-after": "7" }));
  assert.deepEqual(await waitsOf(() => http.send({ url: soon.url }, within())), [7000]);
  for (const [seconds, ms] of [[120, 600_000], [7, 5000]]) {
    await using server = serve(() => reply(429, { "retry-after": `${seconds}` }));
    const { reason, details } = http.failure(await http.send({ url: server.url }, within(ms)));
    assert.deepEqual([reason, details, server.seen.length], ["rate_limited", {
      retry_after: seconds,
    }, 1]);
  }
  await using own = serve(() => reply(429));
  await createHttp({ ...options, waitFor: () => 60 }).send({ url: own.url }, within());
  assert.equal(own.seen.length, 1);
});

Deno.test("http: Retry-After is seconds or a date, and an invalid value is ignored", () => {
  const of = (value) => retryAfter(new Headers({ "retry-after": value }));
  assert.deepEqual(["3", "1.5", "Wed, 01 Jan 2020 00:00:00 GMT"].map(of), [3, 2, 0]);
  assert.ok(of("Fri, 01 Jan 2100 00:00:00 GMT") > 1e9);
  for (const value of ["", "-5", "soon", "in 5"]) assert.equal(of(value), undefined, value);
});

Deno.test("http: a cancellation ends the wait between tries", async () => {
  await using server = serve(() => reply(503));
  const controller = new AbortController();
  const cancelling = createHttp({
    ...options,
    waitFor: () => (controller.abort(new Error("Stop")), 9),
  });
  await assert.rejects(
    cancelling.send({ url: server.url }, within(60_000, controller.signal)),
    /Stop/,
  );
  assert.equal(server.seen.length, 1);
});

Deno.test("http: credentials stop at the first redirect to another origin", async () => {
  await using other = serve(() => reply(302, { location: `${home.url}back` }));
  await using home = serve((_, path) =>
    path === "/back"
      ? reply(200)
      : reply(301, { location: path === "/" ? "/next" : other.url.href })
  );
  const { status, url } = await http.send({ url: home.url }, within());
  assert.deepEqual([status, url.pathname], [200, "/back"]);
  const sent = ({ seen }) => seen.map(({ authorization }) => authorization);
  assert.deepEqual([sent(home), sent(other)], [[SECRET, SECRET, null], [null]]);
});

Deno.test("http: a write follows only a redirect that keeps its method and origin", async () => {
  await using other = serve(() => reply(200));
  for (
    const [status, location, final] of [[307, "/b", 200], [302, "/b", 302], [
      307,
      other.url.href,
      307,
    ]]
  ) {
    await using server = serve((n) => n > 1 ? reply(200) : reply(status, { location }));
    const request = { url: server.url, method: "POST", body: "x" };
    assert.equal((await http.send(request, within())).status, final);
    assert.ok(server.seen.every(({ method, body }) => method === "POST" && body === "x"));
  }
  assert.deepEqual(other.seen, []);
});

Deno.test("http: redirects are limited, and not followed to another scheme or when disabled", async () => {
  for (const [location, follow, count] of [["/", true, 6], ["/", false, 1], ["data:,x", true, 1]]) {
    await using server = serve(() => reply(302, { location }));
    assert.equal((await http.send({ url: server.url, follow }, within())).status, 302);
    assert.equal(server.seen.length, count);
  }
});

Deno.test("http: a truncated body is always an error", async () => {
  const head = "HTTP/1.1 200 OK\r\nconnection: close\r\n";
  const sized = `${head}content-length: 7\r\n\r\n`;
  for (const cut of ["", `${sized}[1,`, `${head}transfer-encoding: chunked\r\n\r\n3\r\n[1,\r\n`]) {
    await using server = await serveRaw(() => cut);
    const { url } = server;
    await waitsOf(async () => {
      const error = await rejects(http.send({ url }, within()), "provider_error/unreachable");
      assert.doesNotMatch(error.message, /hush/);
    });
    await rejects(http.send({ url, method: "POST" }, within()), "provider_error/unreachable");
    await rejects(http.stream({ url }, within(), Array.fromAsync), "provider_error/unreachable");
    assert.equal(server.count(), 3 + 1 + 1);
  }
  await using recovering = await serveRaw((n) => sized + (n > 1 ? "[1,2,3]" : "[1,"));
  assert.deepEqual(http.json(await http.send({ url: recovering.url }, within())), [1, 2, 3]);
  await using unsized = await serveRaw(() => `${head}\r\n[1,`);
  const short = await http.send({ url: unsized.url }, within());
  assert.throws(() => http.json(short), { reason: "unreachable" });
});

Deno.test("http: a credential that is invalid in a header is rejected without being shown", async () => {
  await using server = serve(() => reply(200));
  const bad = createHttp({ ...options, authorize: () => ({ authorization: "s3cret\nvalue" }) });
  const { message } = await rejects(bad.send({ url: server.url }, within()), "invalid_value");
  assert.doesNotMatch(message, /s3cret/);
  assert.deepEqual(server.seen, []);
});
