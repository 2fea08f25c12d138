// How a running server applies changes to its config.

import assert from "node:assert/strict";
import { join } from "node:path";
import { shellCommand } from "../../src/contract/actions.ts";
import { denoCache } from "../../src/sandbox/locations.ts";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio, REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { compartmentsOf, compartmentWith, ended } from "../support/processes.ts";
import { execute, makeProject } from "../support/project.ts";
import { tempDir, until } from "../support/servers.ts";

const folder = (name, more) => ({ type: "filesystem", uri: `file://./${name}`, ...more });
const providers = { a: folder("a", { allow: ["write", "delete"] }), b: folder("b") };

const setUp = () =>
  makeProject({ providers, files: { "a/f": "in a", "b/f": "in b", "c/f": "in c" } });

const write = { from: "a", path: "f", content: "in a", overwrite: true };

/** Waits until a call fails with `code`, or succeeds if `code` is "ok". */
function untilOutcome({ client }, code, name, args) {
  return until(
    async () => {
      const { content, isError } = await client.callTool({ name, arguments: args });
      const value = JSON.parse(content[0].text);
      return (isError ? value.error.code : "ok") === code && (value.error ?? value);
    },
    `${name} to give ${code}`,
    5000,
  );
}

const SERVERS = {
  everyday: serveStdio,
  pinned: async (project) =>
    connectStdio({ command: (await project.pin()).command, args: ["serve"] }),
};

for (const [kind, start] of Object.entries(SERVERS)) {
  Deno.test(`${kind}: a config change can narrow access but not widen it`, async () => {
    const project = setUp();
    await using mcp = await start(project);
    await mcp.call("write", write);

    project.configure({ a: folder("a", { allow: ["delete"], description: "New", cache_ttl: 1 }) });
    await untilOutcome(mcp, "not_allowed", "write", write);
    await mcp.fails("provider_not_found", "read", { from: "b", path: "f" });
    assert.partialDeepStrictEqual((await mcp.call("describe")).providers, [{ description: "New" }]);
    assert.deepEqual((await mcp.call("search", { text: "in " })).hits.map(({ from }) => from), [
      "a",
    ]);

    for (
      const [name, entry] of [
        ["b", folder("b", { allow: ["write"] })],
        ["c", folder("c")],
        ["a", folder("c")],
        ["b", folder("b", { exclude: ["f"] })],
        ["a", folder("a", { allow: ["wri"] })],
      ]
    ) {
      project.configure({ ...providers, [name]: entry });
      const { suggestion } = await untilOutcome(mcp, "sandbox_denied", "read", {
        from: name,
        path: "f",
      });
      assert.match(suggestion, /restart/i);
      await mcp.call("read", { from: name === "a" ? "b" : "a", path: "f" });
    }
    project.configure(providers);
    await untilOutcome(mcp, "ok", "write", write);
  });

  Deno.test(`${kind}: calls are denied while the config is partly saved or missing`, async () => {
    const project = makeProject({
      providers: { b: folder("b"), a: folder("a", { exclude: ["hidden", "f"] }) },
      files: { "a/f": "secret", "b/f": "in b" },
    });
    const whole = project.text("bridge.yaml");
    await using mcp = await start(project);
    for (
      const [from, spoil] of [
        ["b", () => Deno.writeTextFileSync(project.config, "")],
        ["b", () => Deno.writeTextFileSync(project.config, whole.slice(0, 11))],
        ["b", () => Deno.removeSync(project.config)],
        // Valid YAML, which has lost an exclude.
        ["a", () => Deno.writeTextFileSync(project.config, whole.replace(/ +- f\n$/, ""))],
      ]
    ) {
      spoil();
      await untilOutcome(mcp, "sandbox_denied", "read", { from, path: "f" });
      Deno.writeTextFileSync(project.path("new"), whole);
      Deno.renameSync(project.path("new"), project.config);
      await untilOutcome(mcp, "path_excluded", "read", { from: "a", path: "f" });
    }
  });
}

Deno.test("clients get tools/list_changed on every transport that supports it", async () => {
  for (
    const [transport, revision] of [["stdio", REVISIONS[0]], ["stdio", REVISIONS[1]], [
      "http",
      REVISIONS[0],
    ]]
  ) {
    const project = setUp();
    await using server = transport === "http" ? await serveHttp(project) : undefined;
    await using mcp = await (server?.mcp(revision) ?? serveStdio(project, revision));
    let heard = 0;
    mcp.client.setNotificationHandler("notifications/tools/list_changed", () => heard++);
    if (revision === REVISIONS[0]) await mcp.client.listen({ toolsListChanged: true });
    project.configure({ ...providers, a: folder("a") });
    await until(() => heard, `the notification on ${transport} under ${revision}`, 5000);
    const { tools } = await mcp.client.listTools();
    assert.deepEqual(tools.map(({ name }) => name), ["ls", "read", "search", "describe"]);
  }
});

Deno.test("removing a provider or narrowing its allow stops its process at once", async () => {
  const project = setUp();
  await using server = await serveHttp(project);
  await server.call("search", { text: "in" });
  const pids = await Promise.all(
    ["a", "b"].map((n) => compartmentWith(server.child.pid, project.path(n))),
  );
  project.configure({ a: folder("a") });
  await Promise.all(pids.map((pid) => ended(pid)));
  assert.deepEqual(compartmentsOf(server.child.pid), []);
});

Deno.test("a pinned command follows description, cache_ttl and a shorter allow, but not a longer one", async () => {
  const project = setUp();
  const pinned = await project.pin();
  project.configure({
    a: folder("a", { description: "For ${NOBODY}", cache_ttl: 5 }),
    b: folder("b", { allow: ["write"] }),
  });
  assert.equal((await pinned.ok("read", "f", "--from", "a")).data.content, "in a");
  await pinned.fails("not_allowed", "delete", "f", "--from", "a");
  await pinned.fails("sandbox_denied", "read", "f", "--from", "b");
  await using mcp = await connectStdio({ command: pinned.command, args: ["serve"] });
  await mcp.call("read", { from: "a", path: "f" });
  await mcp.fails("sandbox_denied", "read", { from: "b", path: "f" });
});

Deno.test("without compartments, the server logs one_process and still applies config changes", async () => {
  const project = setUp();
  // From source, the scripts go in Deno's cache. Here a file blocks their folder.
  const cache = tempDir();
  Deno.symlinkSync(join(denoCache(), "npm"), join(cache, "npm"));
  Deno.writeTextFileSync(join(cache, "bridge"), "");
  const command = join(cache, "from-source");
  const script = `#!/bin/sh\nexec ${
    shellCommand(Deno.execPath(), "run", "-A", join(CHECKOUT, "cli.ts"))
  } "$@"\n`;
  Deno.writeTextFileSync(command, script, { mode: 0o755 });
  const { stderr } = await execute(command, ["serve"], {
    cwd: project.dir,
    env: { DENO_DIR: cache },
  });
  assert.match(stderr, /"event":"one_process"/);
  const args = ["serve", "--config", project.config];
  await using mcp = await connectStdio({ command, args, env: { DENO_DIR: cache } });
  await mcp.call("write", write);
  project.configure({ a: folder("a") });
  await untilOutcome(mcp, "not_allowed", "write", write);
  assert.equal((await mcp.call("read", { from: "a", path: "f" })).data.content, "in a");
});

Deno.test("a config change keeps the values that came from env_file", async () => {
  const project = makeProject({ files: { ".env": "TTL=5\nRIGHTS=write", "a/f": "in a" } });
  const save = (description) =>
    Deno.writeTextFileSync(
      project.config,
      JSON.stringify({
        version: "1",
        name: "x",
        env_file: ".env",
        providers: { a: folder("a", { description, allow: "${RIGHTS}", cache_ttl: "${TTL}" }) },
      }),
    );
  save("Before");
  await using mcp = await serveStdio(project);
  await mcp.call("write", write);
  save("After");
  await until(
    async () => JSON.stringify(await mcp.call("describe", {})).includes("After"),
    "the edit",
    5000,
  );
  await mcp.call("write", write);
});

for (const [kind, start] of Object.entries(SERVERS)) {
  Deno.test(`${kind}: an env_file that is added to the config can no longer be read`, async () => {
    const project = setUp();
    await using mcp = await start(project);
    const read = { from: "b", path: "f" };
    await mcp.call("read", read);
    Deno.writeTextFileSync(project.config, "env_file: b/f\n", { append: true });
    assert.match((await untilOutcome(mcp, "sandbox_denied", "read", read)).message, /env_file/);
    assert.deepEqual((await mcp.call("search", { text: "in b" })).hits, []);
    project.configure(providers);
    await untilOutcome(mcp, "ok", "read", read);
  });

  Deno.test(`${kind}: a server starts with a YAML typo, and every call returns the error`, async () => {
    const project = setUp();
    const { command } = kind === "pinned" ? await project.pin() : project;
    const args = ["serve", "--config", project.config];
    Deno.writeTextFileSync(project.config, 'version: "1"\nname: x\nproviders:\n\ta: b\n');
    for (const revision of REVISIONS) {
      await using mcp = await connectStdio({ command, args }, revision);
      assert.match(mcp.client.getInstructions(), /line 4/);
      assert.ok((await mcp.client.listTools()).tools.some(({ name }) => name === "describe"));
      for (const call of [["describe", {}], ["search", { text: "a" }], ["ls", { from: "a" }]]) {
        const { message, suggestion } = await mcp.fails("config_parse_error", ...call);
        assert.match(`${message} ${suggestion}`, /line 4.*restart/);
      }
    }
    // The command exits with that error: when stdin closes, or immediately over HTTP.
    for (const more of [[], ["--transport", "http"]]) {
      const { code, error } = await execute(command, [...args, ...more]);
      assert.deepEqual([code, error.code], [1, "config_parse_error"]);
    }
  });
}
