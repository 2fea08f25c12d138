// Writes and edits of notes, by name and by heading.

import assert from "node:assert/strict";
import { serveStdio } from "../../support/mcp.ts";
import { rejects } from "../../support/project.ts";
import { from, paths, vault } from "./fixture.ts";

const writable = (files, more) => vault(files, { allow: ["write", "delete"], ...more });
const listed = async (bridge) => paths((await bridge.ls({ from, recursive: true })).entries);

Deno.test("obsidian write: a path without an extension means the note", async () => {
  const project = writable({
    "d/N.md": "",
    LICENSE: "",
    "Area/In.md": "",
    "C.md": "",
    "F# a/x": "",
  });
  await using bridge = await project.open();
  for (
    const [path, file] of [
      ["n", "d/N.md"],
      ["d/N", "d/N.md"],
      ["LICENSE", "LICENSE"],
      ["new/Idea", "new/Idea.md"],
      ["v1.2 plan", "v1.2 plan.md"],
      ["2026.12.20", "2026.12.20.md"],
      ["Area", "Area.md"],
      ["C#/Basics", "C#/Basics.md"],
      ["F# a/Basics", "F# a/Basics.md"],
      [".drafts/D", ".drafts/D.md"],
      ["N.md", "N.md"],
      ["C# notes.md", "C# notes.md"],
      ["C# notes", "C# notes.md"],
      ["C#/pic.png", "C#/pic.png"],
      ["a.7z", "a.7z"],
      [".gitignore", ".gitignore"],
    ]
  ) {
    assert.equal((await bridge.write({ from, path, content: path, overwrite: true })).path, file);
    assert.equal(project.text(`v/${file}`), path);
    assert.equal((await bridge.read({ from, path })).data.content, path);
  }
});

Deno.test("obsidian write: a name is checked like a path, and delete requires a path", async () => {
  const files = { "a/P.md": "", "b/P.md": "", "a/N.md": "kept", "Secret.md": "kept" };
  const project = writable(files, { exclude: ["Secret.md"] });
  await using bridge = await project.open();
  const write = (path, overwrite = true) => bridge.write({ from, path, content: "", overwrite });
  const before = await listed(bridge);
  await rejects(write("P"), "provider_error/ambiguous");
  await rejects(write("N", false), "conflict");
  await rejects(write("Secret"), "path_excluded");
  await rejects(write("../Out"), "path_traversal");
  await rejects(write("a/"), "provider_error", /not a file/);
  await rejects(bridge.delete({ from, path: "a/N" }), "provider_error/not_found");
  assert.deepEqual(await listed(bridge), before);
  assert.deepEqual([project.text("v/a/N.md"), project.text("v/Secret.md")], ["kept", "kept"]);
});

Deno.test("obsidian write: a new file that shadows a note returns a warning", async () => {
  await using bridge = await writable({ "Node.js.md": "" }).open();
  const { path, warning } = await bridge.write({ from, path: "Node.js", content: "" });
  assert.deepEqual([path, /Node\.js\.md/.test(warning)], ["Node.js", true]);
});

Deno.test("obsidian write: a heading never becomes a file, by write or by edit", async () => {
  await using bridge = await writable({ "N.md": "# A\n# I/O\n# README.md\n" }).open();
  const missing = ["N#B", "N.md#B", "N#x/y", "N#a.json", "N#^id", "No#A", "No.md#a.txt", "d/No#A"];
  for (const path of ["N#A", "N#", "N#I/O", "N#README.md", ...missing]) {
    const write = bridge.write({ from, path, content: "", overwrite: true });
    await rejects(write, "unsupported_operation", /edit/);
  }
  for (const path of missing) {
    await rejects(bridge.edit({ from, path, append: "x" }), "provider_error/not_found");
  }
  assert.deepEqual(await listed(bridge), ["N.md"]);
});

Deno.test("obsidian edit: append finds the note by name, or creates it", async () => {
  const project = writable({ "d/N.md": "one\n" });
  const append = (path) => project.ok("edit", path, "--from", from, "--append", "two\n");
  const [old, made] = [await append("N"), await append("New")];
  assert.deepEqual([old.path, made.path, made.status], ["d/N.md", "New.md", "created"]);
  assert.deepEqual([project.text("v/d/N.md"), project.text("v/New.md")], ["one\ntwo\n", "two\n"]);
});

Deno.test("obsidian edit: append adds to the end of a section, with the note's line ends", async () => {
  const cases = [
    ["# A\na\n\n# B\nb\n", "A", "# A\na\nnew\n\n# B\nb\n"],
    ["# A\na\n# B\nb\n", "B", "# A\na\n# B\nb\nnew\n"],
    ["# A\na\n# B\nb", "B", "# A\na\n# B\nb\nnew\n"],
    ["# A\n# B", "B", "# A\n# B\nnew\n"],
    ["# A\n## S\ns\n# B\n", "A", "# A\n## S\ns\nnew\n# B\n"],
    ["# A\n## S\n# B\n## S\n## T\n", "B#S", "# A\n## S\n# B\n## S\nnew\n## T\n"],
    ["A\n===\n\nB\n===\n", "A", "A\n===\nnew\n\nB\n===\n"],
    ["\ufeff---\nk: v\n---\n# A\n# B\n", "A", "\ufeff---\nk: v\n---\n# A\nnew\n# B\n"],
  ];
  const project = writable({ "N.md": "" });
  await using bridge = await project.open();
  for (const end of ["\n", "\r\n", "\r"]) {
    for (const [before, heading, after] of cases) {
      Deno.writeTextFileSync(project.path("v/N.md"), before.replaceAll("\n", end));
      assert.equal(
        (await bridge.edit({ from, path: `N#${heading}`, append: "new\n" })).path,
        "N.md",
      );
      assert.equal(project.text("v/N.md"), after.replaceAll("\n", end));
    }
  }
});

Deno.test("obsidian edit: old is matched only within the section", async () => {
  const project = writable({ "N.md": "# A\nx y\n# B\nx\n" });
  await using bridge = await project.open();
  await rejects(bridge.edit({ from, path: "N#B", old: "y", new: "z" }), "conflict");
  await rejects(bridge.edit({ from, path: "N", old: "x", new: "z" }), "conflict");
  await bridge.edit({ from, path: "N#B", old: "x", new: "z" });
  assert.equal(project.text("v/N.md"), "# A\nx y\n# B\nz\n");
});

Deno.test("obsidian edit: concurrent appends all land in their own sections", async () => {
  const project = writable({ "N.md": "# A\n# B\n# C\n" });
  await using bridge = await project.open();
  await using mcp = await serveStdio(project);
  const writers = [
    (args) => bridge.edit(args),
    (args) => mcp.call("edit", args),
    ({ path, append }) => project.ok("edit", path, "--from", from, "--append", append),
  ];
  const linesOf = (heading) => writers.map((_, i) => `${heading}${i}\n`);
  await Promise.all(
    [..."ABC"].flatMap((heading) =>
      linesOf(heading).map((append, i) => writers[i]({ from, path: `N#${heading}`, append }))
    ),
  );
  for (const heading of "ABC") {
    const { data } = await bridge.read({ from, path: `N#${heading}` });
    assert.deepEqual(data.content.split(/(?<=\n)/).slice(1).sort(), linesOf(heading));
  }
});

Deno.test("obsidian write: a server refuses to replace a note after a section-only read", async () => {
  const project = writable({ "N.md": "# A\na\n# B\nb\n", "Whole.md": "# A\na\n" });
  await using mcp = await serveStdio(project);
  const read = async (path) => (await mcp.call("read", { from, path })).metadata;
  const [part, whole] = [await read("N#A"), await read("Whole#A")];
  assert.deepEqual([part.partial, whole.partial], [true, undefined]);
  for (const path of ["N", "N.md"]) {
    const back = { from, path, content: "# A\nz\n", if_match: part.version };
    assert.match((await mcp.fails("conflict", "write", back)).suggestion, /edit/);
  }
  assert.equal(project.text("v/N.md"), "# A\na\n# B\nb\n");
  await mcp.call("write", { from, path: "Whole", content: "z", if_match: whole.version });
  assert.equal(project.text("v/Whole.md"), "z");
});
