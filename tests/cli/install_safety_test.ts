// `install` after a project is moved, concurrently with other installs, and when a file cannot be written.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { commandLine, makeProject, writeFiles } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const files = { type: "filesystem", uri: "file://.", allow: ["write"], exclude: ["!.mcp.json"] };
const serversIn = (path) => Object.keys(JSON.parse(Deno.readTextFileSync(path)).mcpServers).sort();

function setUp() {
  const root = tempDir();
  const env = { DENO_INSTALL_ROOT: root, XDG_CONFIG_HOME: tempDir(), DENO_DIR: denoCache() };
  const project = makeProject({
    providers: { files },
    env,
    files: { a: "" },
    dir: join(tempDir(), "old"),
  });
  return {
    root,
    project,
    pinned: commandLine(join(root, "bin/bridge-test"), { cwd: "/", env }),
    desktop: join(env.XDG_CONFIG_HOME, "Claude/claude_desktop_config.json"),
    move() {
      const dir = project.path("../new");
      Deno.renameSync(project.dir, dir);
      return makeProject({ env, dir });
    },
  };
}

const PROTECTED = ["write", ".mcp.json", "--from", "files", "--content", "{}", "--overwrite"];

Deno.test("after a move, install keeps the clients and protects their files, and uninstall finds them", async () => {
  const { project, pinned, desktop, move } = setUp();
  await project.ok("install", "--client", "claude-code", "--listen", "127.0.0.1:8099");
  await project.ok("install", "--client", "claude-desktop");
  const moved = move();
  assert.equal((await moved.ok("install")).listen, "127.0.0.1:8099");
  assert.deepEqual(serversIn(desktop), ["bridge-test"]);
  await pinned.fails("sandbox_denied", ...PROTECTED);
  await pinned.fails("sandbox_denied", ...PROTECTED, "--dry-run");
  assert.deepEqual((await moved.ok("uninstall")).clients, [desktop, moved.path(".mcp.json")]);
  assert.deepEqual([desktop, moved.path(".mcp.json")].flatMap(serversIn), []);
  assert.ok(!existsSync(project.dir));
});

Deno.test("after a move, uninstall removes the entry without a new install", async () => {
  const { project, move } = setUp();
  await project.ok("install", "--client", "cursor");
  const moved = move();
  await moved.ok("uninstall");
  assert.deepEqual(serversIn(moved.path(".cursor/mcp.json")), []);
});

Deno.test("an unrelated project of the same name does not inherit a deleted project's clients", async () => {
  const { project, desktop } = setUp();
  await project.ok("install", "--client", "claude-desktop");
  Deno.removeSync(project.dir, { recursive: true });
  const payroll = { type: "filesystem", uri: "file://." };
  await makeProject({ providers: { payroll }, env: project.env }).ok("install");
  assert.deepEqual(serversIn(desktop), []);
});

Deno.test("installs that run at the same time all keep their entries", async () => {
  const { project, desktop } = setUp();
  const names = ["a", "b", "c", "d", "e", "f"];
  await Promise.all(
    names.map((name) => project.ok("install", "--name", name, "--client", "claude-desktop")),
  );
  assert.deepEqual(serversIn(desktop), names);
  assert.deepEqual(readdirSync(join(desktop, "..")), ["claude_desktop_config.json"]);

  const clients = ["claude-desktop", "cursor", "vscode"];
  await Promise.all(clients.map((client) => project.ok("install", "--client", client)));
  assert.equal((await project.ok("uninstall", "--name", "bridge-test")).clients.length, 3);
});

Deno.test("a client file that cannot be written is named, and no command is installed", async () => {
  const { root, project } = setUp();
  writeFiles(project.dir, { ".cursor": "a file", ".mcp.json": "{}" });
  Deno.chmodSync(project.path(".mcp.json"), 0o444);
  for (const [client, file] of [["cursor", ".cursor/mcp.json"], ["claude-code", ".mcp.json"]]) {
    const { message } = await project.fails("io_error", "install", "--client", client);
    assert.ok(message.includes(project.path(file)), message);
    assert.deepEqual(readdirSync(root), []);
  }
});

Deno.test("if the command cannot be installed, the client file is restored", async () => {
  const { root, project } = setUp();
  const original = '{ /* ours */ "mcpServers": {} }';
  writeFiles(project.dir, { ".mcp.json": original });
  writeFiles(root, { share: "a file" });
  for (const client of ["claude-code", "cursor"]) {
    await project.fails("io_error", "install", "--client", client);
  }
  assert.equal(project.text(".mcp.json"), original);
  assert.deepEqual(readdirSync(project.dir).sort(), [".mcp.json", "a", "bridge.yaml"]);
});
