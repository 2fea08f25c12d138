// A plug-in is configured, called and pinned like any other provider.

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { sha256 } from "../../support/audit.ts";
import { pinRoot } from "../../support/installed.ts";
import { serveStdio } from "../../support/mcp.ts";
import { emptyCache, pluginEntry, pluginProject, pluginSource } from "../../support/plugins.ts";
import { allPages, writeFiles } from "../../support/project.ts";
import { until } from "../../support/servers.ts";

/** Serves the files of one folder. */
const FOLDER = pluginSource(
  `ls: () => [...Deno.readDirSync(settings.root)]
    .map(({ name }) => ({ name, path: name, entry_type: "file" })),
  read({ path }) {
    const bytes = load(settings.root + "/" + path);
    if (!bytes) throw new BridgeError("provider_error", "No file", { reason: "not_found" });
    const read = (start, length) => bytes.subarray(start, start + length);
    return { kind: "file", bytes: { size: bytes.length, read }, metadata: { version: "v" + bytes.length } };
  },
  async write({ path, content }) {
    const bytes = await new Blob(await Array.fromAsync(content)).bytes();
    Deno.writeFileSync(settings.root + "/" + path, bytes);
    return { status: "updated", path };
  },
  search: () => [],
  describe: () => ({ serving: context.serving, name: context.name }),`,
  {
    top: "const load = (path) => { try { return Deno.readFileSync(path); } catch {} };",
    more: `verbs: ["ls", "read", "search", "describe", "query", "write"],
      reads: "files",
      writesFiles: true,
      resolve(_, context) {
        const root = context.path("data");
        return { settings: { root }, grant: { read: [root], write: [root] } };
      },`,
  },
);

function folderProject(allow, more) {
  const entry = pluginEntry("p", { allow, grant: { read: ["data"], write: ["data"] } });
  const rows = Array.from({ length: 300 }, (_, i) => `${i},team ${i % 3}\n`).join("");
  const project = pluginProject({
    keys: { audit: ".bridge" },
    files: {
      "p/mod.ts": FOLDER,
      "data/staff.csv": `id,team\n${rows}`,
      "data/note.md": "Refunds are issued within a week.\n",
      "docs/floors.csv": "team,floor\nteam 1,9007199254740993\n",
    },
    providers: { p: entry, ...more },
  });
  return { ...project, entry };
}

Deno.test("budgets, cursors, filters, views, ranking, SQL and the audit log apply", async () => {
  const docs = { type: "filesystem", uri: "file://./docs", allow: ["query"] };
  const project = folderProject(["query"], { docs });
  await using mcp = await serveStdio(project);
  const args = { from: "p", path: "staff.csv", view: "rows", where: ["id>=100"], max_bytes: 1500 };
  const pages = await allPages((args) => mcp.call("read", args), args);
  assert.ok(pages.length > 3 && pages.every((page) => JSON.stringify(page).length <= 1500));
  assert.deepEqual(
    pages.flatMap(({ data }) => data.content.map(({ id }) => Number(id))),
    Array.from({ length: 200 }, (_, i) => 100 + i),
  );
  const { hits } = await project.ok("search", "when is a refund issued", "--ranked");
  assert.deepEqual(hits.map(({ from, path }) => [from, path]), [["p", "note.md"]]);
  const statement =
    'SELECT count(*) n, floor FROM "p:staff.csv" JOIN "docs:floors.csv" USING (team)';
  const { stdout } = await project.run("query", statement, "--robot");
  assert.match(stdout, /\[\{"n":100,"floor":"?9007199254740993"?\}\]/);
  await project.fails("not_allowed", "write", "a", "--content", "x", "--from", "p");
  await project.fails("unsupported_operation", "delete", "a", "--from", "p");

  const { calls } = await project.ok("log", "--from", "p", "--limit", "5");
  assert.deepEqual(calls.map(({ verb, outcome }) => `${verb} ${outcome}`).sort(), [
    "delete unsupported_operation",
    "query ok",
    "read ok",
    "search ok",
    "write not_allowed",
  ]);
  assert.deepEqual(await project.ok("describe", "--from", "p"), { serving: false, name: "p" });
  assert.deepEqual(await mcp.call("describe", { from: "p" }), { serving: true, name: "p" });
});

Deno.test("content from stdin reaches a plug-in whole, and edit is built on its write", async () => {
  const project = folderProject(["write"]);
  const stdin = Uint8Array.from({ length: 3_000_000 }, (_, i) => i * i % 251);
  for (const [i, command] of [project, await project.pin()].entries()) {
    await command.ok("write", `${i}.bin`, "--from", "p", { stdin });
    assert.equal(sha256(Deno.readFileSync(project.path(`data/${i}.bin`))), sha256(stdin));
  }
  await project.ok("write", "empty", "--from", "p", { stdin: "" });
  assert.equal(project.text("data/empty"), "");
  await project.ok("edit", "note.md", "--old", "a week", "--new", "a day", "--from", "p");
  assert.equal(project.text("data/note.md"), "Refunds are issued within a day.\n");
});

Deno.test("a server lists the tools that a plug-in supports, and follows its allow list", async () => {
  const project = folderProject(["write"]);
  await using mcp = await serveStdio(project);
  const tools = async () => (await mcp.client.listTools()).tools.map(({ name }) => name);
  assert.deepEqual(await tools(), ["ls", "read", "search", "describe", "write", "edit"]);
  await mcp.call("write", { path: "a", content: "x" });
  project.configure({ p: { ...project.entry, allow: [] } });
  await until(async () => !(await tools()).includes("write"), "the tool list to change");
  assert.equal((await mcp.call("read", { path: "a" })).data.content, "x");
  project.configure({ p: { ...project.entry, grant: { read: ["."] } } });
  await until(() => mcp.fails("sandbox_denied", "read", { path: "a" }), "the grant to be refused");
});

const versioned = (version) => pluginSource(`describe: () => ({ version: ${version} })`);

Deno.test("a pinned command runs its own copy, and is stale once the plug-in is edited", async () => {
  const entry = pluginEntry("p", { grant: { net: ["localhost:1"] } });
  const project = pluginProject({
    env: { DENO_INSTALL_ROOT: pinRoot() },
    files: {
      "p/mod.ts": 'export { default } from "./lib/main.ts";',
      "p/lib/main.ts": versioned(1),
    },
    providers: { p: entry },
  });
  const pinned = await project.pin();
  const { plugins } = await project.ok("permissions");
  const [{ digest, ...shown }] = plugins;
  const grant = { read: [], write: [], net: ["localhost:1"], env: [] };
  assert.deepEqual(shown, { from: "p", module: "./p/mod.ts", grant });
  assert.deepEqual(pinned.installed.permissions.plugins, plugins);
  const folder = join(dirname(pinned.command), "../share/bridge/bridge-test");
  const copies = globSync("*.mjs", { cwd: folder }).map((name) => join(folder, name));
  assert.ok(copies.some((path) => `sha256:${sha256(Deno.readFileSync(path))}` === digest));
  const stale = async () =>
    (await project.ok("install", "--list")).commands.find(({ path }) => path === pinned.command)
      .stale;
  assert.deepEqual(await stale(), []);

  const rebuilt = await project.ok("permissions", { env: { DENO_DIR: emptyCache() } });
  assert.equal(rebuilt.plugins[0].digest, digest);

  writeFiles(project.dir, { "p/lib/main.ts": versioned(2) });
  assert.deepEqual(await project.ok("describe", "--from", "p"), { version: 2 });
  assert.notEqual((await project.ok("permissions")).plugins[0].digest, digest);
  assert.deepEqual(await pinned.ok("describe", "--from", "p"), { version: 1 });
  assert.deepEqual((await pinned.ok("permissions")).plugins, plugins);
  assert.match((await stale()).join(), /plug-in of provider "p" has changed/);
  assert.match((await project.run("status")).stderr, /is stale/);

  await project.pin();
  assert.deepEqual(await stale(), []);
  Deno.removeSync(project.path("p"), { recursive: true });
  assert.deepEqual(await pinned.ok("describe", "--from", "p"), { version: 2 });
  for (const change of [{ grant: { net: ["localhost:2"] } }, { module: "./q/mod.ts" }]) {
    project.configure({ p: { ...entry, ...change } });
    await pinned.fails("sandbox_denied", "describe", "--from", "p");
  }
});

Deno.test("bundling keeps a plug-in's using declarations and class names", async () => {
  const top = `let closed = false;
    class Lease { [Symbol.dispose]() { closed = true; } }
    function name() { using lease = new Lease(); return lease.constructor.name; }`;
  const project = pluginProject({
    files: { "p/mod.ts": pluginSource("describe: () => ({ name: name(), closed })", { top }) },
    providers: { p: pluginEntry("p") },
  });
  assert.deepEqual(await project.ok("describe", "--from", "p"), { name: "Lease", closed: true });
});

const WITH_OPTIONS = pluginSource(
  `describe: () => ({ limit: settings.limit, region: settings.region }),
  ls() { throw new Error(JSON.stringify(settings)); },
  status: () => ({ message: JSON.stringify(settings) }),`,
  {
    top: `const schema = (validate) => ({ "~standard": { validate } });
      const anything = schema((value) => ({ value }));
      const limit = schema((value = 10) => +value ? { value: +value } : { issues: [{ message: "not a number" }] });`,
    more: `options: { token: anything, limit },
      secretOptions: ["token"],
      resolve: (options, context) => ({
        settings: { ...options, region: context.env("REGION"), derived: "derived-secret" },
        secrets: ["derived-secret"],
      }),`,
  },
);

Deno.test("options are validated by the plug-in, and its secrets are masked and can rotate", async () => {
  const entry = pluginEntry("p", {
    uri: "test://ada:uri-password@host",
    grant: { env: ["REGION"] },
    options: { token: "${TOKEN}", limit: "${LIMIT}" },
  });
  const project = pluginProject({
    keys: { audit: ".bridge", env_file: ".env" },
    env: { TOKEN: "option-token", LIMIT: "5" },
    files: { "p/mod.ts": WITH_OPTIONS, ".env": "REGION=north-pole\n", "docs/a": "" },
    providers: { p: entry, docs: { type: "filesystem", uri: "file://./docs" } },
  });
  const pinned = await project.pin();
  for (const command of [project, pinned]) {
    const result = await command.ok("describe", "--from", "p");
    assert.deepEqual(result, { limit: 5, region: "north-pole" });
    await command.ok("search", "option-token", "--from", "docs");
    const printed = JSON.stringify([
      await command.fails("provider_error", "ls", "--from", "p"),
      await command.ok("status"),
      await project.ok("log"),
    ]);
    assert.match(printed, /token\\":\\"\*\*\*/);
    assert.doesNotMatch(printed, /option-token|uri-password|derived-secret|north-pole/);
  }
  await pinned.ok("describe", "--from", "p", { env: { TOKEN: "rotated" } });
  await pinned.fails("sandbox_denied", "describe", "--from", "p", { env: { LIMIT: "6" } });

  const mistakes = [
    [{ options: { limit: "many" } }, "config_parse_error", /"limit": not a number/],
    [{ options: { limti: 1 } }, "config_parse_error", /Did you mean "limit"/],
    [{ uri: "other://" }, "invalid_uri", /must start with test:\/\//],
    [{ grant: {} }, "sandbox_denied", /env: \["REGION"\]/],
  ];
  for (const [change, code, pattern] of mistakes) {
    project.configure({ p: { ...entry, ...change } });
    assert.match((await project.fails(code, "describe", "--from", "p")).message, pattern);
  }
});

Deno.test("an entry that is unsafe or incomplete is a config error", async () => {
  const source = versioned(1);
  const project = pluginProject({
    keys: { env_file: "with-env/.env" },
    files: { "mod.ts": source, "p/mod.ts": source, "with-env/mod.ts": source, "with-env/.env": "" },
  });
  const mistakes = [
    [{ module: undefined }, /"module" must be a path/],
    [{ module: "npm:greeter" }, /exact version/],
    [{ module: "npm:greeter@^1.2.3" }, /exact version/],
    [{ module: "https://plugins.example/mod.ts" }, /must be a path/],
    [{ module: "./${HOME}/mod.ts" }, /cannot contain a variable/],
    [{ module: "./missing/mod.ts" }, /is not a file/],
    [{ module: "./p" }, /is not a file/],
    [{ module: "./mod.ts" }, /folder contains the config/],
    [{ module: "./with-env/mod.ts" }, /folder contains the env_file/],
    [{ grant: { run: ["git"] } }, /keys read, write, net or env/],
    [{ grant: { net: ["localhost"] } }, /needs a port/],
    [{ grant: { env: ["AWS_*"] } }, /whole variable names/],
    [{ grant: { read: true } }, /list of strings/],
    [{ options: ["a"] }, /must be a map/],
    [{ prefix: "app" }, /unknown key "prefix"/],
  ];
  for (const [change, pattern] of mistakes) {
    project.configure({ p: pluginEntry("p", change) });
    const { message } = await project.fails("config_parse_error", "describe", "--from", "p");
    assert.match(message, pattern);
  }
  project.configure({ p: pluginEntry("p", { grant: { net: ["*.example:443"] } }) });
  await project.fails("invalid_uri", "describe", "--from", "p");
});

Deno.test("connect adds a plug-in, and can verify it", async () => {
  const project = pluginProject({
    env: { REGION: "south" },
    files: { "p/mod.ts": WITH_OPTIONS },
    providers: {},
  });
  const connect = ["connect", "test://a", "--as", "p", "--type", "plugin", "--verify"];
  connect.push("--set", "module=./p/mod.ts", "--set", "options.limit=3");
  await project.fails("connection_verification_failed", ...connect);
  await project.ok(...connect, "--set", "grant.env=REGION");
  assert.deepEqual(await project.ok("describe", "--from", "p"), { limit: 3, region: "south" });
});
