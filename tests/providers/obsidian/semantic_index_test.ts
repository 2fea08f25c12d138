// How a vault's vectors are created, cached and repaired.

import assert from "node:assert/strict";
import { serveStdio } from "../../support/mcp.ts";
import { writeFiles } from "../../support/project.ts";
import { sleep, until } from "../../support/servers.ts";
import { MODEL_KEY } from "../../support/word_model.ts";
import { from } from "./fixture.ts";
import { manyNotes, notIndexed, semanticVault } from "./semantic_fixture.ts";

const ask = (mcp, text) => mcp.call("search", { from, text, semantic: true, limit: 1000 });

Deno.test("only a changed section is sent again, by any process", async () => {
  await using project = semanticVault({
    ...manyNotes(100),
    "Plan.md": "# One\nalpha\n# Two\nbeta\n",
  });
  await project.search("alpha");
  assert.equal(project.sent().length, 102);
  await using mcp = await serveStdio(project);
  await ask(mcp, "alpha");
  assert.deepEqual(project.sent(), []);
  writeFiles(project.dir, { "v/Plan.md": "# One\nalpha\n# Two\ngamma\n" });
  await until(async () => (await ask(mcp, "gamma")).hits[0].snippet === "gamma", "the edit");
  assert.equal((await project.search("gamma")).hits[0].path, "Plan.md#Two");
  assert.deepEqual(project.sent(), ["Plan > Two\n\ngamma"]);
});

Deno.test("a search that runs out of time reports its progress, and the next resumes", async () => {
  await using project = semanticVault(manyNotes(40));
  const held = Promise.withResolvers();
  let batches = 0;
  project.model.before = (texts) => texts[0].includes("\n") && ++batches > 2 && held.promise;
  const first = await project.search("text", "--timeout", "5");
  assert.equal(first.hits.length, 12);
  assert.equal(notIndexed(first).count, 28);
  assert.match(notIndexed(first).suggestion, /\b12 of 40\b/);
  assert.doesNotMatch(notIndexed(first).suggestion, /stopped|background/);
  project.model.before = () => {};
  held.resolve();
  await until(() => project.model.sent.length > 14, "the abandoned batch");
  project.sent();
  const second = await project.search("text");
  assert.deepEqual([second.hits.length, second.skipped, project.sent().length], [
    40,
    undefined,
    28,
  ]);
});

Deno.test("a server keeps indexing after a call is cancelled", async () => {
  await using project = semanticVault(manyNotes(40));
  await using mcp = await serveStdio(project);
  const controller = new AbortController();
  project.model.before = (texts) => texts[0].includes("\n") && (controller.abort(), sleep(50));
  const args = { from, text: "text", semantic: true };
  await assert.rejects(mcp.call("search", args, { signal: controller.signal }));
  await until(() => project.model.sent.length === 42, "the background work");
  assert.equal((await ask(mcp, "text")).hits.length, 40);
  assert.equal(project.sent().length, 40);
});

Deno.test("passages that the model rejects are reported, and the rest is indexed", async () => {
  await using project = semanticVault({ ...manyNotes(30), "Dense.md": "unbearable" });
  project.model.before = (texts, refuse) => {
    if (texts.length > 5) throw refuse(413, "batch too large");
    if (texts.join().includes("unbearable")) throw refuse(400, "input exceeds the context length");
  };
  const answer = await project.search("text");
  assert.equal(answer.hits.length, 30);
  const { count, examples, suggestion } = notIndexed(answer);
  assert.deepEqual([count, examples], [1, ["Dense.md"]]);
  assert.match(suggestion, /exceeds the context length/);
  await project.fails("provider_error", "search", "--like", "Dense", "--from", from);
});

Deno.test("a model failure is an error, or a gap if part of the vault is indexed", async () => {
  await using project = semanticVault(manyNotes(20));
  const failAfter = (requests) => (_, refuse) => {
    if (requests-- <= 0) throw refuse(400, `No credit for ${MODEL_KEY}`);
  };
  for (const requests of [0, 1]) {
    project.model.before = failAfter(requests);
    const { message } = await project.fails(
      "provider_error",
      "search",
      "a",
      "--semantic",
      "--from",
      from,
    );
    assert.match(message, /No credit for \*\*\*/);
  }
  project.model.before = failAfter(2);
  const gap = notIndexed(await project.search("text"));
  assert.equal(gap.count, 16);
  assert.match(gap.suggestion, /\b4 of 20\b.*No credit for \*\*\*/);
});

Deno.test("a damaged cache, or another model's, is rebuilt", async () => {
  await using project = semanticVault(manyNotes(12));
  const { hits } = await project.search("word7");
  const damages = [
    (bytes) => bytes.subarray(0, bytes.length - 9),
    (bytes) => bytes.with(-5, bytes.at(-5) ^ 1),
    () => new Uint8Array(),
  ];
  for (const damage of damages) {
    project.sent();
    for (const path of project.cacheFiles()) {
      Deno.writeFileSync(path, damage(Deno.readFileSync(path)));
    }
    assert.deepEqual((await project.search("word7")).hits, hits);
    assert.equal(project.sent().length, 12);
  }
  await using mcp = await serveStdio(project);
  await ask(mcp, "word7");
  for (const change of [{ salt: 77 }, { size: 300 }]) {
    Object.assign(project.model, change);
    assert.equal((await ask(mcp, "word7")).hits[0].path, "n7.md");
    assert.deepEqual([project.sent().length, project.cacheFiles().length], [12, 2]);
  }
  Deno.removeSync(`${project.cacheHome}/bridge`, { recursive: true });
  Deno.writeTextFileSync(`${project.cacheHome}/bridge`, "in the way");
  await project.fails("io_error", "search", "a", "--semantic", "--from", from);
});

Deno.test("processes share the cache, which does not grow with edits", async () => {
  await using project = semanticVault(manyNotes(60));
  const answers = await Promise.all([1, 2, 3].map(() => project.search("word7", "--limit", "99")));
  for (const { hits } of answers) assert.deepEqual([hits.length, hits[0].path], [60, "n7.md"]);
  await using mcp = await serveStdio(project);
  for (let i = 0; i < 45; i++) {
    writeFiles(project.dir, { [`v/n${i}.md`]: `edit${i}` });
    await until(
      async () => (await ask(mcp, "a")).hits.some((it) => it.snippet === `edit${i}`),
      "it",
    );
  }
  const files = project.cacheFiles();
  const vectors = files.reduce((sum, path) => sum + Deno.statSync(path).size, 0) / 512 / 4;
  assert.ok(files.length <= 33 && vectors - files.length < 85, `${files.length} ${vectors}`);
  project.sent();
  assert.equal((await project.search("a", "--limit", "99")).hits.length, 60);
  assert.deepEqual(project.sent(), []);
});
