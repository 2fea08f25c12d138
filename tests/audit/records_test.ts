// What the audit log records about each call.

import assert from "node:assert/strict";
import { defineProvider } from "../../mod.ts";
import { allow, audited, FILES } from "../support/audit.ts";
import { REVISIONS, serveHttp, serveStdio, TOKEN } from "../support/mcp.ts";
import { makeSqlite, rejects } from "../support/project.ts";
import { freePort } from "../support/servers.ts";

const from = "files";
const files = { "data/a.txt": "one\n", "data/b.txt": "two\n" };
const DB = { type: "sqlite", uri: "sqlite://./a.db", allow };

/** Returns the records oldest first, without the keys that differ from run to run. */
async function records(project, ...flags) {
  return (await project.log(...flags)).reverse().map(({ id, time, elapsed_ms, ...rest }) => {
    assert.match(id, /^[\da-z]{14}$/);
    assert.ok(Math.abs(Date.parse(time) - Date.now()) < 600_000 && elapsed_ms >= 0);
    return rest;
  });
}

Deno.test("every front end records its calls and its refusals, and names the client", async () => {
  const project = audited({ files });
  const calls = [{ path: "a.txt" }, { path: "../x" }, { path: "a.txt", limit: -1 }];
  const expected = [];
  async function use(via, client, read) {
    for (const args of calls) await read({ from, ...args }).catch(() => {});
    expected.push(...["ok", "path_traversal", "invalid_value"].map((it) => [via, client, it]));
  }
  const flags = (args) => Object.entries(args).map(([name, value]) => `--${name}=${value}`);
  await use("cli", "bridge", (args) => project.run("read", ...flags(args)));
  const pinned = await project.pin();
  await use("cli", "bridge-test", (args) => pinned.run("read", ...flags(args)));
  await using bridge = await project.open();
  await use("library", undefined, (args) => bridge.read(args));
  await using http = await serveHttp(project);
  const headers = { ...http.headers, "user-agent": "script/1" };
  await use("http", "script/1", (args) => http.post("read", args, { headers }));
  for (const revision of REVISIONS) {
    await using local = await serveStdio({ ...project, command: pinned.command }, revision, "desk");
    await use("mcp", "desk", (args) => local.call("read", args));
    await using remote = await http.mcp(revision, "Café: 2");
    await use("mcp", "Café: 2", (args) => remote.call("read", args));
  }
  const all = await records(project);
  assert.deepEqual(all.map(({ via, client, outcome }) => [via, client, outcome]), expected);
  assert.ok(all.every((it) => it.verb === "read" && it.from === from && it.arguments.path));
});

Deno.test("a record has the statement, the filters, the counts and the versions, but no content", async () => {
  const project = audited({ providers: { files: FILES, db: DB }, files });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT); WITH RECURSIVE n(i) AS
      (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000) INSERT INTO t SELECT i, '' FROM n`,
  );
  await using server = await serveHttp(project);
  const reads = [
    ["read", { from: "db", path: "t", where: ["id>10"], limit: 2500, max_bytes: 1e6 }, 2500],
    ["query", { from: "db", statement: "SELECT * FROM t WHERE id < $1", params: [3] }, 2],
    ["ls", { from }, 2],
    ["search", { from, text: "one" }, 1],
    ["read", { from, path: "a.txt" }, undefined],
  ];
  for (const [verb, { from, ...args }, items] of reads) {
    const { text } = await server.post(verb, { from, ...args });
    const record = (await records(project)).at(-1);
    assert.deepEqual(
      [record.verb, record.from, record.arguments, record.items, record.bytes, record.undoable],
      [verb, from, args, items, text.length, undefined],
    );
  }

  const old = (await server.call("read", { from, path: "a.txt" })).metadata.version;
  const write = { from, path: "a.txt", content: "PLANTED", overwrite: true };
  await server.call("write", { ...write, dry_run: true });
  const written = await server.call("write", write);
  await server.call("edit", { from, path: "a.txt", old: "PLANTED", new: "PLANTED" });
  const edited = await server.call("edit", { from, path: "a.txt", append: "PLANTED" });
  const row = await server.call("write", { from: "db", path: "t", content: { v: "PLANTED" } });
  await server.post("write", { ...write, overwrite: false });
  await server.post("write", { from, path: "c", contnet: "PLANTED" });
  await project.run("write", "--contnet", "PLANTED", "c", "--from", from);
  await project.ok("write", "piped", "--from", from, { stdin: "PLANTED" });
  assert.doesNotMatch(project.rawLog(), /PLANTED/);

  const summary = (it) => [it.status, it.path, it.bytes, it.version_before, it.version_after];
  const changes = await records(project, "--changes");
  assert.deepEqual(changes.map(summary), [
    ["updated", "a.txt", 7, old, written.version],
    ["updated", "a.txt", 14, written.version, edited.version],
    ["created", "t/3001", undefined, undefined, row.version],
    ["created", "piped", 7, undefined, written.version],
  ]);
  assert.ok(changes.every(({ undoable }) => undoable === true));
  assert.deepEqual(
    (await records(project)).slice(-9).map(({ status, outcome }) => status ?? outcome),
    "dry_run updated unchanged updated created conflict unknown_flag unknown_flag created".split(
      " ",
    ),
  );
});

Deno.test("no provider's secret appears in a record, even in a call to another provider", async () => {
  const secrets = { PASSWORD: "pw-7f3a9c1e", KEY: "31415926535" };
  const project = audited({
    providers: {
      files: FILES,
      db: { type: "postgres", uri: `postgres://u:\${PASSWORD}@127.0.0.1:${freePort()}/d`, allow },
      bucket: {
        type: "s3",
        uri: "s3://bucket",
        endpoint: `http://127.0.0.1:${freePort()}`,
        access_key_id: "id-of-the-key",
        secret_access_key: "${KEY}",
      },
    },
    env: secrets,
  });
  const pinned = await project.pin();
  await using server = await serveHttp(project);
  for (const secret of [...Object.values(secrets), "x://u:in-a-uri@h"]) {
    for (const { run } of [project, pinned]) {
      await run("search", secret, "--from", from);
      await run("read", "x", "--from", secret, "--limit", secret);
      await run(
        "query",
        `SELECT '${secret}'`,
        "--params",
        `[{"${secret}": "${secret}"}, ${secrets.KEY}]`,
        "--from",
        "db",
      );
    }
    await using mcp = await server.mcp(REVISIONS[1], secret);
    await mcp.client.callTool({ name: secret, arguments: { [secret]: 1 } });
    await mcp.call("search", { text: `${secret} ${TOKEN}`, from });
  }
  const path = `${secrets.PASSWORD}.txt`;
  await server.call("write", { from, path, content: "" });
  await project.ok("move", path, "--to", `moved-${path}`, "--from", from);
  const log = project.rawLog();
  assert.equal((await project.log()).length, 26);
  for (const secret of [...Object.values(secrets), "in-a-uri", TOKEN]) {
    assert.ok(!log.includes(secret), secret);
  }
  assert.equal((await project.ok("undo", "--since", "1h")).restored.at(-1).path, path);
});

Deno.test("log --from includes the calls that used all providers", async () => {
  const project = audited({ providers: { files: FILES, other: FILES }, files });
  await project.ok("search", "one");
  await project.ok("status");
  await project.ok("describe");
  await project.ok("ls", "--from", from);
  const verbs = async (...flags) => (await records(project, ...flags)).map(({ verb }) => verb);
  assert.deepEqual(await verbs(), ["search", "status", "describe", "ls"]);
  assert.deepEqual(await verbs("--from", "other"), ["search", "status"]);
  await project.fails("provider_not_found", "log", "--from", "typo");
  await project.fails("provider_not_found", "undo", "--since", "1h", "--from", "typo");
  project.configure({ files: FILES });
  assert.deepEqual(await verbs("--from", "other"), ["search", "status"]);
});

Deno.test("a change or a command that Bridge cannot reverse is recorded first, as not undoable", async () => {
  const project = audited({ providers: { it: { type: "own", uri: "own://x", allow } } });
  const seen = [];
  const act = (result) => async ({ path }) => {
    seen.push((await project.lastChange()).outcome);
    if (path === "hangs") await new Promise(() => {});
    return result;
  };
  const own = defineProvider({
    type: "own",
    schemes: ["own"],
    verbs: ["write", "query"],
    runsCommands: true,
    paths: [],
    resolve: () => ({ settings: {} }),
    open: () => ({
      write: act({ status: "created", path: "issues/1" }),
      query: act({ kind: "record", record: {} }),
    }),
  });
  await using bridge = await project.open({ providers: [own], timeout: 3 });
  await bridge.write({ from: "it", path: "issues", content: {} });
  await bridge.query({ from: "it", statement: "restart" });
  await rejects(bridge.write({ from: "it", path: "hangs", content: {} }), "timeout");
  assert.deepEqual(seen, ["unknown", "unknown", "unknown"]);
  const changes = await project.log("--changes");
  assert.deepEqual(
    changes.map(({ outcome, undoable }) => [outcome, undoable]),
    [["timeout", false], ["ok", false], ["ok", false]],
  );
  await project.fails("unsupported_operation", "undo", changes[2].id);
  const { status, not_restored } = await project.ok("undo", "--since", "1h");
  assert.deepEqual([status, not_restored.map(({ id }) => id)], [
    "partial",
    changes.map((c) => c.id),
  ]);
});
