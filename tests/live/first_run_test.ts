// Each documented way from nothing to a connected agent, and what the commands survive afterwards.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { clone } from "../support/clone.ts";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio } from "../support/mcp.ts";
import { startRegistry } from "../support/plugins.ts";
import { startPostgres } from "../support/postgres.ts";
import { argumentsOf, compartmentWith } from "../support/processes.ts";
import { commandLine, execute, writeFiles } from "../support/project.ts";
import { npmProgram } from "../support/real_clients/programs.ts";
import { program, run, tempDir } from "../support/servers.ts";

const remove = (path) => Deno.removeSync(path, { recursive: true });

/** A new user, whose PATH has only these programs, and who has a project with a `docs` folder. */
function newUser(programs, more = {}) {
  const [HOME, PATH] = [tempDir(), tempDir()];
  for (const [name, path] of Object.entries(programs)) Deno.symlinkSync(path, join(PATH, name));
  const dir = join(HOME, "shop");
  writeFiles(dir, { "docs/a.md": "text", "private.txt": "private" });
  // Empty values undo those of whoever runs the tests.
  const env = { HOME, PATH, DENO_DIR: "", XDG_CACHE_HOME: "", ...more };
  const command = (path, cwd = dir) => commandLine(path, { cwd, env });
  return {
    HOME,
    PATH,
    dir,
    command,
    bridge: command(join(HOME, ".deno/bin/bridge")),
    /** Starts the server from the entry in .mcp.json, as Claude Code does. */
    connect() {
      const { mcpServers } = JSON.parse(Deno.readTextFileSync(join(dir, ".mcp.json")));
      const { command, args } = mcpServers["bridge-shop"];
      return connectStdio({ command: command.replace("${HOME}", HOME), args, env });
    },
  };
}

async function assertConnected(user) {
  await using agent = await user.connect();
  assert.equal((await agent.call("read", { from: "docs", path: "a.md" })).data.content, "text");
}

const NODE = Object.fromEntries(["node", "npm", "npx", "sh"].map((name) => [name, program(name)]));
const startDenoRegistry = () => startRegistry(["deno", "@deno/linux-x64-glibc"].map(npmProgram));

Deno.test("with only Node, one npx command connects an agent, which outlives the cache and the checkout", async () => {
  const [checkout, tarball] = [await clone(), join(tempDir(), "bridge-cli.tgz")];
  await run(Deno.execPath(), ["task", "pack"], { cwd: checkout });
  Deno.copyFileSync(join(checkout, "dist/bridge-cli.tgz"), tarball);
  remove(checkout);
  const postgres = await startPostgres();
  await postgres.sql(`CREATE TABLE users (id int PRIMARY KEY, password text);
    INSERT INTO users VALUES (42, 'hash')`);
  await using registry = await startDenoRegistry();
  const user = newUser(NODE, { ...registry.env, NPM_CONFIG_UPDATE_NOTIFIER: "false" });
  writeFiles(user.dir, { ".env": `DATABASE_URL=${postgres.uri()}\n` });

  const npx = user.command(join(user.PATH, "npx"));
  const bridge = ["--yes", "--package", tarball, "bridge"];
  const words = ["setup", "./docs", "DATABASE_URL", "--client", "claude-code"];
  const result = await npx.ok(...bridge, ...words);
  assert.equal(result.bridge_path, user.bridge.command);
  assert.equal((await npx.run(...bridge, "-J", "read", "x", "--from", "docs")).code, 6);
  for (const path of [join(user.HOME, ".npm"), join(user.HOME, ".cache"), tarball, user.PATH]) {
    remove(path);
  }

  {
    await using agent = await user.connect();
    assert.equal((await agent.call("read", { from: "docs", path: "a.md" })).data.content, "text");
    const row = await agent.call("read", { from: "database", path: "users/42" });
    assert.deepEqual(row.data.content, { id: 42 });
    await agent.fails("path_traversal", "read", { from: "docs", path: "../private.txt" });

    const grantWith = async (text) =>
      argumentsOf(await compartmentWith(agent.client.transport.pid, text))
        .filter((word) => /^(-A|--allow-(?!env=))/.test(word));
    const [docs, address] = [join(user.dir, "docs"), `127.0.0.1:${postgres.port}`];
    assert.deepEqual(await grantWith(docs), [`--allow-read=${docs}`]);
    assert.deepEqual(await grantWith(address), [`--allow-net=${address}`]);
  }
  assert.equal((await user.bridge.ok("log")).calls.length, 4);
  assert.deepEqual((await user.bridge.ok("install", "--list")).commands[0].stale, []);

  await user.bridge.ok("uninstall");
  await user.bridge.ok("uninstall", "--name", "bridge");
  const left = readdirSync(join(user.HOME, ".deno"), { recursive: true });
  assert.deepEqual(left.sort(), ["bin", "share", "share/bridge"]);
  await postgres.stop();
});

Deno.test("a clone needs only the install task and setup, even with a Deno from npx's cache", async () => {
  const checkout = await clone();
  await using registry = await startDenoRegistry();
  const user = newUser(NODE, { DENO_DIR: denoCache(), NPM_CONFIG_UPDATE_NOTIFIER: "false" });
  await user.command(join(user.PATH, "npx"), checkout)
    .ok("--yes", "--call", "unset NPM_CONFIG_REGISTRY; deno task install", "--package", "deno@2", {
      env: registry.env,
    });
  remove(join(user.HOME, ".npm"));
  remove(checkout);
  await user.bridge.ok("setup", "./docs", "--client", "claude-code");
  await assertConnected(user);
});

Deno.test("commands survive Homebrew's upgrade of Deno, and the same commit is stored once", async () => {
  const user = newUser({}, { DENO_DIR: denoCache() });
  const installWith = async (version) => {
    const deno = join(user.HOME, "Cellar/deno", version, "bin/deno");
    Deno.mkdirSync(dirname(deno), { recursive: true });
    Deno.copyFileSync(Deno.execPath(), deno);
    await user.command(deno, await clone()).ok("run", "-A", "install.ts");
  };
  await installWith("old");
  await user.bridge.ok("setup", "./docs", "--client", "claude-code");
  remove(join(user.HOME, "Cellar"));
  await assertConnected(user);
  assert.equal((await user.bridge.ok("read", "a.md", "--from", "docs")).data.content, "text");

  await installWith("new");
  assert.deepEqual((await user.bridge.ok("install", "--list")).commands[0].stale, []);
  const store = join(user.HOME, ".deno/share/bridge");
  const filesCalled = (name) =>
    readdirSync(store, { recursive: true }).filter((path) => path.endsWith(`/${name}`));
  const inodes = filesCalled("pinned.js").map((path) => Deno.statSync(join(store, path)).ino);
  assert.deepEqual([inodes.length, new Set(inodes).size, filesCalled("deno").length], [2, 1, 1]);
});

Deno.test("deno install -g gives a bridge that runs from the clone, and pins commands that do not", async () => {
  const checkout = await clone();
  const user = newUser({ deno: Deno.execPath() }, { DENO_DIR: denoCache() });
  const [, flags] = /^deno install -g (.*)$/m.exec(
    Deno.readTextFileSync(join(CHECKOUT, "docs/installing.md")),
  );
  // Deno ignores the clone's lock file here. With this copy and --cached-only, it stays offline.
  const lock = Deno.readTextFileSync(join(checkout, "deno.lock"));
  writeFiles(user.HOME, { ".deno/bin/.bridge/deno.lock": lock });
  await user.command(Deno.execPath(), checkout).ok(
    "install",
    "-g",
    "--cached-only",
    ...flags.split(" "),
  );
  await user.bridge.ok("setup", "./docs", "--client", "claude-code");
  assert.equal((await user.bridge.ok("read", "a.md", "--from", "docs")).data.content, "text");
  remove(checkout);
  remove(user.PATH);
  await assertConnected(user);
});

Deno.test("Deno 2.5 is told which version is needed", async () => {
  const root = tempDir();
  const options = { cwd: await clone(), env: { DENO_INSTALL_ROOT: root, DENO_DIR: tempDir() } };
  Deno.symlinkSync(join(denoCache(), "npm"), join(options.env.DENO_DIR, "npm"));
  for (const task of [["install"], ["bridge", "--version"]]) {
    const { code, error } = await execute(
      npmProgram("old-deno/deno"),
      ["task", "-q", ...task],
      options,
    );
    assert.equal(code, 1);
    assert.match(error.message, /needs Deno 2\.9 or later.*2\.5\.7/);
  }
  assert.ok(!existsSync(join(root, "bin")));
});
