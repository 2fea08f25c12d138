// Issues and pull requests: their pages, their conversations, and opening one.

import assert from "node:assert/strict";
import { allPages, rejects } from "../../support/project.ts";
import { from, numbers, paths, refusal, rowsOf, test, times } from "./harness.ts";

test(
  "75 issues among pull requests are listed once each, while more are opened",
  { pageSize: 10 },
  async ({ gh, fake, bridge }) => {
    const expected = times(75, (i) => {
      // One run of pull requests fills whole pages.
      times(i === 40 ? 25 : i % 2, () => fake.addPull({ title: "pull" }));
      return fake.addIssue({ title: "issue", state: i % 3 ? "open" : "closed" }).number;
    }).reverse();
    assert.deepEqual(numbers(await gh.read("issues")), expected);
    assert.deepEqual(paths(await gh.ls("issues")), expected.map((n) => `issues/${n}`));
    assert.equal((await gh.read("pulls")).length, 62);
    let opened = 0;
    const busy = (args) =>
      bridge.read(args).finally(() =>
        times([14, 3, 14, 3][opened++] ?? 0, () => fake.addIssue({ title: "new" }))
      );
    assert.deepEqual(
      numbers(rowsOf(await allPages(busy, { from, path: "issues", limit: 7 }))),
      expected,
    );
  },
);

test("where filters, and a cursor outlives the issue that it names", {
  issues: times(
    6,
    (i) => ({ title: "t", labels: i % 2 ? ["bug", "ui"] : [], author: i ? "ada" : null }),
  ),
}, async ({ gh, fake, bridge }) => {
  assert.deepEqual(numbers(await gh.read("issues", { where: ["labels=ui"] })), [6, 4, 2]);
  assert.deepEqual(numbers(await gh.read("issues", { where: ["author=null"] })), [1]);
  assert.deepEqual(numbers(await gh.read("issues", { where: ["labels=null"] })), [5, 3, 1]);
  const where = ["labels in UI,docs", "number>2"];
  assert.deepEqual(numbers(await gh.read("issues", { where, sort: "number" })), [4, 6]);
  assert.deepEqual(numbers(await gh.read("issues", { where: ["labels!=ui"] })), []);
  assert.deepEqual((await bridge.read({ from, path: "issues", where, count: true })).data.content, {
    count: 2,
  });
  await rejects(gh.read("issues", { where: ["stat=open"] }), "invalid_value", /"state"/);
  const args = { where: ["state=open"], limit: 2 };
  const { next_cursor: cursor } = (await bridge.read({ from, path: "issues", ...args })).metadata;
  fake.threads.find(({ number }) => number === 5).state = "closed";
  assert.deepEqual(numbers(await gh.read("issues", { ...args, cursor })), [4, 3]);
});

const change = (header, text) => `diff --git ${header}\n@@ -1 +1 @@\n+${text}\n`;

test("issues and pull requests include their comments, but nothing excluded", {
  issues: [{
    title: "Crash",
    body: "It does",
    labels: ["bug"],
    comments: times(100, (i) => `c${i}`),
  }],
  pulls: [{
    title: "Fix",
    diff: change("a/a.ts b/a.ts", "ok") + change("a/x y/.env b/x y/.env", "classified"),
    comments: ["Thanks"],
    lineComments: [{ path: "a.ts", line: 3, body: "Why?" }, {
      path: ".env",
      line: 1,
      body: "classified",
    }],
    reviews: [{ state: "APPROVED" }, { state: "PENDING", body: "draft" }, { state: "COMMENTED" }],
  }],
}, async ({ gh, fake, bridge }) => {
  const { comments, ...issue } = await gh.read("issues/1");
  assert.deepEqual(issue, {
    number: 1,
    title: "Crash",
    state: "open",
    author: "ada",
    labels: ["bug"],
    assignees: [],
    milestone: null,
    state_reason: null,
    comment_count: 100,
    created_at: "2025-01-01T00:01:00Z",
    updated_at: "2025-01-01T00:01:00Z",
    closed_at: null,
    url: "https://github.test/acme/app/issues/1",
    body: "It does",
  });
  assert.deepEqual(comments[0], { author: "ada", created_at: "2025-01-01T00:01:00Z", body: "c0" });
  // The first page is full, so its ETag does not change.
  fake.threads.at(-1).comments.push({ id: 999, body: "late" });
  const pages = await allPages(bridge.read, { from, path: "issues/1/comments", max_bytes: 4000 });
  assert.deepEqual(rowsOf(pages).map(({ body }) => body), [...times(100, (i) => `c${i}`), "late"]);

  for (const path of ["pulls/2", "pulls/2/comments"]) {
    assert.match((await bridge.read({ from, path })).metadata.notice, /excluded/);
  }
  const pull = await gh.read("pulls/2");
  assert.partialDeepStrictEqual(pull, { head: "topic", base: "main", additions: 1 });
  assert.deepEqual(pull.comments.map(({ body, file, review }) => [body, file ?? review]), [
    ["Thanks", undefined],
    ["Why?", "code/a.ts"],
    ["", "approved"],
  ]);
  const { data, metadata } = await bridge.read({ from, path: "pulls/2/diff" });
  assert.equal(data.content, change("a/a.ts b/a.ts", "ok"));
  assert.match(metadata.notice, /^[^\d]*excluded files[^\d]*$/i);
  assert.deepEqual(paths(await gh.ls("pulls/2")), [
    "pulls/2/comments",
    "pulls/2/diff",
    "pulls/2/files",
  ]);
  for (const path of ["issues", "pulls"]) {
    assert.deepEqual(
      (await bridge.describe({ from, path })).columns,
      Object.keys((await gh.read(path))[0]),
    );
  }
  assert.equal((await bridge.describe({ from, path: "pulls/2" })).changed_files, 1);
  await rejects(gh.read("issues/2"), "provider_error/not_found", /pulls\/2/);
  await rejects(gh.read("pulls/1"), "provider_error/not_found");
  fake.state.intercept = () => refusal(406, "Sorry, the diff exceeded the maximum number of files");
  await rejects(gh.read("pulls/2/diff"), "limit_exceeded", /maximum number/);
});

test(
  "write opens one issue, and is never sent twice",
  {},
  async ({ gh, fake, bridge, project }) => {
    const content = { title: "Crash", body: "é", labels: ["bug"], assignees: ["bo"] };
    assert.deepEqual(await gh.write(content, { dry_run: true }), {
      status: "dry_run",
      path: "issues",
    });
    await rejects(gh.write(content, { if_match: "v" }), "unsupported_operation");
    await rejects(gh.write(content, { path: "issues/1" }), "unsupported_operation");
    await rejects(bridge.delete({ from, path: "issues/1" }), "unsupported_operation");
    for (
      const bad of ["text", {}, { title: " " }, { title: "t", lables: [] }, {
        title: "t",
        labels: "a",
      }]
    ) {
      await rejects(gh.write(bad), "invalid_value");
    }
    const posts = () => fake.log.splice(0).filter(({ method }) => method === "POST").length;
    assert.equal(posts(), 0);
    const created = await project.ok("write", "issues", "--from", from, {
      stdin: JSON.stringify(content),
    });
    const { data, metadata } = await bridge.read({ from, path: "issues/1" });
    assert.deepEqual(created, { status: "created", path: "issues/1", version: metadata.version });
    assert.partialDeepStrictEqual(data.content, content);
    assert.equal(posts(), 1);
    for (
      const [status, code, words] of [[
        502,
        "provider_error/unreachable",
        /may have been (opened|created)/,
      ], [
        422,
        "invalid_value",
        /No/,
      ]]
    ) {
      fake.state.intercept = (_, { method }) => method === "POST" && refusal(status, "No");
      await rejects(gh.write(content), code, words);
      assert.equal(posts(), 1);
    }
    fake.state.archived = true;
    await rejects(gh.write(content, { dry_run: true }), "provider_error", /archived/);
  },
  { allow: ["write", "delete"] },
);
