// What a plug-in's grant must cover, and what it can never include.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { serveStdio } from "../../support/mcp.ts";
import { pluginEntry, pluginProject, pluginSource } from "../../support/plugins.ts";
import { makeSqlite, rejects } from "../../support/project.ts";
import { tempDir, until } from "../../support/servers.ts";

Deno.test("a request beyond the grant is refused, and the error shows what to add", async () => {
  const more = `resolve: (_, context) => ({
    settings: {},
    grant: { read: [context.path("data/a")], write: [context.path("data")], net: ["db:1"], env: ["A"] },
  })`;
  const project = pluginProject({
    files: { "p/mod.ts": pluginSource("describe: () => ({ ok: true })", { more }), "data/a": "" },
  });
  const data = project.path("data");
  const missing = async (entry) => {
    project.configure({ p: pluginEntry("p", entry) });
    const error = await project.fails("sandbox_denied", "describe", "--from", "p");
    const { errors, plugins } = await project.ok("permissions");
    assert.deepEqual(errors, [{ from: "p", ...error }]);
    assert.deepEqual(plugins[0].grant.net, entry.grant?.net ?? []);
    return error;
  };
  assert.deepEqual((await missing({})).details.grant, {
    read: [join(data, "a")],
    net: ["db:1"],
    env: ["A"],
  });
  const grant = { read: ["data"], net: ["db:1"], env: ["A"] };
  const { suggestion } = await missing({ grant, allow: ["write"] });
  assert.ok(suggestion.endsWith(`grant: { write: ["${data}"] }`), suggestion);
  await project.fails("sandbox_denied", "install", "--root", tempDir());

  project.configure({ p: pluginEntry("p", { grant }) });
  assert.deepEqual(await project.ok("describe", "--from", "p"), { ok: true });
});

const FILE_ACCESS = pluginSource(`
  describe: ({ path }) => ({ text: Deno.readTextFileSync(path) }),
  query: ({ statement }) => (Deno.writeTextFileSync(statement, "x"), { kind: "record", record: {} }),
`);

Deno.test("a wide read grant still excludes the config, its variables, the log and hidden data", async () => {
  const project = pluginProject({
    keys: { audit: ".bridge", env_file: ".env" },
    files: { "p/mod.ts": FILE_ACCESS, "real.env": "A=1", "a.txt": "public" },
    providers: {
      p: pluginEntry("p", { grant: { read: ["."] } }),
      db: { type: "sqlite", uri: "sqlite://./a.db", hide: ["t.password"] },
    },
  });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (id INTEGER PRIMARY KEY, password TEXT)");
  Deno.symlinkSync("real.env", project.path(".env"));
  for (const command of [project, await project.pin()]) {
    const read = (path) => ["describe", project.path(path), "--from", "p"];
    assert.deepEqual(await command.ok(...read("a.txt")), { text: "public" });
    for (const path of ["bridge.yaml", ".env", "real.env", ".bridge/bridge-audit.json", "a.db"]) {
      await command.fails("sandbox_denied", ...read(path));
    }
  }
});

Deno.test("a write grant needs allow, and cannot overlap the config or any code", async () => {
  const project = pluginProject({
    files: { "code/p/mod.ts": FILE_ACCESS, "code/q/mod.ts": FILE_ACCESS, "data/a": "" },
  });
  const configure = (write, allow) =>
    project.configure({
      p: pluginEntry("code/p", { grant: { write: [write] }, allow }),
      q: pluginEntry("code/q"),
    });
  const statement = project.path("data/new");
  configure("data", ["query"]);
  await project.fails("sandbox_denied", "query", statement, "--from", "p");
  for (const path of [".", "code", "code/p/state", "code/q", project.env.DENO_DIR]) {
    configure(path, ["query", "write"]);
    const error = await project.fails("sandbox_denied", "query", statement, "--from", "p");
    assert.match(error.message, /cannot be granted write access/);
  }
  assert.ok(!existsSync(statement));

  configure("data", ["query", "write"]);
  const pinned = await project.pin();
  await pinned.ok("query", statement, "--from", "p");
  Deno.removeSync(statement);
  configure("data", ["query"]);
  await pinned.fails("sandbox_denied", "query", statement, "--from", "p");
  assert.ok(!existsSync(statement));
});

Deno.test("no provider can write to a plug-in's folder, even one that was approved earlier", async () => {
  const files = { type: "filesystem", uri: "file://.", allow: ["write", "delete"] };
  const project = pluginProject({ files: { "p/mod.ts": FILE_ACCESS }, providers: { files } });
  const change = { from: "files", path: "p/mod.ts", content: "", overwrite: true };
  const earlier = await project.pin();
  await using running = await serveStdio(project);
  await running.call("write", { ...change, path: "p/before.txt" });

  project.configure({ files, p: pluginEntry("p") });
  const refuses = async (command) => {
    await command.fails("sandbox_denied", "write", "p/new.ts", "--content", "", "--from", "files");
    await command.fails("sandbox_denied", "delete", "p/mod.ts", "--from", "files");
    await command.ok("write", "a.txt", "--content", "", "--overwrite", "--from", "files");
  };
  await refuses(earlier);
  await refuses(project);
  await refuses(await project.pin());
  await until(() => running.fails("sandbox_denied", "ls", { from: "files" }), "the new config");
  await using restarted = await serveStdio(project);
  await restarted.fails("sandbox_denied", "write", change);
  await using library = await project.open();
  await rejects(library.write(change), "sandbox_denied");
  assert.equal(project.text("p/mod.ts"), FILE_ACCESS);
  const { flags } = await project.ok("permissions", "--from", "files");
  assert.ok(flags.some((flag) => /^--deny-write/.test(flag) && flag.includes(project.path("p"))));
});
