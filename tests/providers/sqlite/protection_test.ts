// What exclude, hide and mask mean for the config, the file providers and each front end.

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { serveHttp, serveStdio } from "../../support/mcp.ts";
import { makeProject, makeSqlite, rejects } from "../../support/project.ts";
import { MASK_KEY } from "../../support/protection/engines.ts";
import { maskOf, RULES, STAFF } from "../../support/protection/fixture.ts";
import { until } from "../../support/servers.ts";

const allow = ["query", "write", "delete"];
const plain = { type: "sqlite", uri: "sqlite://./data/app.db", allow };
const guarded = { ...plain, ...RULES, mask_key: "${KEY}" };
const files = { type: "filesystem", uri: "file://./data", allow, exclude: ["!app.db"] };
const vault = { type: "obsidian", uri: "obsidian://./data" };
const MASK = maskOf("ann@PLANTED.test");

function setUp(providers = { db: guarded, files, vault }, env = {}) {
  const project = makeProject({
    providers,
    files: { "data/a.md": "a" },
    env: { KEY: MASK_KEY, ...env },
  });
  makeSqlite(project.path("data/app.db"), STAFF);
  return project;
}

const CALLS = [
  ["ls", { from: "db" }],
  ["describe", { from: "db" }],
  ["describe", { from: "db", path: "staff" }],
  ["read", { from: "db", path: "staff", limit: 1 }],
  ["read", { from: "db", path: "staff/1" }],
  ["read", { from: "db", path: "mails", encoding: "windows-1252" }],
  ["read", { from: "db", path: "logins" }],
  ["read", { from: "files", path: "app.db" }],
  ["search", { text: "lanted" }],
  ["search", { text: "ann", regex: true }],
  ["query", { from: "db", statement: "SELECT *, hex(email) FROM staff" }],
  ["query", { from: "db", statement: "SELECT json(email) FROM staff" }],
  ["write", { from: "db", path: "staff/1", content: '{"age": -1}', overwrite: true }],
  ["delete", { from: "db", path: "staff/1" }],
];

function assertClean(outputs) {
  const text = JSON.stringify(outputs);
  assert.ok(text.includes(MASK));
  for (const secret of ["PLANTED", MASK_KEY, "504C414E544544"]) {
    assert.ok(!text.includes(secret), secret);
  }
}

Deno.test("a masked value is in no output of the everyday or the pinned command", async () => {
  const project = setUp();
  const pinned = await project.pin();
  const outputs = [await project.run("status"), await project.run("permissions"), pinned.installed];
  for (const [verb, { path, text, statement, ...flags }] of CALLS) {
    const args = Object.entries(flags).flatMap(([name, value]) =>
      value === true ? `--${name}` : [`--${name}`, `${value}`]
    );
    const line = [verb, path ?? text ?? statement ?? [], args].flat();
    outputs.push(
      ...await Promise.all([project.run(...line, "--format", "table"), pinned.run(...line)]),
    );
  }
  assertClean(outputs);
  assert.ok(!outputs.some(({ error }) => /unknown_flag|sandbox|internal/.test(error?.code)));
});

Deno.test("a masked value is in no MCP result, resource, completion, route or log", async () => {
  await using server = await serveHttp(setUp());
  await using mcp = await server.mcp();
  const outputs = [];
  for (const [name, args] of CALLS) {
    outputs.push(
      await mcp.client.callTool({ name, arguments: args }),
      await server.post(name, args),
    );
  }
  for (const path of ["db/", "db/staff", "db/staff/1", "db/logins", "files/app.db"]) {
    outputs.push(
      await mcp.client.readResource({ uri: `bridge://${path}` }).catch((e) => [e.message, e.data]),
    );
  }
  const { contents } = await mcp.client.readResource({ uri: "bridge://db/staff/1" });
  assert.deepEqual(JSON.parse(contents[1].text).metadata.hidden, ["password"]);
  const { completion } = await mcp.client.complete({
    ref: { type: "ref/resource", uri: "bridge://{provider}/{+path}" },
    argument: { name: "path", value: "" },
    context: { arguments: { provider: "db" } },
  });
  assert.deepEqual(completion.values, ["ages", "mails", "staff"]);
  await until(() => server.logs.length > CALLS.length * 2, "the log");
  assertClean([outputs, server.logs]);
});

Deno.test("the sandbox can order rows by masked columns, and queries them", async () => {
  const pinned = await setUp({ db: { ...guarded, mask: ["*.email", "staff.id"] } }).pin();
  const { data } = await pinned.ok("query", "SELECT email FROM staff", "--from", "db");
  assert.deepEqual(data.content, [{ email: MASK }, { email: null }]);
});

Deno.test("a view that calls a math function can be ordered by a masked column", async () => {
  const db = { ...plain, mask: ["roots.email"], mask_key: MASK_KEY };
  const project = makeProject({ providers: { db }, files: { "data/a.md": "a" } });
  makeSqlite(
    project.path("data/app.db"),
    "CREATE VIEW roots AS SELECT 'ann@PLANTED.test' AS email, sqrt(4) AS root",
  );
  const { data } = await project.ok("read", "roots", "--from", "db");
  assert.deepEqual(data.content, [{ email: MASK, root: 2 }]);
});

Deno.test("file providers cannot reach a protected database or its side files", async () => {
  const project = setUp({ db: { ...guarded, uri: "${URL}" }, files, vault }, {
    URL: "file:./data/app.db",
  });
  using db = new DatabaseSync(project.path("data/app.db"));
  db.exec("PRAGMA journal_mode = WAL; UPDATE staff SET age = 31");
  Deno.symlinkSync("app.db-wal", project.path("data/link"));
  for (const from of ["files", "vault"]) {
    assert.deepEqual((await project.ok("ls", "--from", from)).map(({ path }) => path), [
      "a.md",
    ]);
  }
  for (const path of ["app.db", "APP.DB", "app.db-wal", "app.db-shm", "app.db-journal", "link"]) {
    await project.fails("path_excluded", "read", path, "--from", "files");
  }
  await project.fails(
    "path_excluded",
    "write",
    "app.db-journal",
    "--content",
    "x",
    "--from",
    "files",
  );
  await project.fails("path_excluded", "delete", "app.db", "--from", "files");

  // Without the key, the file is still known. Without the URI, it is not.
  await project.fails("path_excluded", "read", "app.db", "--from", "files", { env: { KEY: "" } });
  await project.fails("env_var_not_set", "read", "app.db", "--from", "files", { env: { URL: "" } });
  project.configure({ db: { ...plain, hide: [] }, files });
  await project.ok("read", "app.db", "--from", "files");
});

Deno.test("editing the config does not take protection from a pinned command", async () => {
  const project = setUp();
  const pinned = await project.pin();
  for (const db of [plain, { ...guarded, hide: [] }, { ...guarded, mask_key: "known" }]) {
    project.configure({ db, files });
    await pinned.fails("sandbox_denied", "read", "staff", "--from", "db");
  }
  for (const providers of [{ db: plain, files }, { files }]) {
    project.configure(providers);
    await pinned.fails("sandbox_denied", "read", "app.db", "--from", "files");
  }
});

Deno.test("a running server stops serving a database that becomes protected", async () => {
  const project = setUp({ db: plain, files });
  await using mcp = await serveStdio(project);
  const file = { from: "files", path: "app.db" };
  await mcp.call("read", file);
  project.configure({ db: guarded, files });
  await until(() => mcp.fails("sandbox_denied", "read", { from: "db", path: "staff" }), "the edit");
  await mcp.fails("sandbox_denied", "read", file);
});

Deno.test("an incomplete or misplaced rule is a config error", async () => {
  const mistakes = [
    [{ mask: ["*.email"] }, /mask_key/],
    [{ hide: ["password"] }, /<table>\.<column>/],
    [{ hide: ["*_token"] }, /<table>\.<column>/],
    [{ hide: ["staff."] }, /<table>\.<column>/],
    [{ hide: { staff: "password" } }, /list/],
    [{ exclude: [""] }, /matches no table/],
  ];
  for (const [keys, message] of mistakes) {
    await using bridge = await setUp({ db: { ...plain, ...keys } }).open();
    await rejects(bridge.read({ from: "db", path: "staff" }), "config_parse_error", message);
  }
  const project = setUp({ db: plain });
  Deno.writeTextFileSync(project.config, "hide: [staff.password]\n", { append: true });
  await rejects(project.open(), "config_parse_error", /"hide"/);
});

Deno.test("masks depend on the key, and status warns about a short one", async () => {
  const project = setUp({ db: guarded }, { KEY: "short" });
  const { data } = await project.ok("read", "staff/1", "--from", "db");
  assert.equal(data.content.email, maskOf("ann@PLANTED.test", "short"));
  assert.match((await project.ok("status")).providers.db.warnings.join(), /mask_key/);
});
