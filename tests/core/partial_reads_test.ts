// A change that is based on a partial read must not lose the part that was not read.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { defineProvider, openBridge } from "../../mod.ts";
import { memorySource } from "../../src/content/bytes.ts";
import { folder, from } from "../support/folder.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, makeSqlite, rejects } from "../support/project.ts";

const allow = ["write", "delete"];

Deno.test("delete: renaming a large file from its first page is a conflict", async () => {
  const text = "0123456789abcde\n".repeat(6400);
  const project = folder({ old: text }, { allow });
  await using mcp = await serveStdio(project);
  const { data, metadata } = await mcp.call("read", { path: "old" });
  await mcp.call("write", { path: "new", content: data.content });
  const remove = { path: "old", if_match: metadata.version };
  await mcp.fails("conflict", "delete", remove);
  await mcp.fails("conflict", "delete", { ...remove, dry_run: true });
  assert.equal(project.text("data/old"), text);
  await allPages((args) => mcp.call("read", args), { path: "old" });
  assert.equal((await mcp.call("delete", remove)).status, "deleted");
});

Deno.test("delete: a view counts as a partial read, and omitting if_match still deletes", async () => {
  const files = { "a.csv": `n\n${"1\n".repeat(500)}`, "a.html": "<p>Hello</p><script>x</script>" };
  const project = folder(files, { allow });
  await using mcp = await serveStdio(project);
  for (const [path, view] of [["a.csv", "rows"], ["a.html", "text"]]) {
    const { version } = (await mcp.call("read", { path, view })).metadata;
    await mcp.fails("conflict", "delete", { path, if_match: version });
    assert.equal(project.text(`data/${path}`), files[path]);
    await mcp.call("delete", { path });
    assert.ok(!existsSync(project.path("data", path)));
  }
});

Deno.test("delete: a row that was read with a shortened or omitted cell is a conflict", async () => {
  const project = makeProject({
    providers: { db: { type: "sqlite", uri: "sqlite://./a.db", allow } },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE t (id INTEGER PRIMARY KEY, bio TEXT);
    INSERT INTO t VALUES (1, '${"x".repeat(60_000)}'), (2, 'short'), (3, 'other')`,
  );
  await using mcp = await serveStdio(project);
  for (const [path, fields] of [["t/1"], ["t/2", ["id"]]]) {
    const if_match = (await mcp.call("read", { path, fields })).metadata.version;
    await mcp.fails("conflict", "delete", { path, if_match });
    await mcp.call("read", { path, max_bytes: 100_000 });
    await mcp.call("delete", { path, if_match });
  }
  // A write changes only the cells that it names, so it may set one that was not read.
  const { version } = (await mcp.call("read", { path: "t/3", fields: ["id"] })).metadata;
  await mcp.call("write", { path: "t/3", content: { bio: "new" }, if_match: version });
});

for (
  const [kind, more] of Object.entries({
    partial: { metadata: { version: "1", partial: true } },
    truncated: { metadata: { version: "1", truncated: true } },
    "a section of a section": { metadata: { version: "1", path: "a.csv" }, section: [1, 2] },
  })
) {
  Deno.test(`edit and query refuse a custom provider's reading that is ${kind}`, async () => {
    let writes = 0;
    const head = defineProvider({
      type: "head",
      schemes: ["head"],
      verbs: ["read", "write", "query"],
      writesFiles: true,
      paths: [],
      resolve: () => ({ settings: {} }),
      open: () => ({
        read: () => ({ kind: "file", bytes: memorySource("n\n1\n"), ...more }),
        write: ({ path }) => (writes++, { status: "updated", path }),
      }),
    });
    const entry = { type: "head", uri: "head://x", allow: ["write", "query"] };
    await using bridge = await openBridge({
      config: { version: "1", name: "t", providers: { [from]: entry } },
      providers: [head],
    });
    for (const change of [{ old: "1", new: "2" }, { append: "2" }]) {
      const edit = bridge.edit({ from, path: "a.csv", ...change });
      await rejects(edit, "unsupported_operation", /only part|partial/);
    }
    const total = bridge.query({ from, statement: 'SELECT sum(n) FROM "a.csv"' });
    await rejects(total, "unsupported_operation", /only part|partial/);
    assert.equal(writes, 0);
  });
}
