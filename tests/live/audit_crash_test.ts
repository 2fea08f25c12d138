// Kills the process before each write that a change makes, and checks what is left.

import assert from "node:assert/strict";
import { allow, audited, bucketState, checkpoint, FILES, treeState } from "../support/audit.ts";
import { CHECKOUT } from "../support/installed.ts";
import { execute } from "../support/project.ts";
import { postgresEngine, sqliteEngine } from "../support/protection/engines.ts";
import { startS3 } from "../support/s3.ts";

const SCRIPT = [
  "run",
  "-A",
  `--config=${CHECKOUT}tests/deno.json`,
  `${CHECKOUT}tests/support/killed_change.ts`,
];

async function killAtEachStep(project, state, changes) {
  await project.ok("describe");
  const original = await state();
  for (const [verb, args] of changes) {
    const seen = new Set();
    for (let step = 1, isDone = false; !isDone; step++) {
      const since = await checkpoint();
      const call = [project.config, `${step}`, verb, JSON.stringify({ from: "it", ...args })];
      const { stdout, stderr, code } = await execute(Deno.execPath(), [...SCRIPT, ...call]);
      isDone = stdout === "done\n";
      assert.equal(code, isDone ? 0 : 137, stderr);
      const what = `${verb}, killed before write ${step}`;
      const isChanged = JSON.stringify(await state()) !== JSON.stringify(original);
      const records = await project.log("--since", since, "--changes");
      if (isChanged) {
        assert.deepEqual(
          records.map(({ outcome, undoable }) => [outcome, undoable]),
          [[isDone ? "ok" : "unknown", true]],
          what,
        );
      }
      seen.add(`${records[0]?.outcome ?? "no record"}, ${isChanged ? "changed" : "unchanged"}`);
      if (!records.length) continue;
      const { status } = await project.ok("undo", "--since", since);
      assert.equal(status, isChanged ? "undone" : "unchanged", what);
      assert.deepEqual(await state(), original, what);
    }
    assert.deepEqual(
      [...seen],
      ["no record, unchanged", "unknown, unchanged", "unknown, changed", "ok, changed"],
      verb,
    );
  }
}

const FILE_CHANGES = [
  ["write", { path: "a", content: "new", overwrite: true }],
  ["move", { path: "a", to: "b", overwrite: true }],
  ["delete", { path: "a" }],
];

Deno.test("a killed change to a folder has a record, and can be undone", async () => {
  const project = audited({ providers: { it: FILES }, files: { "data/a": "a", "data/b": "b" } });
  // A killed write leaves its hidden temporary file, which a later write removes.
  const state = () =>
    Object.entries(treeState(project.path("data"))).filter(([name]) => !name.endsWith(".tmp"));
  await killAtEachStep(project, state, [
    ...FILE_CHANGES,
    ["move", { path: "a", to: "c" }],
    ["edit", { path: "c", append: "c" }],
  ]);
});

Deno.test("a killed change to a bucket has a record, and can be undone", async () => {
  const s3 = await startS3();
  await s3.bucket("killed", { a: "a", b: "b" }, { "content-type": "text/plain" });
  const project = audited({ providers: { it: s3.entry("killed", { allow }) } });
  const state = async () =>
    Object.entries(await bucketState(s3, "killed")).filter(([name]) => !name.endsWith(".tmp"));
  await killAtEachStep(project, state, FILE_CHANGES);
});

for (const engine of [sqliteEngine(), await postgresEngine()]) {
  Deno.test(`a killed change to ${engine.title} has a record, and can be undone`, async () => {
    const sql = "CREATE TABLE t (id integer PRIMARY KEY, v text); INSERT INTO t VALUES (1, 'a')";
    const project = audited({
      providers: { it: { ...await engine.create("killed", sql), allow } },
    });
    await killAtEachStep(project, () => engine.rows("killed", "SELECT * FROM t"), [
      ["write", { path: "t/1", content: { v: "b" }, overwrite: true }],
      ["write", { path: "t", content: { id: 2 } }],
      ["delete", { path: "t/1" }],
    ]);
  });
}
