// The results of a semantic search.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { findSection } from "../../../src/providers/obsidian/section.ts";
import { hitOf } from "../../../src/providers/obsidian/semantic/hits.ts";
import { modelText, sectionsOf } from "../../../src/providers/obsidian/semantic/passages.ts";
import { makeNote } from "../../../src/providers/obsidian/vault.ts";
import { connectStdio, serveStdio } from "../../support/mcp.ts";
import { allPages, execute, makeProject } from "../../support/project.ts";
import { check } from "../../support/properties.ts";
import { from, paths, vault } from "./fixture.ts";
import { semanticVault } from "./semantic_fixture.ts";

const NOTES = {
  "Garage.md":
    "Tools hang left.\n\n# Repairs\n\n## Spring\n\nThe car needs tyres.\n\n## Autumn\nLeaves.\n",
  "life/Health.md":
    "# Visits\nSee the doctor.\n# Pets\n## Notes\nThe dog limps.\n## Notes\nA parrot sings.\n",
  "life/Walks.md": "The dog walks. The dog runs.\n",
  "life/scan.pdf": "%PDF",
  "Nul.md": "\0car",
  "private/Diary.md": "classified car",
  ".trash/Old.md": "classified car",
  ".gitignore": "built\n",
  "built/Out.md": "generated car",
};

Deno.test("a hit is a section, with a path and line that work with read", async () => {
  await using project = semanticVault(NOTES, { exclude: ["private"] });
  const { hits, skipped } = await project.search("automobile", "--context", "1");
  const { score, ...first } = hits[0];
  assert.deepEqual(first, {
    from,
    path: "Garage.md#Spring",
    line: 3,
    snippet: "The car needs tyres.",
    context: "\nThe car needs tyres.\n",
    context_line: 2,
  });
  assert.ok(score > hits[1].score && score <= 1);
  assert.deepEqual(paths(hits).sort(), [
    "Garage.md",
    "Garage.md#Autumn",
    "Garage.md#Spring",
    "life/Health.md",
    "life/Health.md#Notes",
    "life/Health.md#Visits",
    "life/Walks.md",
  ]);
  for (const { path, line, snippet } of hits) {
    const { data } = await project.ok("read", path, "--lines", `${line}:${line}`, "--from", from);
    assert.equal(data.content.trim(), snippet);
  }
  const examples = Object.fromEntries(skipped.map((it) => [it.reason, it.examples.sort()]));
  assert.deepEqual(examples, {
    binary: ["Nul.md"],
    unsupported: [".gitignore", "life/scan.pdf"],
    ignored: ["built"],
  });
  assert.doesNotMatch(project.sent().join(), /classified|generated/);

  assert.equal((await project.search("generated", "--ignored")).hits[0].path, "built/Out.md");
  await project.fails("path_excluded", "search", "--like", "private/Diary.md", "--from", from);
  assert.doesNotMatch(project.sent().join(), /classified/);
});

Deno.test("path and glob choose what is ranked and sent, and like omits its example", async () => {
  await using project = semanticVault(NOTES);
  assert.deepEqual(paths((await project.search("dog", "--path", "life/Walks")).hits), [
    "life/Walks.md",
  ]);
  assert.equal(project.sent().length, 1);
  assert.deepEqual(paths((await project.search("physician", "--glob", "H*.md")).hits).slice(0, 1), [
    "life/Health.md#Visits",
  ]);
  assert.equal(project.sent().length, 3);

  const like = async (note) =>
    paths((await project.ok("search", "--like", note, "--from", from)).hits);
  const near = await like("Walks");
  assert.equal(near[0], "life/Health.md#Notes");
  assert.ok(!near.includes("life/Walks.md"));
  const others = await like("Garage#Repairs");
  assert.deepEqual(others.filter((path) => path.startsWith("Garage")), ["Garage.md"]);
  await project.fails("invalid_value", "search", "--like", "life/scan.pdf", "--from", from);
  await project.fails("provider_error", "search", "--like", "Nothing", "--from", from);
  await project.fails("argument_conflict", "search", "a", "--semantic", "--regex", "--from", from);
});

Deno.test("cursors return each section once, through a compartment", async () => {
  await using project = semanticVault(NOTES);
  await using mcp = await serveStdio(project);
  const search = (args) => mcp.call("search", args);
  const args = { from, text: "hound", semantic: true };
  const whole = await search(args);
  const pages = await allPages(search, { ...args, limit: 2 });
  assert.deepEqual(pages.flatMap(({ hits }) => hits), whole.hits);
  assert.deepEqual(pages.flatMap(({ skipped = [] }) => skipped), whole.skipped);
  const cursor = pages[0].next_cursor;
  await mcp.fails("invalid_cursor", "search", { from, text: "hound", cursor });
  const { properties } =
    (await mcp.client.listTools()).tools.find((it) => it.name === "search").inputSchema;
  assert.deepEqual(["semantic", "like", "vector"].map((name) => name in properties), [
    true,
    true,
    false,
  ]);
});

Deno.test("a provider without semantic search reports it as unsupported", async () => {
  const plain = vault({ "A.md": "car" });
  const { message } = await plain.fails(
    "unsupported_operation",
    "search",
    "car",
    "--semantic",
    "--from",
    from,
  );
  assert.match(message, /"embedding"/);
  const files = makeProject({ providers: { f: { type: "filesystem", uri: "file://." } } });
  const { hits, skipped } = await files.ok("search", "car", "--semantic");
  assert.deepEqual([hits, skipped[0].from, skipped[0].reason], [[], "f", "unsupported"]);
});

Deno.test("only the cache is writable, and a pinned command finds it without env vars", async () => {
  await using project = semanticVault(NOTES);
  const { read, write, net } = await project.ok("permissions");
  assert.deepEqual([read.length, write.length, net], [2, 1, [
    new URL(project.model.fake.url).host,
  ]]);
  assert.ok(write[0].startsWith(`${project.cacheHome}/bridge/`));
  const { command } = await project.pin();
  const args = ["search", "automobile", "--semantic", "--from", from];
  const { json, stderr } = await execute(command, args, { env: { XDG_CACHE_HOME: "" } });
  assert.equal(json?.hits[0].path, "private/Diary.md", stderr);
  assert.equal(Deno.statSync(write[0]).mode & 0o777, 0o700);
  project.sent();

  Deno.writeTextFileSync(project.path("v/New.md"), "A new car");
  await using mcp = await connectStdio({ command, args: ["serve"], env: { XDG_CACHE_HOME: "" } });
  assert.ok(
    paths((await mcp.call("search", { from, text: "car", semantic: true })).hits).includes(
      "New.md",
    ),
  );
  assert.deepEqual(project.sent(), ["New\n\nA new car"]);
});

const PIECES = [
  "# A\n",
  "## B\n",
  "## B\n",
  "### a/../b\n",
  "#\n",
  "C\n===\n",
  "\n",
  "word ",
  "é😀語",
  "```\n",
  "---\n",
  "x".repeat(700),
];

Deno.test("every word of any note is in a passage that fits, and its hit leads to it", async () => {
  await check([fc.array(fc.constantFrom(...PIECES), { maxLength: 30 })], (pieces) => {
    const text = pieces.join("");
    const passages = sectionsOf(makeNote("N.md", { text })).flatMap((it) => it.passages);
    assert.ok(passages.length > 0);
    const bodies = passages.map(({ start, end }) => text.slice(start, end));
    assert.ok(
      bodies.every((body) => body.isWellFormed() && new TextEncoder().encode(body).length <= 1200),
    );
    const sent = passages.map(modelText).join("\n");
    for (const word of ["word", "語"]) assert.equal(sent.includes(word), text.includes(word), word);
    for (const [i, passage] of passages.entries()) {
      const { path, line } = hitOf(passage, 0);
      const shown = path === "N.md"
        ? text
        : findSection("N.md", text, path.slice("N.md#".length)).text;
      assert.ok(shown.split("\n")[line - 1].includes(bodies[i].trim().split("\n")[0].trim()));
      assert.ok(!path.includes("/../"));
    }
  });
});
