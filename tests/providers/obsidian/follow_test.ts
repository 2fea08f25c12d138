// A long-lived vault keeps up with external changes.

import assert from "node:assert/strict";
import { literalMatcher } from "../../../src/content/match.ts";
import { obsidian } from "../../../src/providers/obsidian/mod.ts";
import { serveStdio } from "../../support/mcp.ts";
import { writeFiles } from "../../support/project.ts";
import { until } from "../../support/servers.ts";
import { from, paths, replacing, vault } from "./fixture.ts";

/** Makes each kind of external change, and checks the results through `settle` after each. */
async function followsChanges(project, call, settle) {
  const at = (path) => project.path("v", path);
  const expect = (found, backlinks) =>
    settle(async () => {
      assert.deepEqual(paths((await call("search", { from, text: "alpha" })).hits).sort(), found);
      assert.deepEqual((await call("describe", { from, path: "T.md" })).backlinks, backlinks);
      return true;
    }, `${found}`);
  await expect(["d/A.md"], ["d/A.md"]);
  Deno.writeTextFileSync(at("d/A.md"), "gamma [[U]]");
  await expect([], []);
  writeFiles(at(""), { "e/f/B.md": "alpha [[T]]" });
  await expect(["e/f/B.md"], ["e/f/B.md"]);
  Deno.renameSync(at("e"), at("g"));
  await expect(["g/f/B.md"], ["g/f/B.md"]);
  Deno.symlinkSync("g/f/B.md", at("L.md"));
  await expect(["L.md", "g/f/B.md"], ["L.md", "g/f/B.md"]);
  Deno.writeTextFileSync(at("g/f/B.tmp"), "alpha");
  Deno.renameSync(at("g/f/B.tmp"), at("g/f/B.md"));
  await expect(["L.md", "g/f/B.md"], []);
  Deno.writeTextFileSync(at(".gitignore"), "g");
  await expect(["L.md"], []);
  Deno.removeSync(at("g"), { recursive: true });
  await expect([], []);
}

const CHANGING = { "T.md": "", "d/A.md": "alpha [[T]]" };

/** Opens the provider as a server does. */
async function served(project) {
  const settings = { root: project.path("v"), exclude: [] };
  const context = { name: from, source: "", allow: [], serving: true, invalidate() {} };
  const provider = await obsidian.open(settings, context);
  const life = { signal: new AbortController().signal, deadline: Infinity };
  async function call(verb, { path = "", text }) {
    if (verb === "describe") return await provider.describe({ path }, life);
    const request = { path, text, includes: () => true, match: literalMatcher(text).match };
    const batches = await Array.fromAsync(provider.search(request, life));
    return { hits: batches.flat().map(({ value }) => value) };
  }
  return { call, [Symbol.dispose]: provider.close };
}

Deno.test("obsidian: a long-lived Bridge sees each change at once", async () => {
  const project = vault(CHANGING);
  await using bridge = await project.open();
  await followsChanges(project, (verb, args) => bridge[verb](args), (check) => check());
});

Deno.test("obsidian: a server follows changes, and sees its own writes at once", async () => {
  const project = vault(CHANGING, { allow: ["write", "delete"] });
  await using mcp = await serveStdio(project);
  await followsChanges(project, mcp.call, until);
  const found = async () => paths((await mcp.call("search", { from, text: "omega" })).hits);
  await mcp.call("write", { from, path: "x/y/New.md", content: "omega" });
  assert.deepEqual(await found(), ["x/y/New.md"]);
  await mcp.call("delete", { from, path: "x/y/New.md" });
  assert.deepEqual(await found(), []);
});

Deno.test("obsidian: a server that cannot watch sees each change at once", async () => {
  using _ = replacing("watchFs", () => () => assert.fail("No watches are left"));
  const project = vault(CHANGING);
  using provider = await served(project);
  await followsChanges(project, provider.call, (check) => check());
});

Deno.test("obsidian: a server rereads only the note that changed, and survives a burst", async () => {
  const many = (count, text) =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`d/${i}.md`, text]));
  const project = vault(many(20, "old"));
  using provider = await served(project);
  const count = async (text) => (await provider.call("search", { text })).hits.length;
  assert.equal(await count("old"), 20);
  {
    const opened = new Set();
    using _ = replacing("openSync", (real) => (path) => (opened.add(path), real(path)));
    Deno.writeTextFileSync(project.path("v/d/7.md"), "new");
    await until(() => count("new"), "the edit");
    assert.deepEqual([...opened], [project.path("v/d/7.md")]);
  }
  // More events than the runtime's queue holds, and then enough edits to empty the index.
  for (const text of ["burst", "second", "third"]) {
    writeFiles(project.path("v"), many(1100, text));
    await until(async () => await count(text) === 1100, text);
  }
  assert.equal(await count("burst"), 0);
});
