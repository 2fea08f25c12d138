// Clients' entries: their formats, their names, and sharing a project's file with a teammate.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { parse as parseJson } from "jsonc-parser";
import { serverName } from "../../src/install/client_entries.ts";
import { formatOf } from "../../src/install/client_formats.ts";
import { denoCache } from "../../src/sandbox/locations.ts";
import { makeProject, writeFiles } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

/** A project in a new home folder. */
function newProject(files = {}, name = "shop") {
  const HOME = tempDir();
  const project = makeProject({
    dir: join(HOME, "project"),
    providers: { files: { type: "filesystem", uri: "file://./docs" } },
    keys: { name },
    files: { "docs/a": "text", ...files },
    env: { HOME, DENO_DIR: denoCache() },
  });
  return {
    ...project,
    HOME,
    json: (path) => JSON.parse(JSON.stringify(parseJson(project.text(path)))),
  };
}

const mcpJson = (name, entry) => JSON.stringify({ mcpServers: { [name]: entry } });

Deno.test("a project's file names the command by the client's variable for the home folder", async () => {
  const project = newProject({ "opencode.jsonc": '{\n  // Ours\n  "theme": "dark"\n}\n' });
  const from = (home) => `${home}/.deno/bin/bridge-shop`;
  const args = ["serve"];
  const expected = {
    "claude-code": [".mcp.json", "mcpServers", { command: from("${HOME}"), args }],
    cursor: [".cursor/mcp.json", "mcpServers", { command: from("${userHome}"), args }],
    gemini: [".gemini/settings.json", "mcpServers", { command: from("${HOME}"), args }],
    opencode: ["opencode.jsonc", "mcp", { type: "local", command: [from("{env:HOME}"), "serve"] }],
    vscode: [".vscode/mcp.json", "servers", { type: "stdio", command: from("${userHome}"), args }],
  };
  for (const [client, [path, key, entry]] of Object.entries(expected)) {
    const { client_config } = await project.ok("install", "--client", client);
    assert.equal(client_config, project.path(path));
    assert.deepEqual(project.json(path)[key], { "bridge-shop": entry });
  }
  assert.match(project.text("opencode.jsonc"), /\/\/ Ours/);

  const teammate = newProject();
  cpSync(project.dir, teammate.dir, { recursive: true });
  for (const [client, [path]] of Object.entries(expected)) {
    await teammate.ok("install", "--client", client);
    assert.equal(teammate.text(path), project.text(path));
  }
  assert.equal((await project.ok("uninstall")).clients.length, 5);
  for (const [path, key] of Object.values(expected)) assert.deepEqual(project.json(path)[key], {});
});

Deno.test("a teammate's entry with their home folder is changed to work for both", async () => {
  const theirs = {
    command: "/Users/other/.deno/bin/bridge-shop",
    args: ["serve", "--timeout", "9"],
  };
  const project = newProject({ ".mcp.json": mcpJson("bridge-shop", theirs) });
  await project.ok("install", "--client", "claude-code");
  assert.deepEqual(project.json(".mcp.json").mcpServers, {
    "bridge-shop": { ...theirs, command: "${HOME}/.deno/bin/bridge-shop" },
  });
});

Deno.test("an entry that cannot work for both is kept, with advice", async () => {
  const cases = [
    ["/opt/tools/bin/bridge-shop", "../.deno"],
    ["${HOME}/.deno/bin/bridge-shop", tempDir()],
    ["${HOME}/tools/.deno/bin/bridge-shop", "../.deno"],
    ["/home/other/.deno/bin/bridge-shop", ".."],
  ];
  for (const [command, root] of cases) {
    const text = mcpJson("bridge-shop", { command, args: ["serve"] });
    const project = newProject({ ".mcp.json": text });
    const error = await project.fails(
      "conflict",
      "install",
      "--client",
      "claude-code",
      "--root",
      root,
    );
    assert.match(error.suggestion, /--force.*same install root.*version control/);
    assert.equal(project.text(".mcp.json"), text);
  }
});

Deno.test("a server's name is one that its client accepts, and the command keeps its own", async () => {
  const project = newProject({}, "café");
  const { path } = await project.ok("install", "--client", "codex");
  assert.equal(path, join(project.HOME, ".deno/bin/bridge-café"));
  assert.match(project.text("../.codex/config.toml"), /^\[mcp_servers\.bridge-cafe\]/);
  await project.ok("install", "--client", "claude-code");
  assert.deepEqual(Object.keys(project.json(".mcp.json").mcpServers), ["bridge-cafe"]);

  // As version 0.2.0 wrote it.
  const released = mcpJson("bridge-café", { command: path, args: ["serve"] });
  writeFiles(project.dir, { ".mcp.json": released });
  await project.ok("install", "--client", "claude-code");
  assert.equal(project.text(".mcp.json"), released);
  await project.ok("uninstall");
  assert.deepEqual(project.json(".mcp.json").mcpServers, {});

  const names = ["codex", "gemini", "cursor"].map((client) => serverName(client, "bridge-a.b_c"));
  assert.deepEqual(names, ["bridge-a-b_c", "bridge-a.b-c", "bridge-a.b_c"]);
  const others = ["bridge-商店", "bridge-倉庫", "商店"].map((name) => serverName("codex", name));
  assert.equal(new Set(others).size, 3);
  for (const name of others) assert.match(name, /^bridge-[\da-f]{6}$/);
});

Deno.test("Codex's file gets a table, and uninstall restores it exactly", async () => {
  const original = [
    'model = "x" # ours',
    "id = 9223372036854775807",
    "",
    "[mcp_servers.other]",
    'command = "x"',
    "# The end",
    "",
  ].join("\r\n");
  const project = newProject();
  const env = { CODEX_HOME: tempDir() };
  const path = join(env.CODEX_HOME, "config.toml");
  Deno.writeTextFileSync(path, original, { mode: 0o600 });
  const installed = await project.ok("install", "--client", "codex", { env });
  assert.equal(installed.client_config, path);
  const text = Deno.readTextFileSync(path);
  assert.ok(text.startsWith(original) && !/[^\r]\n/.test(text), text);
  const { command, args } = formatOf("codex").parse(text).value.mcp_servers["bridge-shop"];
  assert.deepEqual([command, args], [installed.path, ["serve"]]);
  assert.deepEqual((await project.ok("uninstall")).clients, [path]);
  assert.deepEqual([Deno.readTextFileSync(path), Deno.statSync(path).mode & 0o777], [
    original,
    0o600,
  ]);

  for (const [broken, why] of [["a = 1\nb = \n", /line 2/], ["mcp_servers = {}\n", /table/]]) {
    Deno.writeTextFileSync(path, broken);
    const error = await project.fails("config_parse_error", "install", "--client", "codex", {
      env,
    });
    assert.match(error.message, why);
    assert.equal(Deno.readTextFileSync(path), broken);
  }
});

Deno.test("removing a server from TOML takes its subtables, and nothing else", () => {
  const remove = (text) => formatOf("codex").withEntry(text, ["mcp_servers", "a"]);
  const kept = "# About ab\n[mcp_servers.ab]\nargs = [\n  [1],\n]\n";
  assert.equal(
    remove(`[mcp_servers."a"] # ours\nx = 1\n\n${kept}  [ mcp_servers.a.env ]\nK = "v"\n`),
    kept,
  );
  assert.equal(remove("[mcp_servers]\na = { x = 1 }\n"), undefined);
  assert.equal(remove('notes = """\n[mcp_servers.a]\n"""\n[mcp_servers.a]\nx = 1\n'), undefined);
});
