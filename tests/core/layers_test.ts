// The rules that wrap every open provider, and the hook around the engine's calls.

import assert from "node:assert/strict";
import { defineProvider, openBridge } from "../../mod.ts";
import { configFromObject } from "../../src/config/load.ts";
import { openProject } from "../../src/config/project.ts";
import { createEngine } from "../../src/core/engine.ts";
import { createLocalHost } from "../../src/core/local_host.ts";

const config = {
  version: "1",
  name: "t",
  providers: { p: { type: "custom", uri: "custom://ann:hunter22@host" } },
};

class Custom {
  #record = { a: 1 };
  read() {
    return { kind: "record", record: this.#record };
  }
  status() {
    return { message: "Logged in with hunter22", warnings: ["hunter22 is weak"] };
  }
}

const custom = (verbs) =>
  defineProvider({
    type: "custom",
    schemes: ["custom"],
    verbs,
    paths: [],
    resolve: () => ({ settings: {} }),
    open: () => new Custom(),
  });

Deno.test("a provider may be an instance of a class", async () => {
  await using bridge = await openBridge({ config, providers: [custom(["read"])] });
  assert.deepEqual((await bridge.read({ from: "p", path: "x" })).data.content, { a: 1 });
});

Deno.test("secrets are masked in a status report", async () => {
  await using bridge = await openBridge({ config, providers: [custom(["read", "query"])] });
  const { message, warnings } = (await bridge.status()).providers.p;
  assert.deepEqual([message, warnings], ["Logged in with ***", ["*** is weak"]]);
});

Deno.test("a declared verb without a method fails, other verbs work, and status warns", async () => {
  await using bridge = await openBridge({ config, providers: [custom(["ls", "read"])] });
  await assert.rejects(bridge.ls({ from: "p" }), { code: "unsupported_operation" });
  assert.deepEqual((await bridge.read({ from: "p", path: "x" })).data.content, { a: 1 });
  assert.match((await bridge.status()).providers.p.warnings.at(-1), /"custom".* ls /);
});

Deno.test("a custom type that replaces a built-in one has its own verbs", async () => {
  const docker = defineProvider({
    ...custom(["delete"]),
    type: "docker",
    open: () => ({ delete: ({ path }) => ({ status: "deleted", path }) }),
  });
  const providers = { p: { type: "docker", uri: "custom://x", allow: ["delete"] } };
  await using bridge = await openBridge({ config: { ...config, providers }, providers: [docker] });
  assert.deepEqual(await bridge.delete({ from: "p", path: "a" }), { status: "deleted", path: "a" });
  await assert.rejects(bridge.ls({ from: "p" }), { code: "unsupported_operation" });
});

Deno.test("the hook runs once for each call, including a rejected or retried one", async () => {
  const types = [custom(["read", "delete"])];
  const project = openProject(configFromObject(config), types);
  const calls = [];
  const hook = ({ verb, args }, run) =>
    run().then(
      (answer) => (calls.push([verb, args.path, "ok"]), answer),
      (error) => (calls.push([verb, args.path, error.code]), Promise.reject(error)),
    );
  const engine = createEngine({ project, types, hook, host: createLocalHost({ project, types }) });
  const retryWith = () => ({ path: "second" });
  const { metadata } = await engine.call("read", { from: "p", path: "first" }, { retryWith });
  assert.equal(metadata.path, "second");
  await assert.rejects(engine.call("delete", { from: "p", path: "x" }), { code: "not_allowed" });
  assert.deepEqual(calls, [["read", "first", "ok"], ["delete", "x", "not_allowed"]]);
  await engine.close();
});
