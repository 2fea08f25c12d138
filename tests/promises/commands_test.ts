// The commands and clients' entries that a release installed outlive an upgrade.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, commandIn } from "../support/installed.ts";
import { connectStdio, serveHttp } from "../support/mcp.ts";
import { commandLine, makeProject } from "../support/project.ts";
import { losses, RELEASES, V1, V2 } from "../support/released.ts";
import { freePort, run, tempDir } from "../support/servers.ts";
import { withRelease } from "./compare.ts";

for (const release of RELEASES) {
  Deno.test(`${release.version}: pinned commands run after an upgrade, and can be renewed or uninstalled`, async () => {
    const root = tempDir();
    const env = { DENO_INSTALL_ROOT: root };
    const project = makeProject({ files: { "docs/a": "text" } });
    const bridge = commandLine(commandIn(root, "bridge"), { cwd: project.dir, env });
    const installFrom = (cwd) => run(Deno.execPath(), ["task", "install"], { cwd, env });
    const pinned = (name) => commandLine(commandIn(root, name), { cwd: "/" });
    const readBy = async (name) =>
      (await pinned(name).ok("read", "a", "--from", "files")).data.content;
    const canEdit = async (command) => "edit" in (await command.ok("robot-docs")).commands;

    await installFrom(release.source);
    await bridge.ok("init");
    await bridge.ok("connect", "file://./docs", "--as", "files");
    for (const name of ["kept", "renewed"]) await bridge.ok("install", "--name", name);
    assert.equal(await canEdit(bridge), release !== V1);

    await installFrom(CHECKOUT);
    assert.equal(await canEdit(bridge), true);
    // The old code must also read the config once today's has written it.
    await bridge.ok("connect", "file://./docs", "--as", "added");
    await bridge.ok("install", "--name", "renewed");
    assert.deepEqual([await readBy("kept"), await readBy("renewed")], ["text", "text"]);
    await pinned("kept").fails("sandbox_denied", "ls", "--from", "added");
    await pinned("renewed").ok("ls", "--from", "added");

    const { commands } = await bridge.ok("install", "--list");
    assert.deepEqual(
      commands.map(({ name, config, stale }) => [name, config, stale.length > 0]),
      [["kept", project.config, true], ["renewed", project.config, false]],
    );
    assert.equal(commands[0].version, release.version);

    const traces = [commandIn(root, "kept"), join(root, "share", "bridge", "kept")];
    assert.deepEqual(traces.filter(existsSync), traces);
    await bridge.ok("uninstall", "--name", "kept");
    assert.deepEqual(traces.filter(existsSync), []);
  });
}

const CLIENT_FILES = {
  "claude-code": ".mcp.json",
  cursor: ".cursor/mcp.json",
  vscode: ".vscode/mcp.json",
  "claude-desktop": "settings/Claude/claude_desktop_config.json",
};

Deno.test("0.2.0: clients' entries work after a renewal, and leave with their command", async () => {
  const dir = tempDir();
  const other = { command: "other" };
  const { old, now } = withRelease(
    V2,
    makeProject({
      dir,
      providers: { files: { type: "filesystem", uri: "file://.", allow: ["write"] } },
      files: { a: "text", ".mcp.json": JSON.stringify({ mcpServers: { other } }) },
      env: { DENO_INSTALL_ROOT: tempDir(), XDG_CONFIG_HOME: join(dir, "settings") },
    }),
  );
  const port = freePort();
  const paths = [];
  for (const client of Object.keys(CLIENT_FILES)) {
    // On macOS and Windows, this client's file would be outside the test's folder.
    if (client === "claude-desktop" && Deno.build.os !== "linux") continue;
    await old.ok("install", "--client", client, "--listen", `127.0.0.1:${port}`);
    paths.push(CLIENT_FILES[client]);
  }
  const servers = () => paths.map((path) => Object.values(JSON.parse(now.text(path)))[0]);
  const written = servers();
  const list = (bridge) => bridge.ok("install", "--list");
  assert.deepEqual(losses(await list(old), await list(now)), []);

  const renewed = await now.ok("install");
  assert.deepEqual(servers(), written);
  await using stdio = await connectStdio(written[0]["bridge-test"]);
  assert.equal((await stdio.call("read", { from: "files", path: "a" })).data.content, "text");
  for (const path of paths) {
    const write = { from: "files", path, content: "{}", overwrite: true };
    const { isError } = await stdio.client.callTool({ name: "write", arguments: write });
    assert.equal(isError, true, path);
  }
  await using http = await serveHttp(now, { command: renewed.path, args: ["--port", `${port}`] });
  assert.equal((await http.call("read", { from: "files", path: "a" })).data.content, "text");

  // The release's own entry is no conflict.
  const again = ["install", "--name", "second", "--client", "cursor"];
  const { status, path, client_config } = await old.ok(...again);
  assert.deepEqual(losses({ status, path, client_config }, await now.ok(...again)), []);
  await old.ok("install", "--name", "third", "--client", "claude-code");
  const removed = await now.ok("uninstall", "--name", "third");
  assert.deepEqual([removed.status, removed.clients], ["uninstalled", [now.path(".mcp.json")]]);
  for (const name of ["second", "bridge-test"]) await now.ok("uninstall", "--name", name);
  assert.deepEqual(servers(), paths.map((path) => path === ".mcp.json" ? { other } : {}));
});
