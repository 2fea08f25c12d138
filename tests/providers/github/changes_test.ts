// A pull request's file list, which replaces a diff that is too large.

import assert from "node:assert/strict";
import { allPages, rejects } from "../../support/project.ts";
import { from, rowsOf, test, times } from "./harness.ts";

const path = "pulls/1/files";
const pullOf = (changes) => ({ pulls: [{ title: "t", changes }] });
const many = (count) => pullOf(times(count, (i) => ({ filename: `f${i}`, patch: `@@ ${i}` })));

test(
  "a diff that is too large points to the file list, which pages completely",
  many(301),
  async ({ gh, fake, bridge }) => {
    await assert.rejects(gh.read("pulls/1/diff"), {
      code: "limit_exceeded",
      suggestion: /pulls\/1\/files/,
    });
    fake.log.length = 0;
    await gh.read(path, { limit: 5 });
    assert.equal(fake.log.filter(({ url }) => url.pathname.endsWith("/files")).length, 1);
    for (const limit of [70, 100]) {
      const pages = await allPages(bridge.read, { from, path, limit });
      assert.deepEqual(rowsOf(pages).map(({ file }) => file), times(301, (i) => `code/f${i}`));
      assert.ok(pages.every(({ metadata }) => !metadata.notice));
    }
    assert.deepEqual(await gh.read(path, { where: ["file=code/f300"] }), [{
      file: "code/f300",
      status: "modified",
      additions: 2,
      deletions: 1,
      previous_file: null,
      patch: "@@ 300",
    }]);
    const { columns } = await bridge.describe({ from, path });
    assert.deepEqual(columns, Object.keys((await gh.read(path))[0]));
    await rejects(gh.read("issues/1/files"), "provider_error/not_found");
  },
);

test(
  "excluded files and missing patches produce a notice",
  pullOf([
    { filename: ".env", patch: "classified" },
    { filename: "public", previous_filename: "x/.env", patch: "classified" },
    { filename: "b.png", previous_filename: "a.png" },
  ]),
  async ({ bridge }) => {
    const { data, metadata } = await bridge.read({ from, path });
    assert.deepEqual(
      data.content.map(({ file, previous_file, patch }) => [file, previous_file, patch]),
      [
        ["code/b.png", "code/a.png", null],
      ],
    );
    assert.match(metadata.notice, /excluded.*patch/i);
    assert.match((await bridge.read({ from, path, count: true })).metadata.notice, /excluded/i);
  },
);

test("more than 3,000 files produce a notice", many(3001), async ({ bridge }) => {
  const { metadata } = await bridge.read({ from, path, limit: 1 });
  assert.match(metadata.notice, /3000.*3001/);
});

test("a push invalidates a cursor into the file list", many(3), async ({ fake, bridge }) => {
  const { next_cursor } = (await bridge.read({ from, path, limit: 1 })).metadata;
  fake.threads[0].head = "pushed";
  await rejects(bridge.read({ from, path, limit: 1, cursor: next_cursor }), "invalid_cursor");
});
