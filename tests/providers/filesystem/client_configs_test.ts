// A writable folder must not let an agent choose what an MCP client runs.

import assert from "node:assert/strict";
import { readdirSync, symlinkSync } from "node:fs";
import { folder, from } from "../../support/folder.ts";
import { makeProject, rejects } from "../../support/project.ts";

const allow = ["write", "delete"];
const write = (bridge, path, more) =>
  bridge.write({ from, path, content: "{}", overwrite: true, ...more });

for (const [type, scheme] of [["filesystem", "file"], ["obsidian", "obsidian"]]) {
  Deno.test(`${type}: no client's config can be created, in any folder or spelling`, async () => {
    const project = makeProject({ providers: { files: { type, uri: `${scheme}://.`, allow } } });
    await using bridge = await project.open();
    for (
      const path of [
        ".mcp.json",
        ".cursor/mcp.json",
        ".vscode/mcp.json",
        ".gemini/settings.json",
        ".codex/config.toml",
        ".claude/settings.local.json",
        "opencode.json",
        ".opencode/plugins/a.ts",
        "packages/app/.mcp.json",
        ".Cursor/MCP.json",
        "a/../.mcp.json",
      ]
    ) {
      await rejects(write(bridge, path), "path_excluded");
      await rejects(write(bridge, path, { dry_run: true }), "path_excluded");
      await rejects(bridge.edit({ from, path, append: "{}" }), "path_excluded");
    }
    await project.fails("path_excluded", "write", ".mcp.json", "--from", from, "--content", "{}");
    assert.deepEqual(readdirSync(project.dir), ["bridge.yaml"]);
  });
}

Deno.test("an existing client config can be read but not changed, and its neighbours can", async () => {
  await using bridge = await folder({ ".mcp.json": "[1]" }, { allow }).open();
  const path = ".mcp.json";
  await rejects(bridge.edit({ from, path, old: "1", new: "2" }), "path_excluded");
  await rejects(bridge.delete({ from, path }), "path_excluded");
  assert.deepEqual((await bridge.read({ from, path })).data.content, [1]);
  for (const other of [".cursor/rules/a.md", "settings.json", "config.toml", "docs/mcp.json"]) {
    assert.equal((await write(bridge, other)).status, "created");
  }
});

Deno.test("a client config is protected through links, and when the root is the client's folder", async () => {
  const project = folder({ "shared/servers.json": "", "cursor/x": "", ".codex/x": "" }, {
    allow,
    exclude: [".mcp.json"],
  });
  const links = {
    ".mcp.json": "shared/servers.json",
    ".cursor": "cursor",
    "opencode.json": "missing.json",
    innocent: ".codex",
  };
  for (const [name, target] of Object.entries(links)) {
    symlinkSync(target, project.path("data", name));
  }
  await using bridge = await project.open();
  for (
    const path of ["shared/servers.json", "cursor/mcp.json", "missing.json", "innocent/config.toml"]
  ) {
    await rejects(write(bridge, path), "path_excluded", /MCP client/);
  }
  project.configure({ files: { type: "filesystem", uri: "file://./data/.codex", allow } });
  await using inside = await project.open();
  await rejects(write(inside, "config.toml"), "path_excluded");
});

Deno.test("only a negated exclude that names the file allows changing it", async () => {
  const path = ".cursor/mcp.json";
  for (
    const pattern of ["!*", "!*.json", "!.cursor/", "!.cursor/**", "!.mcp.json", "!a/mcp.json"]
  ) {
    await using bridge = await folder({}, { allow, exclude: [pattern] }).open();
    await rejects(write(bridge, path), "path_excluded", /"!\/.cursor\/mcp.json"/);
  }
  for (const pattern of [`!${path}`, `!/${path}`, `!./${path}`, `!**/${path}`, "!mcp.json"]) {
    await using bridge = await folder({}, { allow, exclude: [pattern] }).open();
    assert.equal((await write(bridge, path)).status, "created", pattern);
    await rejects(write(bridge, ".mcp.json"), "path_excluded");
  }
});
