// Bridge must not disturb a database's other users, or exhaust the machine.

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { CHECKOUT } from "../../support/installed.ts";
import { execute, makeProject, makeSqlite } from "../../support/project.ts";

function setUp(files) {
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://." },
      db: { type: "sqlite", uri: "sqlite://./z.db", allow: ["query"] },
    },
    files,
  });
  makeSqlite(project.path("z.db"), "CREATE TABLE t (a); INSERT INTO t VALUES ('needle')");
  return project;
}

for (const mode of ["DELETE", "WAL"]) {
  Deno.test(`sqlite: reading its folder drops none of the process's locks, in ${mode} mode`, async () => {
    // Enough files for the search to use its second thread.
    const project = setUp(Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [`${i}`, ""])));
    const anotherProcess = async () => {
      const script =
        `new (await import("node:sqlite")).DatabaseSync("z.db").exec("BEGIN IMMEDIATE")`;
      return (await execute(Deno.execPath(), ["eval", "--no-config", script], { cwd: project.dir }))
        .stderr;
    };
    using own = new DatabaseSync(project.path("z.db"));
    own.exec(`PRAGMA journal_mode = ${mode}; BEGIN IMMEDIATE`);
    await using bridge = await project.open();
    const { skipped } = await bridge.search({ from: "files", text: "needle" });
    assert.ok(skipped[0].examples.includes("z.db"));
    for (let i = 0; i < 2; i++) await bridge.read({ from: "files", path: "z.db" });
    assert.match(await anotherProcess(), /database is locked/);
    own.exec("COMMIT");
    assert.equal(await anotherProcess(), "");
  });
}

Deno.test("sqlite: an endless recursion hits the memory limit, and writes no temporary file", async () => {
  const project = setUp();
  const statement = `WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c)
    SELECT n, zeroblob(4000) || n FROM c GROUP BY 2`;
  // A file of over 100 MB would end the command with SIGXFSZ.
  const line = 'ulimit -f 200000; exec "$@"';
  const { error, stderr } = await execute("/bin/sh", [
    "-c",
    line,
    "-",
    project.command,
    "query",
    statement,
    "--from",
    "db",
  ], { cwd: project.dir });
  assert.equal(error?.code, "limit_exceeded", stderr);
  // Use a separate process: the limit is process-wide, so reaching it would fail other tests.
  const script = `import { openBridge } from "./mod.ts";
    const [config, statement] = Deno.args;
    await using bridge = await openBridge({ config });
    const { code, message } = await bridge.query({ from: "db", statement }).catch((error) => error);
    const { data } = await bridge.read({ from: "db", path: "t" });
    console.log(JSON.stringify({ code, message, rows: data.content }));`;
  const library = await execute(Deno.execPath(), ["eval", script, project.config, statement], {
    cwd: CHECKOUT,
  });
  assert.equal(library.json?.code, "limit_exceeded", library.stderr);
  assert.match(library.json.message, /temporary storage/);
  assert.deepEqual(library.json.rows, [{ a: "needle" }]);
});
