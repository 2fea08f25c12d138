// Fakes of every HTTP provider, and a proxy and TLS terminator to put in front of them.

import assert from "node:assert/strict";
import { createServer, request as forward } from "node:http";
import { connect } from "node:net";
import { fakeS3 } from "./fake_s3.ts";
import { startGithub } from "./github.ts";
import { CHECKOUT } from "./installed.ts";
import { serveStdio } from "./mcp.ts";
import { startPinecone } from "./pinecone.ts";
import { execute } from "./project.ts";
import { startQdrant } from "./qdrant.ts";
import { startApi } from "./rest_api.ts";
import { EMBEDDING_KEY, startEmbedding } from "./vector_fake.ts";

const LOOPBACK = { hostname: "127.0.0.1", port: 0, onListen() {} };

export function fakeEngine(address = LOOPBACK) {
  return Deno.serve(
    address,
    ({ url }) => Response.json(new URL(url).pathname === "/version" ? { ApiVersion: "1.47" } : []),
  );
}

/** Serves TLS with this certificate, and passes each request on to a loopback port. */
function tlsFront(port, { cert, key }) {
  const pems = { cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) };
  const front = { requests: 0 };
  const server = Deno.serve({ ...LOOPBACK, ...pems }, async (request) => {
    front.requests++;
    const { pathname, search } = new URL(request.url);
    const { method, headers } = request;
    const body = request.body && await request.bytes();
    const url = `http://127.0.0.1:${port}${pathname}${search}`;
    return await fetch(url, { method, headers, body: body?.length ? body : undefined });
  });
  return Object.assign(front, {
    port: server.addr.port,
    [Symbol.asyncDispose]: () => server.shutdown(),
  });
}

/**
 * Starts an HTTP proxy that requires a password, routes every .test host to 127.0.0.1 and refuses
 * all others. `seen` records each requested host and port.
 */
export async function startHttpProxy() {
  const [seen, sockets] = [new Set(), new Set()];
  function refusal({ host, hostname }, { headers }) {
    seen.add(host);
    if (headers["proxy-authorization"] !== `Basic ${btoa("me:proxy-pass")}`) return 407;
    return hostname.endsWith(".test") ? undefined : 403;
  }
  const server = createServer((request, response) => {
    const url = new URL(request.url);
    const status = refusal(url, request);
    if (status) return response.writeHead(status).end();
    const { method, headers } = request;
    const to = { host: "127.0.0.1", port: url.port, path: url.pathname + url.search, agent: false };
    request.pipe(
      forward(
        { ...to, method, headers },
        (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
      ),
    );
  }).on("connect", (request, socket) => {
    const url = new URL(`http://${request.url}`);
    const status = refusal(url, request);
    if (status) return socket.end(`HTTP/1.1 ${status} Refused\r\n\r\n`);
    const upstream = connect(url.port, "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(upstream).pipe(socket);
    });
    sockets.add(upstream.on("error", () => socket.destroy()));
  }).on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const address = `127.0.0.1:${server.address().port}`;
  return {
    seen,
    address,
    url: `http://me:proxy-pass@${address}`,
    async [Symbol.asyncDispose]() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

/**
 * Starts a fake of each provider and returns entries that reach it at `host`. Uses TLS if given a
 * certificate, and then omits Docker, which has no TLS.
 */
export async function startHttpProviders(host, certificate) {
  const stack = new AsyncDisposableStack();
  const s3 = stack.use(fakeS3({ "a.txt": "hello" }));
  const github = stack.use(startGithub({ token: "test-token-5e1c9a77" }));
  const qdrant = stack.use(startQdrant());
  const pinecone = stack.use(startPinecone({ dimension: 1 }));
  const model = stack.use(startEmbedding({ cat: [1] }));
  const api = stack.use(startApi({ "/v1/greeting": () => Response.json("hi there") }));
  github.addIssue({ title: "Hello" });
  await qdrant.fill("c", { vectors: { size: 1, distance: "Dot" } }, [{ id: 1, vector: [1] }]);
  await pinecone.fill("n", [{ id: "a", values: [1] }]);

  const [addresses, fronts] = [new Set(), []];
  function at(port) {
    if (certificate) fronts.push(stack.use(tlsFront(port, certificate)));
    const address = `${host}:${fronts.at(-1)?.port ?? port}`;
    addresses.add(address);
    return address;
  }
  const tls = !!certificate;
  const url = (port) => `${tls ? "https" : "http"}://${at(port)}`;
  const moved = (old) => old.replace(/^http:\/\/[^:]+:(\d+)/, (_, port) => url(port));
  const embedding = { uri: url(model.port), model: "tiny", api_key: EMBEDDING_KEY };
  const providers = {
    s3: { ...s3.entry, endpoint: moved(s3.entry.endpoint) },
    github: { ...github.entry, api_url: moved(github.entry.api_url) },
    qdrant: { ...qdrant.entry, uri: `qdrant://${at(qdrant.port)}`, tls, embedding },
    pinecone: { ...pinecone.entry, uri: `pinecone://${at(pinecone.port)}`, tls, allow: ["write"] },
    http: { type: "http", uri: `${url(api.port)}/v1`, paths: ["greeting"] },
    ...!tls &&
      { docker: { type: "docker", uri: `docker://${at(stack.use(fakeEngine()).addr.port)}` } },
  };
  return { providers, addresses, fronts, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}

/** One call per provider, with a pattern for its result. The write tests a dedicated connection. */
const CALLS = [
  ["read", { from: "s3", path: "a.txt" }, /hello/],
  ["read", { from: "github", path: "issues/1" }, /Hello/],
  ["read", { from: "http", path: "greeting" }, /hi there/],
  ["search", { from: "qdrant", text: "cat" }, /"c\/1"/],
  [
    "write",
    { from: "pinecone", path: "n/a", content: '{"vector":[2]}', overwrite: true },
    /updated/,
  ],
  ["ls", { from: "docker", path: "containers" }, /^(\{"entries":)?\[\]/],
];

function byCommand(command) {
  return (verb, { from, path, text, content }) =>
    command.ok(verb, path ?? text, "--from", from, ...content ? ["--overwrite"] : [], {
      stdin: content,
    });
}

/** Makes those calls through the everyday and pinned commands, their servers and the library. */
export async function callEveryWay(project, providers, after = () => {}) {
  const calls = CALLS.filter(([, { from }]) => from in providers);
  async function check(way, call) {
    for (const [verb, args, pattern] of calls) {
      const answer = JSON.stringify(await call(verb, args));
      assert.match(answer, pattern, `${way}: ${answer}`);
    }
    after(way);
  }
  const pinned = await project.pin();
  for (const [way, command] of Object.entries({ everyday: project, pinned })) {
    await check(way, byCommand(command));
    await using server = await serveStdio({ ...project, command: command.command });
    await check(`${way} server`, server.call);
  }
  await check("library", async (verb, args) => {
    const script = `import { openBridge } from "./mod.ts";
      const [config, verb, args] = JSON.parse(Deno.args[0]);
      const variables = () => Object.entries(Deno.env.toObject()).sort().join();
      const before = variables();
      await using bridge = await openBridge({ config });
      console.log(JSON.stringify(await bridge[verb](args)));
      if (before !== variables()) throw new Error("Variables changed");`;
    const words = ["eval", "--cached-only", script, JSON.stringify([project.config, verb, args])];
    const { code, json, stderr } = await execute(Deno.execPath(), words, {
      cwd: CHECKOUT,
      env: project.env,
    });
    assert.equal(code, 0, stderr);
    return json;
  });
}
