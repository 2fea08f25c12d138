// The vectors that release 0.2.0 stored for a vault are used today, and no note is embedded again.

import assert from "node:assert/strict";
import { makeProject, writeFiles } from "../support/project.ts";
import { losses, V2 } from "../support/released.ts";
import { tempDir } from "../support/servers.ts";
import { startWordModel } from "../support/word_model.ts";
import { withRelease } from "./compare.ts";

const sentences = (count) =>
  Array.from({ length: count }, (_, i) => `Stored sentence ${i} is about a café. `).join("");

const NOTES = {
  "Cars.md": "---\ntags: [stored]\n---\nA stored car.\n# Engines\n## Oil\nStored oil, [[Dogs]].\n",
  "pets/Dogs.md": "# Dogs\r\nA stored dog.\r\n\r\n```\r\n# no heading\r\n```\r\n",
  "Long.md": `# Long\n${sentences(60)}\n\n${sentences(20)}\n${"stored😀".repeat(200)}\n`,
};

Deno.test("0.2.0: a vault's vector cache is reused, also by a renewed command", async () => {
  await using model = startWordModel();
  const { old, now } = withRelease(
    V2,
    makeProject({
      providers: { notes: { type: "obsidian", uri: "obsidian://.", embedding: model.embedding } },
      files: NOTES,
      env: { XDG_CACHE_HOME: tempDir(), DENO_INSTALL_ROOT: tempDir() },
    }),
  );
  const search = (bridge) => bridge.ok("search", "automobile", "--semantic", "--from", "notes");
  // Every search also sends its own text, and a fixed sentence without a line break.
  const embedded = () => model.sent.splice(0).filter((text) => text.includes("\n"));

  const then = await search(old);
  assert.ok(embedded().length > 6);
  assert.equal(then.hits[0].path, "Cars.md");
  assert.deepEqual(losses(then, await search(now)), []);
  assert.deepEqual(embedded(), []);

  await old.ok("install");
  const { path } = await now.ok("install");
  const { old: renewed } = withRelease({ command: path }, now);
  assert.deepEqual(losses(then, await search(renewed)), []);
  assert.deepEqual(embedded(), []);

  writeFiles(now.dir, { "New.md": "A new note.\n" });
  await search(now);
  assert.deepEqual(embedded().map((text) => text.includes("A new note.")), [true]);
});
