// Undoing changes to files. tests/live has the tests on databases and S3.

import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { allow, audited, checkpoint, FILES, treeState } from "../support/audit.ts";
import { serveStdio } from "../support/mcp.ts";
import { commandLine, rejects, writeFiles } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const from = "files";
const files = { "data/a": "old a", "data/b": "old b" };
const overwrite = (path, content = "new") => ({ from, path, content, overwrite: true });
const actions = ({ restored }) => restored.map(({ action, path }) => `${action} ${path}`);

/** Makes changes through the library, and returns their ids in order. */
async function change(project, ...calls) {
  await using bridge = await project.open();
  const ids = [];
  for (const [verb, args] of calls) {
    await bridge[verb]({ from, ...args });
    ids.push((await project.lastChange()).id);
  }
  return ids;
}

Deno.test("the owner undoes what an MCP client did through a pin, without any allow", async () => {
  const project = audited({ files });
  const before = treeState(project.path("data"));
  {
    await using mcp = await serveStdio({ ...project, command: (await project.pin()).command });
    await mcp.call("edit", { path: "a", old: "old", new: "new" });
    await mcp.call("move", { path: "a", to: "x/y/a" });
    await mcp.call("delete", { path: "b" });
  }
  project.configure({ files: { ...FILES, allow: [] } });
  const result = await project.ok("undo", "--since", "1h", "--yes");
  assert.deepEqual(actions(result), ["recreated b", "recreated a", "removed x/y/a", "reverted a"]);
  assert.deepEqual(treeState(project.path("data")), before);
  const { verb, status, items, sources, undoable } = await project.lastChange();
  assert.deepEqual([verb, status, items, sources, undoable], ["undo", "undone", 4, [from], true]);
  assert.deepEqual(await project.ok("undo", "--since", "1h"), {
    status: "unchanged",
    restored: [],
  });
});

Deno.test("a file that came back under another Unicode form of its name is the same file", async () => {
  const [decomposed, composed] = ["cafe\u0301", "caf\u00e9"];
  const project = audited({ files: { [`data/${decomposed}`]: "old" } });
  const before = treeState(project.path("data"));
  await change(project, ["delete", { path: decomposed }], ["write", overwrite(composed)]);
  const result = await project.ok("undo", "--since", "1h");
  assert.deepEqual(actions(result), [`removed ${composed}`, `recreated ${decomposed}`]);
  assert.deepEqual(treeState(project.path("data")), before);
});

Deno.test("a deleted file is restored next to one with a look-alike name", async () => {
  for (const [deleted, kept] of [["cafe\u0301", "caf\u00e9"], ["9 AM/a", "9\u202fAM/a"]]) {
    for (const content of ["same", "other"]) {
      const project = audited({
        files: { [`data/${kept}`]: "same", [`data/${deleted}`]: content },
      });
      const before = treeState(project.path("data"));
      const [id] = await change(project, ["delete", { path: deleted }]);
      assert.deepEqual(actions(await project.ok("undo", id)), [`recreated ${deleted}`]);
      assert.deepEqual(treeState(project.path("data")), before);
    }
  }
});

Deno.test("undo is a conflict if the item has changed in any way since", async () => {
  const edits = [
    (path) => Deno.writeTextFileSync(path, "the owner's"),
    (path) => existsSync(path) ? Deno.chmodSync(path, 0o700) : Deno.writeTextFileSync(path, ""),
  ];
  const changes = [
    [["write", overwrite("a")], "a"],
    [["write", overwrite("c")], "c"],
    [["delete", { path: "a" }], "a"],
    [["move", { path: "a", to: "b", overwrite: true }], "a"],
    [["move", { path: "a", to: "b", overwrite: true }], "b"],
  ];
  for (const [call, path] of changes) {
    for (const edit of edits) {
      const project = audited({ files });
      const [id] = await change(project, call);
      edit(project.path("data", path));
      const newer = treeState(project.path("data"));
      await project.fails("conflict", "undo", id);
      assert.equal((await project.ok("undo", id, "--keep-going")).status, "partial");
      assert.deepEqual(treeState(project.path("data")), newer);
    }
  }
});

Deno.test("one conflict stops the whole undo, unless --keep-going skips it", async () => {
  const project = audited({ files });
  const [first] = await change(project, ["write", overwrite("a")], ["write", overwrite("b")]);
  writeFiles(project.dir, { "data/a": "the owner's" });
  for (const flags of [["--dry-run"], []]) {
    const { details, suggestion } = await project.fails(
      "conflict",
      "undo",
      "--since",
      "1h",
      ...flags,
    );
    assert.deepEqual([details.restored, details.not_restored.map(({ id }) => id)], [[], [first]]);
    assert.match(suggestion, /--keep-going/);
  }
  assert.equal(project.text("data/b"), "new");
  const result = await project.ok("undo", "--since", "1h", "--keep-going");
  assert.deepEqual([result.status, actions(result)], ["partial", ["reverted b"]]);
  assert.deepEqual(result.not_restored.map(({ id, code }) => [id, code]), [[first, "conflict"]]);
  assert.deepEqual([project.text("data/a"), project.text("data/b")], ["the owner's", "old b"]);
});

Deno.test("changes to one large file are undone one by one, newest first", async () => {
  const large = (letter) => letter.repeat(300_000);
  const project = audited({ files: { "data/a": large("0") } });
  const [one, two] = await change(
    project,
    ...[..."12"].map((n) => ["write", overwrite("a", large(n))]),
  );
  await project.fails("conflict", "undo", one);
  for (const id of [two, one]) assert.equal((await project.ok("undo", id)).status, "undone");
  assert.equal((await project.ok("undo", one)).status, "unchanged");
  assert.ok(project.text("data/a") === large("0"));
});

Deno.test("undo follows one file through two providers and a link, and can select one provider", async () => {
  const vault = { type: "obsidian", uri: "obsidian://./data/notes", allow };
  const project = audited({
    providers: { files: FILES, vault },
    files: { ...files, "data/notes/n.md": "0" },
  });
  Deno.symlinkSync("notes/n.md", project.path("data/link"));
  const before = treeState(project.path("data"));
  await change(
    project,
    ["edit", { path: "notes/n.md", append: "1" }],
    ["edit", { from: "vault", path: "n", append: "2" }],
    ["edit", { path: "link", append: "3" }],
  );
  const since = await checkpoint();
  await change(project, ["write", { from: "vault", path: "m", content: "" }], ["delete", {
    path: "a",
  }]);
  assert.deepEqual(actions(await project.ok("undo", "--since", since, "--from", "vault")), [
    "removed m.md",
  ]);
  assert.ok(!existsSync(project.path("data/a")));
  await project.ok("undo", "--since", "1h");
  assert.deepEqual(treeState(project.path("data")), before);
});

Deno.test("undo works after the project is moved, but not if the provider points elsewhere", async () => {
  const project = audited({ files: { ...files, "other/b": "" } });
  const [id] = await change(project, ["delete", { path: "a" }]);
  project.configure({ files: { ...FILES, uri: "file://./other" } });
  assert.match((await project.fails("conflict", "undo", id)).message, /data.*other/);
  project.configure({});
  await project.fails("provider_not_found", "undo", id);
  project.configure({ files: FILES });
  const cwd = `${tempDir()}/moved`;
  Deno.renameSync(project.dir, cwd);
  await commandLine(project.command, { cwd }).ok("undo", id);
  assert.equal(Deno.readTextFileSync(`${cwd}/data/a`), "old a");
});

Deno.test("damaged or missing previous content is never restored", async () => {
  for (const damage of [(path) => Deno.writeTextFileSync(path, "old A"), Deno.removeSync]) {
    const project = audited({ files });
    const [id] = await change(project, ["write", overwrite("a")]);
    damage(project.path(globSync(`.bridge/changes-*/${id}.1`, { cwd: project.dir })[0]));
    assert.match((await project.fails("io_error", "undo", id)).message, /missing or damaged/);
    assert.equal(project.text("data/a"), "new");
  }
});

Deno.test("undo says what it cannot restore, and keeps a folder that has other files", async () => {
  const project = audited({ files });
  Deno.symlinkSync("a", project.path("data/link"));
  Deno.linkSync(project.path("data/b"), project.path("data/hard"));
  const [link, hard, nested] = await change(
    project,
    ["delete", { path: "link" }],
    ["write", overwrite("b")],
    ["write", overwrite("x/y/z")],
  );
  assert.equal((await project.log()).at(-1).undoable, false);
  assert.match((await project.fails("unsupported_operation", "undo", link)).message, /link to "a"/);
  assert.match((await project.ok("undo", hard)).restored[0].warning, /hard links/);
  writeFiles(project.dir, { "data/x/mine": "" });
  await project.ok("undo", nested);
  assert.deepEqual(Object.keys(treeState(project.path("data/x"))), ["mine"]);
});

Deno.test("a change whose previous content is over 256 MiB is refused", async () => {
  const project = audited({ files: { ...files, "data/huge": "" } });
  Deno.truncateSync(project.path("data/huge"), 256 * 2 ** 20 + 1);
  await using bridge = await project.open();
  for (const dry_run of [true, false]) {
    for (
      const [verb, args] of [
        ["write", overwrite("huge")],
        ["delete", { path: "huge" }],
        ["move", { path: "huge", to: "c" }],
        ["move", { path: "a", to: "huge", overwrite: true }],
      ]
    ) await rejects(bridge[verb]({ from, ...args, dry_run }), "limit_exceeded", /256 MiB/);
  }
  assert.equal(Deno.statSync(project.path("data/huge")).size, 256 * 2 ** 20 + 1);
  assert.deepEqual(await project.log("--changes"), []);
});

Deno.test("undo rejects arguments that select no change", async () => {
  const project = audited({ files });
  await project.ok("ls", "--from", from);
  const [{ id }] = await project.log();
  await project.fails("missing_required", "undo");
  await project.fails("argument_conflict", "undo", id, "--since", "1h");
  await project.fails("invalid_value", "undo", "../../x");
  assert.match((await project.fails("invalid_value", "undo", id)).message, /changed nothing/);
  for (const unknown of [`${id.slice(0, 8)}000000`, "z".repeat(14)]) {
    assert.equal((await project.fails("provider_error", "undo", unknown)).reason, "not_found");
  }
});
