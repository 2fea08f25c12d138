// `setup`: its targets, what it writes and reports, repeating it, and failing without a trace.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { denoCache } from "../../src/sandbox/locations.ts";
import { connectStdio } from "../support/mcp.ts";
import { pluginEntry, pluginProject, pluginSource } from "../support/plugins.ts";
import { startPostgres } from "../support/postgres.ts";
import { commandLine, makeProject, makeSqlite, writeFiles } from "../support/project.ts";
import { freePort, tempDir } from "../support/servers.ts";

const USERS = `CREATE TABLE users (
    id integer PRIMARY KEY, name text, "homeEmail" text, has_phone boolean, password_hash text
  );
  CREATE TABLE products (id integer PRIMARY KEY, name text, address_id integer);
  CREATE VIEW logins AS SELECT id, password_hash FROM users;
  INSERT INTO users VALUES (1, 'Shop', 'a@shop.example', false, 'hash-Zq9x');`;

/** A project folder called `shop`, in a new home folder. */
function newProject(files = {}, env = {}) {
  const HOME = tempDir();
  const project = makeProject({
    dir: join(HOME, "shop"),
    files: { "docs/a.md": "text", ...files },
    env: { HOME, DENO_DIR: denoCache(), ...env },
  });
  makeSqlite(project.path("app.db"), USERS);
  return {
    ...project,
    HOME,
    saved: () => parse(project.text("bridge.yaml")),
    pinned: commandLine(join(HOME, ".deno/bin/bridge-shop"), { cwd: "/", env: { HOME } }),
  };
}

/** Returns the content of every file in a folder. */
function filesIn(folder) {
  return Object.fromEntries(
    readdirSync(folder, { recursive: true, withFileTypes: true }).map((entry) => {
      const path = join(entry.parentPath, entry.name);
      const isSmall = entry.isFile() && Deno.statSync(path).size < 100_000;
      return [path, isSmall ? Deno.readTextFileSync(path) : null];
    }),
  );
}

Deno.test("one command connects each kind of target, and an agent cannot read the credentials", async () => {
  const postgres = await startPostgres();
  await postgres.sql(USERS);
  const project = newProject({
    "My Notes/.obsidian/app.json": "{}",
    ".env": `DATABASE_URL="${postgres.uri("reader")}"\n`,
  });
  const targets = ["./docs", "My Notes", "app.db", "DATABASE_URL"];
  const result = await project.ok("setup", ...targets, "--client", "claude-code");

  const hide = ["users.password_hash"];
  assert.deepEqual(project.saved(), {
    version: "1",
    name: "shop",
    env_file: ".env",
    audit: ".bridge",
    providers: {
      docs: { type: "filesystem", uri: "file://./docs" },
      "my-notes": { type: "obsidian", uri: "obsidian://./My Notes" },
      app: { type: "sqlite", uri: "sqlite://./app.db", hide },
      database: { type: "postgres", uri: "${DATABASE_URL}", hide },
    },
  });
  const exposure = {
    excluded: ["logins"],
    hidden: hide,
    personal: ["users.homeEmail", "users.name"],
  };
  const verbs = ["ls", "read", "search", "describe"];
  assert.partialDeepStrictEqual(result, {
    path: project.pinned.command,
    client_config: project.path(".mcp.json"),
    audit: project.path(".bridge"),
    providers: [
      { name: "docs", reaches: [project.path("docs")] },
      { name: "my-notes", reaches: [project.path("My Notes")] },
      { name: "app", reaches: [project.path("app.db")] },
      { name: "database", reaches: [`127.0.0.1:${postgres.port}`] },
    ],
  });
  for (const provider of result.providers) assert.deepEqual(provider.verbs, verbs);
  for (const { excluded, hidden, personal } of result.providers.slice(2)) {
    assert.deepEqual({ excluded, hidden, personal }, exposure);
  }
  assert.equal(result.warning, undefined);
  assert.doesNotMatch(JSON.stringify(result) + project.text("bridge.yaml"), /Zq9x/);

  await using agent = await connectStdio({ command: result.path, args: ["serve"] });
  for (const from of ["app", "database"]) {
    const { data, metadata } = await agent.call("read", { from, path: "users/1" });
    assert.deepEqual([data.content.name, metadata.hidden], ["Shop", ["password_hash"]]);
    await agent.fails("path_excluded", "read", { from, path: "logins" });
  }
  assert.equal((await project.ok("log")).calls.length, 4);

  // The same database, as another role, is not protected by the first provider's rules.
  const { providers } = await project.ok("setup", postgres.uri("writer"));
  assert.match(providers.at(-1).warnings.join(), /"database" hides data in the same database/);
  await postgres.stop();
});

Deno.test("repeating it changes nothing, however the targets are written", async () => {
  const project = newProject({}, { APP: "sqlite://./app.db" });
  const words = ["setup", "./docs", "./app.db", "--client", "gemini", "--allow", "query"];
  const first = await project.ok(...words);
  const before = filesIn(project.HOME);
  assert.deepEqual(await project.ok(...words), first);
  assert.deepEqual(filesIn(project.HOME), before);
  await project.ok("setup", "docs/", project.path("docs"), "file://docs", "APP", "../shop/app.db");
  assert.match((await project.ok("setup", "APP")).warning, /"app" already connects to APP/);
  await project.ok("setup");
  assert.deepEqual(filesIn(project.HOME), before);
});

Deno.test("it extends a config without touching the owner's lines or other providers", async () => {
  const config = `# Ours
version: "1"
name: shop # the project
audit: ../log
# The sources
providers:
  docs: { type: filesystem, uri: "file://./old", exclude: [drafts] }
  db:
    type: sqlite # local
    uri: sqlite://app.db
    allow: [query] # for reports
    hide:
      - users.name # asked for by legal
  other:
    type: sqlite
    uri: sqlite://./other.db
`;
  const project = newProject({ "bridge.yaml": config.replaceAll("\n", "\r\n"), "old/a": "" });
  makeSqlite(project.path("other.db"), "CREATE TABLE keys (api_key text)");
  const { providers } = await project.ok("setup", "app.db", "docs", "--allow", "write");
  const added =
    "  docs-2:\n    type: filesystem\n    uri: file://./docs\n    allow:\n      - write\n";
  const expected = config.replace("[query]", '[query, "write"]')
    .replace("legal\n", "legal\n      - users.password_hash\n") + added;
  assert.equal(project.text("bridge.yaml"), expected.replaceAll("\n", "\r\n"));
  assert.partialDeepStrictEqual(providers, [
    { name: "docs", excluded: ["drafts"] },
    { name: "db", hidden: ["users.name", "users.password_hash"] },
    { name: "other" },
    { name: "docs-2" },
  ]);
  assert.match(providers[1].warnings.join(), /query runs in SQLite/);
  assert.match(providers[2].warnings.join(), /credentials.*keys\.api_key/);
});

Deno.test("a view gets a pattern only if hiding the tables' columns does not cover it", async () => {
  const project = newProject();
  makeSqlite(project.path("app.db"), "CREATE VIEW renamed AS SELECT name AS token FROM products");
  await project.ok("setup", "app.db");
  assert.deepEqual(project.saved().providers.app.hide, ["users.password_hash", "renamed.token"]);
});

Deno.test("a folder that contains a database cannot read its hidden columns from the file", async () => {
  const project = newProject();
  await project.ok("setup", ".", "app.db");
  assert.deepEqual(Object.keys(project.saved().providers), ["shop", "app"]);
  await project.pinned.fails("path_excluded", "read", "app.db", "--from", "shop");
});

Deno.test("a folder that overlaps another provider's warns that its exclusions do not apply", async () => {
  const project = newProject({ "docs/private/a": "", "other/a": "" });
  project.configure({ docs: { type: "filesystem", uri: "file://./docs", exclude: ["private"] } });
  const { providers } = await project.ok("setup", ".", "docs/private", "other");
  const warned = providers.filter(({ warnings }) => /"docs" excludes .*not apply/.test(warnings));
  assert.deepEqual(warned.map(({ name }) => name), ["shop", "private"]);
});

Deno.test("paths and variables keep their meaning in the config", async () => {
  const odd = ["${HOME}", "50%41?mode=ro", "space ", "日本語", "a,b #1"];
  const project = newProject({
    ...Object.fromEntries(odd.map((name) => [`${name}/is`, name])),
    "conf/.env": "PRISMA_URL=file:../app.db\nNOTES_DIR=../docs\n",
  });
  await project.ok("setup", ...odd.map((name) => `./${name}`));
  const names = Object.keys(project.saved().providers);
  assert.deepEqual(names, ["home", "50-41-mode-ro", "space", "日本語", "a-b-1"]);
  for (const [i, name] of names.entries()) {
    assert.equal((await project.pinned.ok("read", "is", "--from", name)).data.content, odd[i]);
  }

  await project.ok("setup", "./日本語", "PRISMA_URL", "$NOTES_DIR", "--config", "conf/bridge.yaml");
  assert.partialDeepStrictEqual(parse(project.text("conf/bridge.yaml")).providers, {
    "日本語": { uri: "file://../日本語" },
    prisma: { type: "sqlite", uri: "${PRISMA_URL}" },
    notes: { type: "filesystem", uri: "file://${NOTES_DIR}" },
  });
});

Deno.test("env_file is set only if it is needed, and a client's missing variables are named", async () => {
  const project = newProject({ ".env": "OTHER=1\n" }, { APP_URL: "sqlite://./app.db" });
  const words = ["setup", "APP_URL", "--client", "cursor"];
  assert.match((await project.ok(...words)).warning, /env_file.*needs APP_URL/);
  assert.equal(project.saved().env_file, undefined);

  writeFiles(project.dir, { ".env": "APP_URL=sqlite://./old.db\n" });
  assert.match((await project.ok(...words)).warning, /APP_URL has another value/);
  assert.equal(project.saved().env_file, ".env");

  writeFiles(project.dir, { ".env": "APP_URL=sqlite://./app.db\n" });
  assert.equal((await project.ok(...words)).warning, undefined);
});

Deno.test("a target that fails is named with the reason, and nothing changes", async () => {
  const down = `postgres://app:hunter2-Zq9x@127.0.0.1:${freePort()}/shop`;
  const project = newProject(
    { "notes.txt": "text", "broken.db": `SQLite format 3\0${"x".repeat(200)}`, "BOTH/a": "" },
    { DOWN: down, API_KEY: "hunter2-Zq9x", BOTH: "file://./docs" },
  );
  Deno.symlinkSync("loop", project.path("loop"));
  const cases = [
    ["./loop", "io_error", /\.\/loop.*symbolic links/],
    ["./dcos", "provider_error", /\.\/dcos.*does not exist/],
    ["notes.txt", "invalid_connect_target", /notes\.txt.*not a SQLite database/],
    ["broken.db", "connection_verification_failed", /broken\.db.*not a database/],
    ["UNSET_URL", "env_var_not_set", /UNSET_URL.*\.env/],
    ["API_KEY", "invalid_uri", /API_KEY.*neither/],
    ["BOTH", "invalid_connect_target", /BOTH.*both a path and a variable/],
    ["DOWN", "connection_verification_failed", /DOWN.*127\.0\.0\.1/],
    [down, "connection_verification_failed", /postgres:\/\/app:\*\*\*@/],
    ["redis://:hunter2-Zq9x@127.0.0.1", "invalid_uri", /Unknown scheme "redis"/],
    ["a=b;password=hunter2-Zq9x", "invalid_connect_target", /target 2/],
    ["https://127.0.0.1:1/v1", "invalid_uri", /paths/],
    ["", "invalid_connect_target", /target 2/],
  ];
  for (const isConfigured of [false, true]) {
    if (isConfigured) await project.ok("setup", "docs", "--client", "claude-code");
    const before = filesIn(project.HOME);
    for (const [target, code, message] of cases) {
      const error = await project.fails(code, "setup", "app.db", target, "--client", "codex");
      assert.match(error.message, message);
      assert.doesNotMatch(JSON.stringify(error), /Zq9x/);
    }
    assert.deepEqual(filesIn(project.HOME), before);
  }
});

Deno.test("if the command or the client's entry cannot be written, the config is restored", async () => {
  const project = newProject({ ".mcp.json": "{" });
  writeFiles(project.HOME, { "root/share": "a file" });
  for (const config of [undefined, "version: 1 # ours\nname: shop\nproviders:\n"]) {
    if (config) {
      writeFiles(project.dir, { "bridge.yaml": Buffer.from(`\ufeff${config}`, "utf16le") });
    }
    const before = filesIn(project.HOME);
    await project.fails("config_parse_error", "setup", "docs", "--client", "claude-code");
    await project.fails("io_error", "setup", "docs", "--client", "codex", "--root", "../root");
    await project.fails("invalid_value", "setup", "docs", "--name", "bridge");
    assert.deepEqual(filesIn(project.HOME), before);
  }
});

Deno.test("it refuses what would leave the agent without a working command", async () => {
  const project = newProject();
  await project.fails("missing_required", "setup");
  await project.fails("invalid_value", "setup", "docs", "--allow", "wirte");
  await project.fails("argument_conflict", "setup", "--allow", "write");

  writeFiles(project.dir, { ".bridge/theirs.txt": "" });
  assert.match((await project.fails("config_parse_error", "setup", "docs")).message, /other files/);
  Deno.removeSync(project.path(".bridge"), { recursive: true });

  project.configure({ old: { type: "filesystem", uri: "file://./gone" } });
  assert.match((await project.fails("provider_error", "setup", "docs")).message, /"old".*gone/);
  assert.ok(!existsSync(project.pinned.command));
});

Deno.test("it warns about the project's other commands, which audit makes stale", async () => {
  const project = newProject();
  project.configure({ files: { type: "filesystem", uri: "file://./docs" } });
  await project.ok("install", "--name", "earlier");
  assert.match((await project.ok("setup")).warning, /earlier is stale.*audit/);
});

Deno.test("a plug-in in the config is checked and reported with the targets", async () => {
  const project = pluginProject({
    providers: { extra: pluginEntry("extra") },
    files: { "extra/mod.ts": pluginSource("read() {}"), "docs/a": "" },
  });
  const { providers } = await project.ok("setup", "docs", "--root", tempDir());
  assert.deepEqual(providers.map(({ name, reaches }) => [name, reaches]), [
    ["extra", []],
    ["docs", [project.path("docs")]],
  ]);
});

Deno.test("--root chooses the install root, and a pinned command cannot run setup", async () => {
  const [project, root] = [newProject(), tempDir()];
  const { path } = await project.ok("setup", "docs", "--root", root);
  assert.equal(path, join(root, "bin/bridge-shop"));
  assert.ok(!existsSync(join(project.HOME, ".deno")));
  await commandLine(path, { cwd: project.dir }).fails("sandbox_denied", "setup", "app.db");
});

Deno.test("connect warns about a variable that is not set", async () => {
  const project = makeProject({ providers: {} });
  const words = ["connect", "DATABASE_URL", "--type", "postgres", "--as", "db"];
  assert.match((await project.ok(...words)).warning, /DATABASE_URL.*unset.*env_file/);
  const env = { DATABASE_URL: "postgres://app@127.0.0.1:1/shop" };
  assert.equal((await project.ok(...words, { env })).warning, undefined);
});
