// Setting up a client: env_file, MCP client config files, and stale pinned commands.

import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse } from "jsonc-parser";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio, serveStdio } from "../support/mcp.ts";
import { READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { commandLine, execute, makeProject, writeFiles } from "../support/project.ts";
import { RELEASED_BRIDGE } from "../support/released.ts";
import { tempDir } from "../support/servers.ts";

const files = { type: "filesystem", uri: "file://./docs" };
const addLine = (project, line) =>
  Deno.writeTextFileSync(project.config, `${line}\n`, { append: true });

/** Creates a project that has its own default install root. */
function newProject(providers = { files }, more = {}, root = tempDir()) {
  const env = { DENO_INSTALL_ROOT: root, XDG_CONFIG_HOME: join(root, "config"), DENO_DIR: CACHE };
  const project = makeProject({ providers, files: { "docs/a": "one", ...more }, env });
  return {
    ...project,
    root,
    pinned: commandLine(join(root, "bin/bridge-test"), { cwd: "/", env }),
  };
}

const CACHE = JSON.parse(new TextDecoder().decode(
  new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync().stdout,
)).denoDir;

Deno.test("a client, started from the entry that install wrote, reads a row whose password is only in the env_file", async () => {
  const postgres = await startPostgres();
  await postgres.sql("CREATE TABLE users (id int PRIMARY KEY); INSERT INTO users VALUES (42)");
  const db = { type: "postgres", uri: `postgres://reader@127.0.0.1:${postgres.port}/shop` };
  const project = newProject({ db }, {
    ".env": `# Ours\r\nexport PGPASSWORD="${READER_PASSWORD}"\r\n`,
  });
  addLine(project, "env_file: .env");
  const { client_config, warning } = await project.ok("install", "--client", "claude-code");
  assert.deepEqual([client_config, warning], [project.path(".mcp.json"), undefined]);
  assert.doesNotMatch(project.text(".mcp.json"), /Zq9x/);
  await using client = await connectStdio(
    JSON.parse(project.text(".mcp.json")).mcpServers["bridge-test"],
  );
  assert.deepEqual((await client.call("read", { path: "users/42" })).data.content, { id: 42 });
  const words = ["read", "users/42", "--from", "db"];
  await project.ok(...words);
  assert.equal(
    (await project.fails("provider_error", ...words, { env: { PGPASSWORD: "other" } })).reason,
    "auth_failed",
  );
  await postgres.stop();
});

Deno.test("an env_file that starts with ~ is in the home folder", async () => {
  const [project, HOME] = [newProject({ files: { ...files, uri: "${ROOT}" } }), tempDir()];
  writeFiles(HOME, { ".env": "ROOT=file://./docs\n" });
  addLine(project, "env_file: ~/.env");
  const words = ["read", "a", "--from", "files"];
  assert.equal((await project.ok(...words, { env: { HOME } })).data.content, "one");
  // The installed script would fill in HOME.
  const { error } = await execute(Deno.execPath(), [
    "run",
    "-A",
    join(CHECKOUT, "cli.ts"),
    ...words,
  ], {
    cwd: project.dir,
    env: { HOME: "", DENO_DIR: CACHE },
  });
  assert.equal(error.code, "env_var_not_set");
  assert.match(error.message, /env_file.*~/);
});

Deno.test("no provider reads or writes the env_file, or a client's config", async () => {
  const all = {
    type: "filesystem",
    uri: "file://${ROOT}",
    exclude: ["!*", "!secrets.txt", "!/secrets.txt"],
    allow: ["write", "delete"],
  };
  const project = newProject({ all }, {
    "secrets.txt": Buffer.from("\ufeffROOT=.\nOTHER=classified\n", "utf16le"),
  });
  symlinkSync("secrets.txt", project.path("link"));
  addLine(project, "env_file: link");
  await project.ok("install", "--client", "cursor");
  await using server = await serveStdio(project);
  for (const path of ["secrets.txt", "link"]) {
    await server.fails("path_excluded", "read", { path });
    for (const command of [project, project.pinned]) {
      await command.fails("path_excluded", "read", path, "--from", "all");
      await command.fails(
        "path_excluded",
        "write",
        path,
        "--from",
        "all",
        "--content",
        "x",
        "--overwrite",
      );
    }
  }
  assert.deepEqual((await project.pinned.ok("search", "classified")).hits, []);
  assert.ok(
    (await project.ok("permissions")).flags.some((flag) =>
      /^--deny-write=.*secrets\.txt/.test(flag)
    ),
  );
  await project.pinned.fails(
    "sandbox_denied",
    "write",
    ".cursor/mcp.json",
    "--from",
    "all",
    "--content",
    "{}",
    "--overwrite",
  );

  project.configure({ all: { ...all, description: "${OTHER}" } });
  await project.pinned.fails("sandbox_denied", "read", "secrets.txt", "--from", "all", {
    env: { ROOT: "." },
  });
  addLine(project, "env_file: link");
  assert.equal((await project.pinned.ok("describe")).providers[0].description, "${OTHER}");
});

Deno.test("each client's file gets an entry without other changes, and uninstall removes it", async () => {
  const vscode =
    '{\r\n\t// Ours\r\n\t"servers": {\r\n\t\t"other": {\r\n\t\t\t"command": "x"\r\n\t\t}\r\n\t},\r\n\t"inputs": [],\r\n}\r\n';
  const project = newProject({ files }, { ".vscode/mcp.json": vscode });
  const desktop = join(project.root, "config/Claude/claude_desktop_config.json");
  writeFiles(project.root, {
    "config/Claude/claude_desktop_config.json": '{"id": 12345678901234567890}',
  });
  Deno.chmodSync(desktop, 0o600);
  for (const client of ["vscode", "claude-desktop"]) {
    await project.ok("install", "--client", client);
  }
  const entry = { command: project.pinned.command, args: ["serve"] };
  assert.deepEqual({ ...parse(project.text(".vscode/mcp.json")).servers["bridge-test"] }, {
    type: "stdio",
    ...entry,
  });
  assert.deepEqual(JSON.parse(Deno.readTextFileSync(desktop)).mcpServers, { "bridge-test": entry });
  assert.match(Deno.readTextFileSync(desktop), /12345678901234567890/);
  assert.equal(Deno.statSync(desktop).mode & 0o777, 0o600);
  assert.deepEqual((await project.ok("uninstall")).clients, [
    project.path(".vscode/mcp.json"),
    desktop,
  ]);
  assert.equal(project.text(".vscode/mcp.json"), vscode);
  assert.deepEqual(JSON.parse(Deno.readTextFileSync(desktop)).mcpServers, {});
});

Deno.test("a client's file that is broken, or has another server of that name, stops the install", async () => {
  const taken = '{"mcpServers": {"bridge-test": {"command": "x"}}}';
  const project = newProject({ files }, {
    ".mcp.json": '{\n"mcpServers": {',
    ".cursor/mcp.json": taken,
  });
  assert.match(
    (await project.fails("config_parse_error", "install", "--client", "claude-code")).message,
    /line 2/,
  );
  await project.fails("conflict", "install", "--client", "cursor");
  assert.deepEqual([await project.ok("install", "--list"), project.text(".cursor/mcp.json")], [{
    commands: [],
  }, taken]);
});

Deno.test("serve prints each client's entry", async () => {
  const project = newProject();
  const print = (client, ...more) =>
    project.ok("serve", "--print-config", "--client", client, ...more);
  const args = JSON.stringify(["--config", project.config, "serve"]);
  assert.equal(
    await print("codex"),
    `[mcp_servers.bridge]\ncommand = "${project.command}"\nargs = ${args}\n`,
  );
  assert.equal((await print("vscode")).servers.bridge.type, "stdio");
  const { headers } = (await print("cursor", "--transport", "http")).mcpServers.bridge;
  assert.deepEqual(headers, { Authorization: "Bearer ${env:BRIDGE_TOKEN}" });
  await project.fails("argument_conflict", "serve", "--client", "cursor");
});

Deno.test("a second project of the same name neither takes over nor removes the first one's command", async () => {
  const first = newProject();
  const second = newProject({ files }, { "docs/a": "two" }, first.root);
  const read = async () => (await first.pinned.ok("read", "a", "--from", "files")).data.content;
  await first.ok("install", "--client", "claude-code", "--listen", "127.0.0.1:8099");
  await second.fails("conflict", "install");
  await second.fails("conflict", "uninstall");
  assert.equal(await read(), "one");
  const { listen, warning } = await first.ok("install");
  assert.equal(listen, "127.0.0.1:8099");
  assert.ok(warning.includes(`${first.root}/bin`) && warning.includes("PATH"), warning);
  const forced = await second.ok("install", "--force", {
    env: { PATH: `/usr/bin:${first.root}/bin/` },
  });
  assert.deepEqual([await read(), forced.listen, forced.warning], ["two", undefined, undefined]);
  assert.deepEqual(JSON.parse(first.text(".mcp.json")).mcpServers, {});
});

Deno.test("a stale command is listed with its reasons, and status, connect and remove warn about it", async () => {
  const project = newProject();
  await project.ok("install");
  const listed = async () => (await project.ok("install", "--list")).commands;
  assert.partialDeepStrictEqual(await listed(), [{
    name: "bridge-test",
    path: project.pinned.command,
    config: project.config,
  }]);
  assert.deepEqual([(await listed())[0].stale, (await project.run("status")).stderr], [[], ""]);
  const { warning } = await project.ok("connect", "file://./missing", "--as", "more");
  assert.match(
    warning,
    /\/missing\b.*bridge-test.*stale.*"more".*added.*bridge install --config/,
  );
  assert.equal(JSON.parse((await project.run("status")).stderr).warning.code, "stale");
  assert.equal((await project.ok("remove", "more")).warning, undefined);
  assert.match((await project.ok("remove", "files")).warning, /"files".*removed/);
  Deno.removeSync(project.config);
  const [{ stale }] = await listed();
  assert.equal(stale.length, 1);
  assert.match(stale[0], /config.*no longer exists/);
});

Deno.test("a command of the first release is listed as stale, and can be reinstalled in place", async () => {
  const project = newProject();
  await commandLine(RELEASED_BRIDGE, { cwd: project.dir, env: project.env }).ok(
    "install",
    "--listen",
    "127.0.0.1:8099",
  );
  const [{ version, stale }] = (await project.ok("install", "--list")).commands;
  assert.deepEqual([version, stale.length], ["0.1.0", 1]);
  assert.match(stale[0], /version/);
  assert.equal((await project.ok("install")).listen, "127.0.0.1:8099");
  assert.deepEqual((await project.ok("install", "--list")).commands[0].stale, []);
});

Deno.test("the action for a mistyped command is the corrected command", async () => {
  const [one, two] = [newProject(), newProject({ files, db: files })];
  const cases = [
    [two, "ls db", "ls --from db"],
    [two, "read db:users/42 --limit 2", "read users/42 --limit 2 --from db"],
    [two, "describe db/users", "describe users --from db"],
    [two, "read x", "describe"],
    [one, "read x", "read x --from files"],
    [one, "read -- -x", "read --from files -- -x"],
    [one, "version", "--version"],
  ];
  for (const [project, typed, meant] of cases) {
    assert.deepEqual(
      (await project.run(...typed.split(" "))).error.actions,
      [`bridge ${meant}`],
      typed,
    );
  }
});
