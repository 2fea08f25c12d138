// The proxy variables, in each way of running Bridge.

import assert from "node:assert/strict";
import { join } from "node:path";
import {
  callEveryWay,
  fakeEngine,
  startHttpProviders,
  startHttpProxy,
} from "../support/http_providers.ts";
import { execute, makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

Deno.test("proxy: every HTTP provider goes through it, with no grant for it", async () => {
  await using proxy = await startHttpProxy();
  await using fakes = await startHttpProviders("fake.test");
  const project = makeProject({ providers: fakes.providers, env: { HTTP_PROXY: proxy.url } });
  await callEveryWay(project, fakes.providers, (way) => {
    assert.deepEqual(proxy.seen, fakes.addresses, way);
    proxy.seen.clear();
  });
  assert.deepEqual(new Set((await project.ok("permissions")).net), fakes.addresses);
});

Deno.test("proxy: a provider on loopback is reached directly", async () => {
  await using proxy = await startHttpProxy();
  await using fakes = await startHttpProviders("127.0.0.1");
  const env = { HTTP_PROXY: proxy.url, no_proxy: "other.test" };
  await callEveryWay(makeProject({ providers: fakes.providers, env }), fakes.providers);
  assert.deepEqual([...proxy.seen], []);
});

Deno.test("proxy: NO_PROXY=* leaves a socket in use, and covers an IP address", async () => {
  await using proxy = await startHttpProxy();
  await using fakes = await startHttpProviders("127.0.0.1");
  const path = join(tempDir(), "s");
  await using _ = fakeEngine({ path, onListen() {} });
  const providers = { s3: fakes.providers.s3, docker: { type: "docker", uri: `docker://${path}` } };
  const env = { ALL_PROXY: proxy.url, NO_PROXY: "other.test, *" };
  await callEveryWay(makeProject({ providers, env }), providers);
  assert.deepEqual([...proxy.seen], []);
});

Deno.test("proxy: errors for a refusing proxy and a SOCKS proxy omit the password", async () => {
  await using proxy = await startHttpProxy();
  const project = makeProject({
    providers: { q: { type: "qdrant", uri: "qdrant://fake.test", tls: true } },
  });
  for (
    const [scheme, code, pattern] of [
      ["http", "provider_error", /proxy.*(refused|rejected|denied)/i],
      ["socks5h", "sandbox_denied", /SOCKS.*NO_PROXY/],
    ]
  ) {
    const env = { HTTPS_PROXY: `${scheme}://me:hunter2@${proxy.address}` };
    const error = await project.fails(code, "ls", "--from", "q", { env });
    assert.match(error.suggestion, pattern);
    assert.doesNotMatch(JSON.stringify(error), /hunter2/);
  }
});

Deno.test("proxy: a pinned command's code keeps loopback direct under a binary's flags", async () => {
  await using proxy = await startHttpProxy();
  await using fakes = await startHttpProviders("127.0.0.1");
  const project = makeProject({ providers: fakes.providers });
  const { command } = await project.ok("compile", "--dry-run");
  const flags = command.filter((word) => /^--(allow|ignore|no-prompt)/.test(word));
  const [module] = /\S+\.mjs/.exec(Deno.readTextFileSync((await project.pin()).command));
  const args = ["run", "--no-config", ...flags, module, "read", "a.txt", "--from", "s3"];
  const { stdout, stderr } = await execute(Deno.execPath(), args, {
    env: { HTTP_PROXY: proxy.url },
  });
  assert.match(stdout, /hello/, stderr);
  assert.deepEqual([...proxy.seen], []);
});
