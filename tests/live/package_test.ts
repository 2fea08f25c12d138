import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { clone } from "../support/clone.ts";
import { commandIn } from "../support/installed.ts";
import { commandLine, makeProject, makeSqlite, writeFiles } from "../support/project.ts";
import { program, run, tempDir } from "../support/servers.ts";

// These follow docs/installing.md.

const deno = (args, cwd, env) => run(Deno.execPath(), args, { cwd, env });
const SCRIPT = `import { openBridge } from "@bridge/core";
  await using bridge = await openBridge({ config: Deno.args[0] });
  console.log(JSON.stringify((await bridge.read({ from: "db", path: "t/1" })).data.content));`;

const project = makeProject({
  providers: {
    files: { type: "filesystem", uri: "file://./docs" },
    db: { type: "sqlite", uri: "sqlite://./a.db" },
  },
  files: { "docs/a": "text" },
});
makeSqlite(
  project.path("a.db"),
  "CREATE TABLE t (id INTEGER PRIMARY KEY); INSERT INTO t VALUES (1)",
);

/** Checks the installed commands with an empty cache, no PATH and no source. */
async function checkInstalled(root) {
  const env = { DENO_DIR: tempDir(), DENO_INSTALL_ROOT: root };
  const bridge = commandLine(commandIn(root, "bridge"), { cwd: project.dir, env });
  const pinned = commandLine((await bridge.ok("install")).path, { cwd: "/" });
  assert.equal((await bridge.ok("read", "a", "--from", "files")).data.content, "text");
  await bridge.ok("uninstall", "--name", "bridge");
  assert.deepEqual((await pinned.ok("read", "t/1", "--from", "db")).data.content, { id: 1 });
  assert.deepEqual(
    [...Deno.readDirSync(env.DENO_DIR)].filter(({ name }) => /^(npm|remote)$/.test(name)).flatMap((
      { name },
    ) => [...Deno.readDirSync(join(env.DENO_DIR, name))]),
    [],
  );
}

Deno.test("the commands and the library work from a clone", async () => {
  const [folder, root, app] = [await clone(), tempDir(), tempDir()];
  writeFiles(app, { "deno.json": JSON.stringify({ links: [folder] }), "main.ts": SCRIPT });
  assert.equal(
    await deno(["run", "--allow-read", "--ignore-env", "main.ts", project.config], app),
    '{"id":1}\n',
  );
  await deno(["check", "main.ts"], app);
  await deno(["task", "install"], folder, { DENO_INSTALL_ROOT: root });
  Deno.removeSync(folder, { recursive: true });
  await checkInstalled(root);
});

Deno.test("the commands and the library work from the tarball", async () => {
  const [folder, root, app] = [await clone(), tempDir(), tempDir()];
  await deno(["pack", "--output", join(app, "bridge.tgz")], folder);
  Deno.removeSync(folder, { recursive: true });
  writeFiles(app, { "package.json": '{"type": "module"}', "main.ts": SCRIPT });
  await run(program("npm"), ["install", "--ignore-scripts", "--omit=optional", "./bridge.tgz"], {
    cwd: app,
  });
  assert.equal(
    await deno(["run", "--allow-read", "--ignore-env", "main.ts", project.config], app),
    '{"id":1}\n',
  );
  const read = [
    "run",
    "-A",
    "node_modules/@bridge/core/cli.js",
    "read",
    "t/1",
    "--from",
    "db",
    "--config",
    project.config,
  ];
  assert.deepEqual(JSON.parse(await deno(read, app)).data.content, { id: 1 });
  await deno(["run", "-A", "node_modules/@bridge/core/install.js"], app, {
    DENO_INSTALL_ROOT: root,
  });
  Deno.removeSync(app, { recursive: true });
  await checkInstalled(root);
});

Deno.test("an install with an empty cache fetches none of the tests' packages", async () => {
  const [folder, cache] = [await clone(), tempDir()];
  await deno(["task", "install"], folder, { DENO_DIR: cache, DENO_INSTALL_ROOT: tempDir() });
  const isFetched = (name) => globSync(`npm/**/${name}/*/package.json`, { cwd: cache }).length > 0;
  assert.ok(["yaml", "@modelcontextprotocol/server"].every(isFetched));
  const { imports } = JSON.parse(Deno.readTextFileSync(join(folder, "tests/deno.json")));
  assert.ok("fast-check" in imports && "puppeteer-core" in imports);
  assert.deepEqual(Object.keys(imports).filter(isFetched), []);
});
