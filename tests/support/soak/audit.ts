// Checks the audit folder that the soak's replicas share.

import assert from "node:assert/strict";
import { createReadStream, globSync, readdirSync } from "node:fs";
import { createInterface } from "node:readline";
import { DatabaseSync } from "node:sqlite";
import { serialOf } from "./doors.ts";

/** Checks that each answered call has one record, with the outcome that its client saw. */
export async function checkRecords(outcomes, project) {
  const records = new Map();
  for (const name of globSync(".bridge/calls-*", { cwd: project.dir })) {
    for await (const line of createInterface(createReadStream(project.path(name)))) {
      // A replica that is killed during a write can leave part of a line.
      const record = await Promise.try(JSON.parse, line).catch(() => undefined);
      if (!record) continue;
      const [serial, { id, outcome }] = [serialOf(record), record];
      const earlier = records.get(serial);
      // Only a change has two lines, and the first says that its outcome is unknown.
      if (earlier) assert.deepEqual(earlier, { id, outcome: "unknown" }, line);
      records.set(serial, { id, outcome });
    }
  }
  assert.ok(outcomes.filter(Boolean).length > outcomes.length / 2);
  for (const [serial, outcome] of outcomes.entries()) {
    if (outcome) assert.equal(records.get(serial)?.outcome, outcome, `Call ${serial}`);
  }
}

/** Undoes the whole soak. That fails if a change has no saved step, or if two are out of order. */
export async function checkUndo({ project, postgres, mariadb }) {
  assert.equal((await project.ok("undo", "--since", "1d")).status, "undone");
  assert.deepEqual(readdirSync(project.path("scratch")).filter((it) => !it.endsWith(".tmp")), [
    "counters.txt",
  ]);
  assert.match(project.text("scratch/counters.txt"), /^(c\d+=0;\n)+$/);
  const statement = "SELECT token FROM ledger";
  using lite = new DatabaseSync(project.path("a.db"));
  assert.deepEqual(
    [await postgres.sql(statement), await mariadb.sql(statement), lite.prepare(statement).all()],
    [[], [], []],
  );
}
