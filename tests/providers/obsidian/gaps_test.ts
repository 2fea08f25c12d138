// How a vault's search and describe report what they skipped.

import assert from "node:assert/strict";
import { gzip, pdf, textAt } from "../../support/documents.ts";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, rejects } from "../../support/project.ts";
import { until } from "../../support/servers.ts";
import { from, paths, replacing, vault } from "./fixture.ts";

const counts = (skipped = []) => Object.fromEntries(skipped.map((s) => [s.reason, s.count]));

/** Simulates PermissionDenied for names that start with "shut", since root can open anything. */
function refusing(name) {
  return replacing(name, (real) => (path, ...rest) => {
    if (/\/shut[^/]*$/.test(path)) throw new Deno.errors.PermissionDenied(path);
    return real(path, ...rest);
  });
}

const PLACES = {
  ...Object.fromEntries([1, 2, 3].map((n) => [`${n}.md`, "word"])),
  ".gitignore": "old\n",
  "old/A.md": "word",
  ".drafts/B.md": "word",
  "board.canvas": "word",
  "nul.md": "word\0",
  "private/C.md": "word",
  ".obsidian/app.json": "word",
};

Deno.test("obsidian gaps: each is counted once over all pages, with and without a server", async () => {
  const project = vault(PLACES, { exclude: ["private"] });
  Deno.symlinkSync("nothing", project.path("v/broken.md"));
  await using bridge = await project.open();
  await using mcp = await serveStdio(project);
  const args = { from, text: "word", limit: 1 };
  const pages = await allPages(bridge.search, args);
  assert.deepEqual(pages.map(({ skipped }) => counts(skipped)), [
    { unsupported: 3, binary: 1, unreadable: 1, ignored: 1 },
    {},
    {},
  ]);
  assert.doesNotMatch(JSON.stringify(pages), /private|\.obsidian/);
  for (const _ of ["scanned", "indexed"]) {
    assert.deepEqual(await allPages((args) => mcp.call("search", args), args), pages);
  }
});

Deno.test("obsidian gaps: each suggestion finds the word, and a glob filters gaps", async () => {
  await using bridge = await vault(PLACES).open();
  const search = (args) => bridge.search({ from, text: "word", ...args });
  for (
    const [args, path] of [
      [{ ignored: true }, "old/A.md"],
      [{ path: "old" }, "old/A.md"],
      [{ path: "old/A" }, "old/A.md"],
      [{ path: ".drafts" }, ".drafts/B.md"],
      [{ path: ".drafts/B" }, ".drafts/B.md"],
      [{ regex: true }, ".drafts/B.md"],
      [{ regex: true }, "board.canvas"],
      [{ path: "board.canvas" }, "board.canvas"],
    ]
  ) assert.ok(paths((await search(args)).hits).includes(path), JSON.stringify(args));
  assert.equal((await search({ glob: "private/*" })).skipped, undefined);
  assert.deepEqual(counts((await search({ path: "nul" })).skipped), { binary: 1 });
});

Deno.test("obsidian gaps: a server follows a named dot folder, and a link whose target appears", async () => {
  const project = vault({ ".drafts/B.md": "old", "d/N.md": "" });
  Deno.symlinkSync("d/T.md", project.path("v/L.md"));
  await using mcp = await serveStdio(project);
  const found = async (path) => paths((await mcp.call("search", { from, text: "new", path })).hits);
  assert.deepEqual([await found(".drafts"), await found()], [[], []]);
  Deno.writeTextFileSync(project.path("v/.drafts/B.md"), "new");
  assert.deepEqual(await found(".drafts"), [".drafts/B.md"]);
  Deno.writeTextFileSync(project.path("v/d/T.md"), "new");
  await until(async () => (await found()).length === 2, "the link");
});

Deno.test("obsidian gaps: search and describe report unreadable notes and folders", async () => {
  const project = vault({ "T.md": "", "shut.md": "[[T]] #a", "shut/In.md": "[[T]]" });
  await using bridge = await project.open();
  {
    using _files = refusing("openSync");
    using _folders = refusing("readDirSync");
    const { hits, skipped } = await bridge.search({ from, text: "tag:a" });
    assert.deepEqual([hits, counts(skipped)], [[], { unreadable: 2 }]);
    assert.deepEqual(paths((await bridge.search({ from, text: "-zebra" })).hits), ["T.md"]);
    for (const path of ["", "T"]) {
      assert.match((await bridge.describe({ from, path })).notice, /\b2\b.*"shut\.md", "shut"/);
    }
    assert.match((await bridge.describe({ from, path: "shut.md" })).notice, /permission/i);
    await rejects(bridge.read({ from, path: "In" }), "provider_error/not_found", /folder "shut"/);
  }
  Deno.chmodSync(project.path("v/shut.md"), 0o644);
  const { backlinks, notice } = await bridge.describe({ from, path: "T" });
  assert.deepEqual([backlinks, notice], [["shut.md", "shut/In.md"], undefined]);
});

Deno.test("obsidian gaps: text past 8 MiB is reported as skipped, and regex finds it", async () => {
  const text = `first\n${`${"語".repeat(333)}\n`.repeat(9000)}last [[T]]\n`;
  await using bridge = await vault({ "Big.md": text, "T.md": "" }).open();
  const search = (text, regex) => bridge.search({ from, text, regex });
  const [start, end] = [await search("first"), await search("last")];
  assert.match(start.hits[0].notice, /8 MiB/);
  assert.deepEqual([end.hits, counts(end.skipped)], [[], { too_large: 1 }]);
  assert.equal((await search("last", true)).hits[0].line, 9002);
  assert.match((await bridge.describe({ from, path: "T" })).notice, /backlinks.*Big\.md/);
});

Deno.test("obsidian gaps: a tag in invalid frontmatter is reported as skipped", async () => {
  await using bridge = await vault({ "N.md": "---\ntags: [lost\n---\n" }).open();
  const { hits, skipped } = await bridge.search({ from, text: "tag:lost" });
  assert.deepEqual([hits, skipped[0].examples], [[], ["N.md"]]);
  assert.equal((await bridge.search({ from, text: "tag:other" })).skipped, undefined);
  assert.match((await bridge.describe({ from })).notice, /N\.md/);
});

Deno.test("obsidian gaps: an attachment is searched like a document in a folder", async () => {
  const lines = ["This agreement is for a rather long-", "term supply of parts."];
  await using bridge = await vault({
    "a.pdf": pdf([lines.map((text, i) => textAt(72, 100 + i * 12, text)).join("")]),
    "log.txt.gz": gzip(Buffer.from("caf\xe9", "latin1")),
  }, { encoding: "windows-1252" }).open();
  const found = async (text) => paths((await bridge.search({ from, text })).hits);
  assert.deepEqual(await found("long-term parts"), ["a.pdf"]);
  assert.deepEqual(await found("parts -long-term"), []);
  assert.deepEqual(await found("café"), ["log.txt.gz"]);
});
