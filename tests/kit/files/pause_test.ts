// A search of files that runs out of time continues from its cursor.

import assert from "node:assert/strict";
import { filesystem } from "../../../src/providers/filesystem/mod.ts";
import { allPages, makeProject } from "../../support/project.ts";

const alwaysLate = {
  ...filesystem,
  async open(settings, context) {
    const provider = await filesystem.open(settings, context);
    const search = (request, call) =>
      provider.search({ ...request, shouldPause: () => true }, call);
    return { ...provider, search };
  },
};

Deno.test("a search that pauses before every file returns each hit and gap once", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./data" } },
    files: {
      "data/.gitignore": "*.log",
      "data/a.txt": "needle\nneedle",
      "data/b.bin": "\0needle",
      "data/c.log": "needle",
      "data/d/e.txt": "hay\nneedle",
    },
  });
  await using bridge = await project.open({ providers: [alwaysLate] });
  const pages = await allPages(bridge.search, { from: "f", text: "needle" });
  assert.deepEqual(pages[0].hits, []);
  assert.deepEqual(
    pages.flatMap(({ hits }) => hits).map(({ path, line }) => `${path}:${line}`),
    ["a.txt:1", "a.txt:2", "d/e.txt:2"],
  );
  assert.deepEqual(
    pages.flatMap(({ skipped = [] }) => skipped).map((
      { reason, examples },
    ) => [reason, ...examples]),
    [["binary", "b.bin"], ["ignored", "c.log"]],
  );
});
