// Whatever GitHub omits, refuses or drops is reported, and does not affect other results.

import assert from "node:assert/strict";
import { startGithub } from "../../support/github.ts";
import { allPages, makeProject } from "../../support/project.ts";

const from = "gh";
const needle = { from, text: "needle" };
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const paths = (items) => items.map(({ path }) => path);
const hitsOf = (pages) => paths(pages.flatMap(({ hits }) => hits));
const gapsOf = (pages, wanted) =>
  pages.flatMap(({ skipped = [] }) => skipped).filter(({ reason }) => reason === wanted);
const refusal = (status, message) => Response.json({ message }, { status });
const rateLimit = () => refusal(403, "API rate limit exceeded");
const isCodeSearch = (url) => url.pathname.endsWith("/search/code");
const ONE_OF_EACH = { files: { a: "needle" }, issues: [{ title: "needle" }] };

function test(title, seed, work) {
  Deno.test(`github: ${title}`, async () => {
    await using fake = startGithub({ token: "test-token-5e1c9a77", ...seed });
    const providers = { gh: { ...fake.entry, allow: ["write"] } };
    await using bridge = await makeProject({ providers }).open();
    await work(bridge, fake.state);
  });
}

for (const kind of ["fork", "archived"]) {
  test(`code is not_indexed, given ${kind}`, { ...ONE_OF_EACH, [kind]: true }, async (bridge) => {
    const page = await bridge.search({ ...needle, path: "code" });
    assert.deepEqual(page.hits, []);
    assert.match(gapsOf([page], "not_indexed")[0].suggestion, RegExp(kind));
  });
}

test("a fork that is indexed is searched", {
  ...ONE_OF_EACH,
  fork: true,
  starred: true,
}, async (bridge) => {
  assert.deepEqual(hitsOf([await bridge.search(needle)]), ["code/a", "issues/1"]);
});

test("the cursor retries a source that was rate limited on page 2", {
  files: Object.fromEntries(times(130, (i) => [`f${i}`, "needle"])),
  issues: times(300, () => ({ title: "needle" })),
}, async (bridge, state) => {
  let limited = 8;
  state.intercept = (url) =>
    isCodeSearch(url) && url.searchParams.get("page") === "2" && limited-- > 0 && rateLimit();
  const hits = hitsOf(await allPages(bridge.search, { ...needle, limit: 25 }));
  assert.ok(limited < 0);
  assert.deepEqual([hits.length, new Set(hits).size], [430, 430]);
});

test(
  "paging ends under a permanent rate limit, and each page reports it",
  ONE_OF_EACH,
  async (bridge, state) => {
    state.intercept = (url) => isCodeSearch(url) && rateLimit();
    const pages = await allPages(bridge.search, needle);
    assert.deepEqual([hitsOf(pages), pages.length], [["issues/1"], 4]);
    assert.deepEqual(
      gapsOf(pages, "unreadable").map(({ examples }) => examples),
      times(4, () => ["code"]),
    );
    assert.match(gapsOf(pages, "unreadable").at(-1).suggestion, /\b60 s.*later/);
  },
);

test(
  "code hits still come when the issue search answers 422",
  ONE_OF_EACH,
  async (bridge, state) => {
    state.intercept = ({ pathname }) =>
      pathname.endsWith("/search/issues") && refusal(422, "Validation Failed");
    const pages = await allPages(bridge.search, needle);
    assert.deepEqual([hitsOf(pages), pages.length], [["code/a"], 1]);
    assert.deepEqual(gapsOf(pages, "unreadable")[0].examples, ["issues", "pulls"]);
  },
);

test("a file that GitHub refuses does not lose other files' hits", {
  files: { a: "needle 1", b: "needle 2" },
}, async (bridge, state) => {
  let refused = 0;
  state.intercept = ({ pathname }) =>
    pathname.includes("/blobs/") && !refused++ && refusal(403, "Blocked");
  const page = await bridge.search(needle);
  assert.deepEqual(hitsOf([page]), ["code/b"]);
  assert.deepEqual(gapsOf([page], "unreadable")[0].examples, ["code/a"]);
});

test(
  "a tree that cannot be listed is reported, and issues are still searched",
  ONE_OF_EACH,
  async (bridge, state) => {
    state.intercept = ({ pathname }) => pathname.includes("/trees/") && refusal(403, "No access");
    const page = await bridge.search(needle);
    assert.deepEqual(hitsOf([page]), ["issues/1"]);
    assert.match(gapsOf([page], "unreadable")[0].suggestion, /file names.*code failed/);
  },
);

test("results past the first 1,000 are reported once", {
  issues: times(1001, () => ({ title: "needle" })),
}, async (bridge) => {
  const pages = await allPages(bridge.search, { ...needle, path: "issues", limit: 150 });
  assert.deepEqual([hitsOf(pages).length, gapsOf(pages, "too_large").length], [1000, 1]);
});

test("a recursive ls from the root reports each submodule once", {
  files: { a: "", m: { submodule: "a".repeat(40) }, z: "" },
}, async (bridge) => {
  for (const args of [{ limit: 1 }, { limit: 100 }, { glob: "*.ts" }]) {
    const pages = await allPages(bridge.ls, { from, recursive: true, ...args });
    assert.deepEqual(gapsOf(pages, "unsupported").flatMap(({ examples }) => examples), ["code/m"]);
  }
});

test("a name with U+202F is found with a plain space", {
  files: { "Shot 1\u202fPM.txt": "x" },
}, async (bridge) => {
  const { metadata } = await bridge.read({ from, path: "code/Shot 1 PM.txt" });
  assert.equal(metadata.path, "code/Shot 1\u202fPM.txt");
});

test("a Git LFS pointer has a notice", {
  files: { a: "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n" },
}, async (bridge) => {
  assert.match((await bridge.read({ from, path: "code/a" })).metadata.notice, /LFS/);
});

test("an issue without labels has null for them", {
  issues: [{ title: "t" }, { title: "t", labels: ["bug"] }],
}, async (bridge) => {
  const found = async (...where) =>
    (await bridge.read({ from, path: "issues", where })).data.content.map(({ number }) => number);
  assert.deepEqual(await found("labels is null", "closed_at is null"), [1]);
  assert.deepEqual(await found("labels is not null"), [2]);
});

test(
  "labels and assignees that GitHub dropped produce a warning",
  { mayPush: false },
  async (bridge) => {
    const content = { title: "t", labels: ["bug"], assignees: ["bo"] };
    const { warning } = await bridge.write({ from, path: "issues", content });
    assert.match(warning, /labels bug.*assignees bo/);
  },
);
