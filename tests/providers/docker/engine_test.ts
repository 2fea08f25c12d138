import assert from "node:assert/strict";
import { makeProject, rejects } from "../../support/project.ts";

// Uses a fake engine to test other API versions and to inspect the requests.

const from = "d";
const ID = "c".repeat(64);

function fakeEngine(ApiVersion, MinAPIVersion) {
  const engine = { versions: { ApiVersion, MinAPIVersion }, requests: [] };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname } = new URL(request.url);
    engine.requests.push(`${request.method} ${pathname}`);
    if (pathname === "/version") return Response.json(engine.versions);
    const [, version, path] = /^\/v([\d.]+)(.*)/.exec(pathname) ?? [];
    if (version < engine.versions.MinAPIVersion) {
      return Response.json({ message: "client version is too old" }, { status: 400 });
    }
    if (path === "/containers/json") return Response.json([]);
    if (path === "/containers/moved/json") return Response.redirect(new URL("/info", request.url));
    if (path.endsWith("/logs")) return new Response("");
    return Response.json({ Id: ID, Name: "/web", Config: {} });
  });
  const uri = `docker://127.0.0.1:${server.addr.port}`;
  return Object.assign(engine, {
    open: makeProject({ providers: { d: { type: "docker", uri } } }).open,
    [Symbol.asyncDispose]: () => server.shutdown(),
  });
}

Deno.test("docker: the API version is one that the engine accepts, also after an upgrade", async () => {
  await using engine = fakeEngine("1.30", "1.12");
  await using bridge = await engine.open();
  const used = async () => (await bridge.ls({ from, path: "containers" }), engine.requests.at(-1));
  assert.equal(await used(), "GET /v1.30/containers/json");
  engine.versions = { ApiVersion: "1.52", MinAPIVersion: "1.44" };
  assert.equal(await used(), "GET /v1.47/containers/json");
  engine.versions = { ApiVersion: "1.70", MinAPIVersion: "1.60" };
  assert.equal(await used(), "GET /v1.60/containers/json");
  engine.versions = { ApiVersion: "1.41/../info" };
  assert.match((await bridge.status()).providers.d.message, /Docker Engine/);
});

Deno.test("docker: only four endpoints are ever requested, with GET", async () => {
  await using engine = fakeEngine("1.41", "1.12");
  await using bridge = await engine.open();
  for (const name of ["a?b", "a#b", "%2e%2e", "a%2Fkill", "..\\info", "a b", "-a", "a\n"]) {
    for (const path of [`containers/${name}`, `containers/${name}/logs`]) {
      await rejects(bridge.read({ from, path }), "invalid_identifier");
      await rejects(bridge.search({ from, path, text: "x" }), "invalid_identifier");
    }
  }
  assert.deepEqual(engine.requests, []);
  await rejects(bridge.read({ from, path: "containers/moved" }), "provider_error", /302/);
  await rejects(bridge.read({ from, path: "services/a?b" }), "provider_error/not_found");
  await bridge.read({ from, path: "containers/web/logs" });
  assert.deepEqual(engine.requests, [
    "GET /version",
    "GET /v1.41/containers/moved/json",
    "GET /v1.41/containers/json",
    "GET /v1.41/containers/web/json",
    `GET /v1.41/containers/${ID}/logs`,
  ]);
});

Deno.test("docker: a malformed URI is refused, and a missing socket is unreachable", async () => {
  const project = makeProject({
    providers: { d: { type: "docker", uri: "docker://./none.sock" } },
  });
  for (const rest of ["", "/", "h:0", "h:99999", "u:p@h", "h/path", "*.h", "h?x"]) {
    project.configure({ d: { type: "docker", uri: `docker://${rest}` } });
    await using bridge = await project.open();
    assert.equal((await bridge.permissions()).errors[0].code, "invalid_uri", rest);
  }
  project.configure({ d: { type: "docker", uri: "docker://./none.sock" } });
  const error = await project.fails("provider_error", "ls", "containers", "--from", from);
  assert.equal(error.reason, "unreachable");
});
