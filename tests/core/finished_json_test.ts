// Rows that are serialized early, in robot mode and in a compartment, match those from the library.

import assert from "node:assert/strict";
import { serveStdio } from "../support/mcp.ts";
import { makeProject, makeSqlite } from "../support/project.ts";

Deno.test("a page of many batches is the same in every interface, under any budget", async () => {
  const project = makeProject({ providers: { db: { type: "sqlite", uri: "sqlite://./a.db" } } });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 4000)
    INSERT INTO t SELECT i, CASE i WHEN 137 THEN hex(zeroblob(9000)) ELSE '😀"é' || i END FROM n`,
  );
  await using bridge = await project.open();
  await using mcp = await serveStdio(project);
  for (const max_bytes of [100, 900, 15_000, 70_000, 130_000, 1e6]) {
    for (const limit of [1, 8, 9, 136, 1160, 5000]) {
      const args = { from: "db", path: "t", limit, max_bytes };
      assert.deepEqual(
        await mcp.call("read", args),
        await bridge.read(args),
        `${max_bytes} ${limit}`,
      );
    }
  }
  const line = ["read", "t", "--from", "db", "--limit", "3999"];
  const [plain, robot] = await Promise.all([project.ok(...line), project.ok(...line, "--robot")]);
  assert.equal(plain.data.content.length, 3999);
  assert.deepEqual([robot.data, robot.meta.next_cursor], [plain, plain.metadata.next_cursor]);
});
