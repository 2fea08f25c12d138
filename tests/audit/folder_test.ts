// The audit folder: who can reach it, what happens if it cannot be written, and when it expires.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { allow, audited, FILES, treeState } from "../support/audit.ts";
import { CHECKOUT } from "../support/installed.ts";
import { serveHttp } from "../support/mcp.ts";
import { probe, read, write } from "../support/probe.ts";
import { argumentsOf, compartmentsOf, frontOf } from "../support/processes.ts";
import { execute, makeProject, rejects, writeFiles } from "../support/project.ts";
import { until } from "../support/servers.ts";

const from = "files";
const WHOLE = { type: "filesystem", uri: "file://.", allow };
const MARKER = ".bridge/bridge-audit.json";
const date = (daysAgo) => new Date(Date.now() - daysAgo * 86_400_000).toISOString().slice(0, 10);

Deno.test("the folder is private and ignored by git, also after it is removed under a server", async () => {
  const project = audited({ files: { "data/a": "a" } });
  Deno.mkdirSync(project.path(".bridge"), { mode: 0o755 });
  await using server = await serveHttp(project);
  for (let round = 0; round < 2; round++) {
    await server.call("write", { path: "a", content: `${round}`, overwrite: true });
    assert.equal(Deno.statSync(project.path(".bridge")).mode & 0o777, 0o700);
    const state = Object.values(treeState(project.path(".bridge")));
    assert.deepEqual(state.filter((it) => !/^(600|folder)/.test(it)), []);
    assert.equal(project.text(".bridge/.gitignore"), "*\n");
    assert.equal((await project.log()).length, 1);
    Deno.removeSync(project.path(".bridge"), { recursive: true });
  }
});

Deno.test("no verb of a folder or a vault reaches the audit folder", async () => {
  const exclude = ["!records", "!records/**", "!*"];
  const project = audited({
    keys: { audit: "records" },
    providers: {
      files: { ...WHOLE, exclude },
      vault: { type: "obsidian", uri: "obsidian://.", allow },
      inside: { type: "filesystem", uri: "file://./alias/changes" },
      db: { type: "sqlite", uri: "sqlite://./records/a.db" },
    },
    files: { "gone.md": "needle", "kept.md": "" },
  });
  await project.ok("delete", "gone.md", "--from", from);
  writeFiles(project.dir, { "records/changes/a": "", "records/a.db": "" });
  Deno.symlinkSync("records", project.path("alias"));
  Deno.symlinkSync("records/new.md", project.path("dangling.md"));
  await using server = await serveHttp(project);
  await using bridge = await project.open();
  const doors = [
    async (verb, args) => (await server.post(verb, args)).json,
    (verb, args) => bridge[verb](args).catch((error) => ({ error })),
  ];
  const paths = [
    "records/.gitignore",
    "RECORDS/x.md",
    "alias/x.md",
    "dangling.md",
    "a/../records/x.md",
  ];
  for (const call of doors) {
    for (const from of ["files", "vault"]) {
      for (const path of paths) {
        for (
          const [verb, args] of [
            ["read", { path }],
            ["write", { path, content: "", overwrite: true }],
            ["delete", { path }],
            ["move", { path, to: "out.md" }],
            ["move", { path: "kept.md", to: path, overwrite: true }],
          ]
        ) {
          const { error } = await call(verb, { from, ...args });
          assert.equal(error?.code, "path_excluded", `${from} ${verb} ${path}: ${error?.message}`);
        }
      }
      const listing = await call("ls", { from, recursive: true, ignored: true });
      assert.deepEqual(listing.entries.map(({ path }) => path), ["data", "kept.md"]);
      assert.deepEqual((await call("search", { from, text: "needle", ignored: true })).hits, []);
    }
    const statement = `SELECT * FROM "records/calls-${date(0)}.jsonl"`;
    assert.equal((await call("query", { from, statement })).error?.code, "path_excluded");
    for (const from of ["inside", "db"]) {
      assert.match((await call("ls", { from })).error.message, /points into the audit folder/);
    }
  }
});

Deno.test("a .bridge folder stays hidden without the key, unless it is not an audit folder", async () => {
  const project = audited({ providers: { files: WHOLE }, files: { "own/.bridge/a": "mine" } });
  await project.ok("ls", "--from", from);
  project.configure({ files: WHOLE }, {});
  await project.fails("path_excluded", "read", MARKER, "--from", from);
  await project.ok("read", "own/.bridge/a", "--from", from);
});

Deno.test("Deno denies the folder to compartments, and lets the front write nothing else", async () => {
  const project = audited({ providers: { files: WHOLE }, files: { a: "a" } });
  for (const command of [project.command, (await project.pin("--listen", "127.0.0.1:0")).command]) {
    await using server = await serveHttp(project, { command });
    await server.call("read", { path: "a" });
    const flagsOf = (pid) => argumentsOf(pid).filter((it) => /^--(allow|deny)-/.test(it));
    const [marker, file] = [project.path(MARKER), project.path("a")];
    assert.deepEqual(
      await probe(flagsOf(compartmentsOf(server.child.pid)[0]), [
        read(marker),
        write(marker),
        read(file),
      ]),
      ["NotCapable", "NotCapable", "a"],
    );
    if (command !== project.command) continue;
    assert.deepEqual(
      await probe(flagsOf(frontOf(server.child.pid)), [
        write(project.path(".bridge/x")),
        write(file),
      ]),
      [null, "NotCapable"],
    );
  }
});

Deno.test("a script needs only the flags from permissions to record its calls", async () => {
  const script = `import { openBridge } from ${JSON.stringify(`${CHECKOUT}mod.ts`)};
    await using bridge = await openBridge();
    await bridge.write({ from: "files", path: "a", content: "a" });`;
  const project = audited({ files: { "main.js": script } });
  const { flags, audit } = await project.ok("permissions");
  assert.equal(audit, project.path(".bridge"));
  const args = [
    "run",
    `--config=${CHECKOUT}deno.json`,
    ...flags,
    "--allow-read=bridge.yaml",
    "main.js",
  ];
  const { code, stderr } = await execute(Deno.execPath(), args, { cwd: project.dir });
  assert.equal(code, 0, stderr);
  assert.equal((await project.lastChange()).via, "library");
});

Deno.test("if the record or the previous content cannot be written, the call is refused", async () => {
  const project = audited({ files: { "data/a": "private" } });
  await using server = await serveHttp(project);
  await using bridge = await project.open();
  const change = { from, path: "a", content: "new", overwrite: true };

  writeFiles(project.dir, { [`.bridge/changes-${date(0)}`]: "a file instead of a folder" });
  await rejects(bridge.write(change), "io_error", /audit folder/);
  assert.equal((await server.post("delete", { path: "a" })).json.error.code, "io_error");
  assert.deepEqual(await project.log("--changes"), []);

  Deno.removeSync(project.path(".bridge"), { recursive: true });
  Deno.mkdirSync(project.path(`.bridge/calls-${date(0)}.jsonl`), { recursive: true });
  for (
    const [verb, args] of [["read", { from, path: "a" }], ["read", { from, path: "b" }], [
      "write",
      change,
    ]]
  ) {
    await rejects(bridge[verb](args), "io_error", /audit folder/);
    assert.equal((await server.post(verb, args)).json.error.code, "io_error");
  }
  await project.fails("io_error", "read", "a", "--from", from);
  await project.fails("io_error", "status");
  assert.equal(project.text("data/a"), "private");
});

Deno.test("a folder with other files or a newer format is refused and left as it is", async () => {
  for (const files of [{ ".bridge/notes.md": "" }, { [MARKER]: '{"version":2}' }]) {
    const project = audited({ files });
    const before = treeState(project.dir);
    await project.fails("config_parse_error", "ls", "--from", from);
    assert.deepEqual(treeState(project.dir), before);
  }
  for (const keys of [{ audit: "." }, { audit: true }, { audit: "${A}" }, { audit_days: 0 }]) {
    assert.match(
      (await audited({ keys }).fails("config_parse_error", "describe")).message,
      /audit/,
    );
  }
});

Deno.test("days older than audit_days are removed, with their previous content", async () => {
  const names = (age) => [`calls-${date(age)}.jsonl`, `changes-${date(age)}`];
  const files = [2, 4, 400].flatMap((age) => {
    const [calls, changes] = names(age);
    return [[`.bridge/${calls}`, ""], [`.bridge/${changes}/x.1`, ""]];
  });
  const project = audited({ keys: { audit_days: 3 }, files: Object.fromEntries(files) });
  await project.ok("describe");
  assert.deepEqual(
    readdirSync(project.path(".bridge")).filter((name) => /-\d/.test(name)).sort(),
    [...names(2), names(0)[0]].sort(),
  );
});

Deno.test("editing the config cannot turn auditing off or shorten it for a pin or a server", async () => {
  const providers = { files: WHOLE };
  const old = `records/calls-${date(5)}.jsonl`;
  const project = audited({ providers, keys: { audit: "records" }, files: { [old]: "" } });
  const pinned = await project.pin();
  await using server = await serveHttp(project);
  const edit = async (keys) => {
    server.logs.length = 0;
    project.configure(providers, keys);
    await until(() => server.logs.some(({ event }) => event === "config_changed"), "the reload");
  };
  for (const keys of [{}, { audit: "records", audit_days: 1 }]) {
    await edit(keys);
    await pinned.fails("path_excluded", "read", old, "--from", from);
    assert.equal((await server.post("read", { path: old })).json.error.code, "path_excluded");
  }
  await edit({ audit: "elsewhere" });
  await pinned.fails("sandbox_denied", "ls", "--from", from);
  assert.equal((await server.post("ls", {})).json.error.code, "sandbox_denied");
  Deno.writeTextFileSync(project.config, "broken: [");
  await pinned.fails("config_parse_error", "ls", "--from", from);
  assert.ok(existsSync(project.path(old)));
  project.configure(providers);
  assert.equal((await project.log()).length, 7);
});

Deno.test("a pin or a server that started without audit refuses calls once it is set", async () => {
  const project = makeProject({ providers: { files: FILES }, files: { "data/a": "" } });
  const pinned = await project.pin();
  await using server = await serveHttp(project);
  project.configure({ files: FILES }, { audit: ".bridge" });
  assert.match((await pinned.fails("sandbox_denied", "ls", "--from", from)).message, /audit/);
  await until(async () => (await server.post("ls", {})).status === 403, "the refusal");
  await (await project.pin()).ok("ls", "--from", from);
});

Deno.test("processes that create and share the folder at once lose no record", async () => {
  const project = audited({ files: { "data/a": "" } });
  const lines = Array.from({ length: 8 }, (_, i) => `${i}\n`);
  await Promise.all(lines.map((line) => project.ok("edit", "a", "--from", from, "--append", line)));
  const { calls, warning } = await project.ok("log");
  assert.deepEqual([calls.map(({ status }) => status), warning], [
    lines.map(() => "updated"),
    undefined,
  ]);
  assert.equal((await project.ok("undo", "--since", "1h")).restored.length, 8);
  assert.equal(project.text("data/a"), "");
});
