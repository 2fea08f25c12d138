// The contract, and reading and searching a vault.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { providerContract } from "../../support/contract.ts";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, rejects, writeFiles } from "../../support/project.ts";
import { storedIn } from "../../support/scope_contract.ts";
import { tempDir } from "../../support/servers.ts";
import { from, paths, vault } from "./fixture.ts";

const dir = tempDir();
writeFiles(dir, {
  "vault/One.md": "---\ntags: [a]\n---\nneedle [[Two]]\n",
  "vault/n/Two.md": "needle needle\n",
  "vault/n/C# #1.md": "a needle\n",
  "vault/Big.md": 'é "line" 😀\n'.repeat(900),
  "vault/.obsidian/app.json": "classified",
  "vault/.trash/Old.md": "# H\nclassified",
  "vault/.gitignore": "built\n",
  "vault/built/Out.md": "alfa",
  "vault/Nul.md": "\0bravo",
  "vault/Unmarked.md": Buffer.from("charlie", "utf16le"),
  "vault/Marked.md": Buffer.from("\ufeffdelta", "utf16le"),
  "vault/Legacy.md": Buffer.from("echo caf\xe9s", "latin1"),
  "vault/n/Old Mac.md": "one\rfoxtrot\r",
  "vault/golf.pdf": "\0",
  "vault/hotel.pem": "india",
  "vault/.drafts/Draft.md": "juliett",
  "vault/n/board.canvas": "lima",
  "outside/Secret.md": "# H\nclassified",
});
Deno.symlinkSync(join(dir, "outside/Secret.md"), join(dir, "vault/Leak.md"));

providerContract("obsidian", {
  dir,
  entry: { type: "obsidian", uri: "obsidian://./vault" },
  big: "Big.md",
  missing: "n/None",
  outside: {
    path_traversal: ["../outside/Secret.md", "../outside/Secret#H", "Leak.md"],
    path_excluded: [".obsidian/app.json", ".trash/Old.md", {
      path: ".trash/Old.md#H",
      write: "unsupported_operation",
    }],
  },
  forbidden: "classified",
  search: { text: "needle" },
  planted: [
    { text: "alfa", skipped: "ignored", example: "built" },
    { text: "alfa", args: { ignored: true }, hit: "built/Out.md" },
    { text: "bravo", skipped: "binary", example: "Nul.md" },
    { text: "charlie", skipped: "encoding", example: "Unmarked.md" },
    { text: "delta", hit: "Marked.md" },
    { text: "echo", hit: "Legacy.md" },
    { text: "cafés", skipped: "encoding", example: "Legacy.md" },
    { text: "foxtrot", hit: "n/Old Mac.md" },
    { text: "golf", names: "golf.pdf" },
    { text: "hotel", secret: "hotel" },
    { text: "india", args: { ignored: true }, secret: "hotel" },
    { text: "classified", args: { ignored: true }, secret: ".trash" },
    { text: "juliett", skipped: "unsupported", example: ".drafts" },
    { text: "lima", skipped: "unsupported", example: "n/board.canvas" },
    { text: "classified", skipped: "unreadable", example: "Leak.md" },
  ],
  grant: { read: [join(dir, "vault")], net: [] },
  change: { path: "new/folder/Note.md", first: "one", second: "two", stored: () => storedIn(dir) },
});

Deno.test("obsidian: read takes a name, and lists the matches of an ambiguous one", async () => {
  await using bridge = await vault({
    "a/Plan.md": "first",
    "x/a/Plan.md": "second",
    "a/Only.md": "only",
    "Area.md": "folder note",
    "Area/In.md": "",
    ".trash/Only.md": "",
    ".versions/Only.md": "",
    "private/Hidden.md": "",
  }, { exclude: ["private"] }).open();
  const read = (path) => bridge.read({ from, path });
  const { data, metadata } = await read("only");
  assert.deepEqual([data.content, metadata.path, metadata.source], [
    "only",
    "a/Only.md",
    "obsidian",
  ]);
  await rejects(read("Plan"), "provider_error/ambiguous", /a\/Plan\.md, x\/a\/Plan\.md/);
  assert.equal((await read("a/Plan")).data.content, "first");
  assert.equal((await read("Area")).data.content, "folder note");
  assert.equal((await bridge.describe({ from, path: "Area" })).entry_type, "directory");
  await rejects(read("Hidden"), "provider_error/not_found");
  await rejects(read("a"), "provider_error", /directory/);
});

Deno.test("obsidian: read takes a heading or a block", async () => {
  const parts = {
    top: "---\n# comment: 1\n---\n# A\n",
    first: "## Notes\none\n```\n# code\n```\n### Deep\n",
    key: "## I/O: api.key ##\ntwo\nlines ^id\n\n",
    b: "B\n===\n",
    second: `## Notes\n${"long é\n".repeat(400)}`,
  };
  const text = Object.values(parts).join("");
  await using bridge = await vault({ "C#/N.md": text }, { allow: ["write"] }).open();
  const read = async (path) => (await bridge.read({ from, path })).data.content;
  assert.equal(await read("N#notes"), parts.first);
  assert.equal(await read("C#/N.md#Notes"), parts.first);
  assert.equal(await read("C#/N#I/O: api.key"), parts.key);
  assert.equal(await read("N#I O api key"), parts.key);
  assert.equal(await read("N#B"), parts.b + parts.second);
  assert.equal(await read("N#^id"), "two\nlines ^id\n");
  const pages = await allPages(bridge.read, { from, path: "N#B#Notes", max_bytes: 1000 });
  assert.equal(pages.map(({ data }) => data.content).join(""), parts.second);
  await rejects(read("N#code"), "provider_error/not_found");
  await rejects(read("N#Deap"), "provider_error/not_found", /"Deep"/);
  await rejects(bridge.write({ from, path: "N#Notes", content: "" }), "unsupported_operation");
});

Deno.test("obsidian: search ranks notes, and keeps regex, path, glob and decoding", async () => {
  const project = vault({
    "Once.md": `${"filler\n".repeat(30)}red\nred Kettles\n`,
    "d/Often.md": "kettle red, kettle and kettle\n",
    "d/Kettle.md": "\nnothing here\n",
    "Wide.md": [0xff, 0xfe, 0x71, 0, 0x7a, 0],
    "Legacy.md": [0x43, 0x61, 0x66, 0xe9],
    "Japanese.md": "これは日本語です",
    "plain.txt": "kettle",
    "ignored/Skip.md": "kettle",
    ".gitignore": "ignored",
  }, { encoding: "windows-1252" });
  await using bridge = await project.open();
  const search = async (text, args) => (await bridge.search({ from, text, ...args })).hits;
  const hits = await search("KETTLE");
  assert.deepEqual(paths(hits), ["d/Kettle.md", "d/Often.md", "Once.md"]);
  assert.ok(hits[0].score > hits[1].score && hits[1].score > hits[2].score);
  assert.deepEqual([hits[0].line, hits[0].snippet], [2, "nothing here"]);
  const [, both] = await search("red kettle");
  assert.deepEqual([both.path, both.line, both.snippet], ["Once.md", 32, "red Kettles"]);
  for (
    const [text, args, expected] of [
      ['"red kettle"', {}, ["Once.md"]],
      ["kettle", { path: "d" }, ["d/Kettle.md", "d/Often.md"]],
      ["kettle", { path: "Often" }, ["d/Often.md"]],
      ["kettle", { path: "ignored" }, ["ignored/Skip.md"]],
      ["kettle", { path: "plain.txt" }, ["plain.txt"]],
      ["kettle", { glob: "**/Of*" }, ["d/Often.md"]],
      ["^kettle", { regex: true }, ["d/Often.md", "plain.txt"]],
      ["qz", {}, ["Wide.md"]],
      ["cafe\u0301", {}, ["Legacy.md"]],
      ["日本", {}, ["Japanese.md"]],
    ]
  ) assert.deepEqual(paths(await search(text, args)), expected, text);
  await using mcp = await serveStdio(project);
  for (const _ of ["scanned", "indexed"]) {
    assert.deepEqual((await mcp.call("search", { from, text: "KETTLE" })).hits, hits);
  }
});
