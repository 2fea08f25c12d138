// Plug-ins that are npm packages, or import them.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { serveStdio } from "../../support/mcp.ts";
import {
  emptyCache,
  pluginEntry,
  pluginProject,
  pluginSource,
  startRegistry,
} from "../../support/plugins.ts";
import { writeFiles } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

const manifest = (name, more) =>
  JSON.stringify({ name, version: "1.2.3", type: "module", main: "mod.js", ...more });
const packaged = (name) => ({ type: "plugin", module: `npm:${name}@1.2.3`, uri: "test://" });

const GREETING = {
  "package.json": manifest("greeting", { type: "commonjs" }),
  "mod.js": 'exports.greet = (name) => require("node:util").format("Hello, %s", name);',
};
const greeter = (specifier) =>
  pluginSource(
    `describe({ path }) {
      if (path) return { text: greet(path) };
      throw new BridgeError("provider_error", "Nobody", { reason: "not_found" });
    }`,
    { top: `import { greet } from "${specifier}";` },
  );

Deno.test("a packed plug-in works everywhere, runs no script, and later needs no network", async () => {
  const marker = join(tempDir(), "ran");
  const registry = await startRegistry([GREETING, {
    "package.json": manifest("@acme/greeter", {
      dependencies: { greeting: "^1.0.0" },
      peerDependencies: { "@bridge/core": "^0.1.0" },
      scripts: { preinstall: `touch ${marker}`, postinstall: `touch ${marker}` },
    }),
    "mod.js": greeter("greeting"),
  }]);
  const project = pluginProject({
    env: { ...registry.env, DENO_DIR: emptyCache() },
    providers: { p: packaged("@acme/greeter") },
  });
  const expected = { text: "Hello, Ada" };
  {
    await using _ = registry;
    assert.deepEqual(await project.ok("describe", "Ada", "--from", "p"), expected);
  }
  assert.ok(!existsSync(marker));

  const pinned = await project.pin();
  for (const command of [project, pinned]) {
    assert.deepEqual(await command.ok("describe", "Ada", "--from", "p"), expected);
    const { reason } = await command.fails("provider_error", "describe", "--from", "p");
    assert.equal(reason, "not_found");
  }
  await using mcp = await serveStdio(project);
  assert.deepEqual(await mcp.call("describe", { path: "Ada" }), expected);
  Deno.removeSync(project.env.DENO_DIR, { recursive: true });
  assert.deepEqual(await pinned.ok("describe", "Ada", "--from", "p"), expected);
});

Deno.test("a local plug-in imports a package directly, or through its deno.json", async () => {
  await using registry = await startRegistry([GREETING]);
  const project = pluginProject({
    env: registry.env,
    files: {
      "direct/mod.ts": greeter("npm:greeting@1"),
      "a,b/mod.ts": greeter("lib/greet.ts"),
      "a,b/src/greet.ts": 'export { greet } from "greeting";',
      "a,b/deno.jsonc": `{ // The running Bridge replaces this.
        "imports": { "@bridge/core": "./missing.ts", "greeting": "npm:greeting@1", "lib/": "./src/" } }`,
    },
    providers: { direct: pluginEntry("direct"), mapped: pluginEntry("a,b") },
  });
  for (const from of ["direct", "mapped"]) {
    assert.deepEqual(await project.ok("describe", "you", "--from", from), { text: "Hello, you" });
  }
  writeFiles(project.dir, { "direct/deno.json": '{ "imports": ' });
  const { message } = await project.fails("provider_error", "describe", "--from", "direct");
  assert.match(message, /deno\.json is not valid JSON/);
});

Deno.test("a package cannot import the user's files, by path or through a link", async () => {
  const dir = tempDir();
  const [secret, linking] = [join(dir, "secret.json"), tempDir()];
  const source = (path) =>
    pluginSource("describe: () => ({ text })", {
      top: `import text from "${path}" with { type: "json" };`,
    });
  writeFiles(linking, { "package.json": manifest("linking"), "mod.js": source("./link.json") });
  Deno.symlinkSync(secret, join(linking, "link.json"));
  await using registry = await startRegistry([
    { "package.json": manifest("nosy"), "mod.js": source(secret) },
    linking,
  ]);
  const project = pluginProject({
    dir,
    env: registry.env,
    files: { "secret.json": '"private"' },
    providers: { nosy: packaged("nosy"), linking: packaged("linking"), gone: packaged("gone") },
  });
  const { nosy, linking: linked, gone } = (await project.ok("status")).providers;
  assert.equal(nosy.code, "sandbox_denied");
  assert.match(nosy.message, /imports .*secret\.json \(nosy\/mod\.js:2\)/);
  assert.match(linked.message, /Cannot bundle .*link\.json/);
  assert.match(gone.message, /Cannot download npm:gone@1\.2\.3/);
});
