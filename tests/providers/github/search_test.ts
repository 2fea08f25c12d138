import assert from "node:assert/strict";
import { startGithub } from "../../support/github.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";
import { from, paths, reasonsFor, test, times } from "./harness.ts";

test("search is literal, interleaves sources, and stays in the repository", {
  files: {
    "README.md": "use a.b(c)\nc b a\n",
    "src/x": "A.B(C)\nrepo:other/vault",
    "src2/y": "a.b(c)",
    ".env": "a.b(c)",
  },
  issues: [{ title: "a b c" }, { title: "t", comments: ["try a.b(c)"] }],
  pulls: [{ title: "t", body: "x\na.b(c)" }],
}, async ({ gh, fake, bridge }) => {
  const hits = await gh.search("a.b(c)");
  assert.deepEqual(paths(hits), [
    "code/README.md",
    "issues/2",
    "pulls/3",
    "code/src/x",
    "code/src2/y",
  ]);
  const pages = await allPages(bridge.search, { from, text: "a.b(c)", limit: 1 });
  assert.deepEqual(pages.flatMap(({ hits }) => hits), hits);
  assert.deepEqual(paths(await gh.search("a.b(c)", { path: "code/src" })), ["code/src/x"]);
  assert.deepEqual(paths(await gh.search("a.b(c)", { glob: "*.md" })), ["code/README.md"]);
  assert.deepEqual(paths(await gh.search("repo:other/vault")), ["code/src/x"]);
  for (
    const text of [
      'x" OR org:other "',
      "x OR user:other",
      'x\\" repo:other/vault',
      "x&q=y#",
      "w".repeat(150) + " " + "v".repeat(150),
    ]
  ) {
    assert.deepEqual(await gh.search(text), []);
    assert.match(fake.log.at(-1).url.searchParams.get("q"), /^("\w+" )+repo:acme\/app is:pr$/);
  }
  await rejects(gh.search("()"), "invalid_value");
  await rejects(gh.search("a+", { regex: true }), "unsupported_operation");
  await rejects(gh.search("a", { path: "commits" }), "unsupported_operation");
  fake.state.leaky = true;
  assert.deepEqual(await gh.search("classified"), []);
  assert.deepEqual(await gh.search("a.b(c)"), hits);
  fake.state.incomplete = true;
  assert.match((await gh.search("a.b(c)"))[0].notice, /incomplete/);
  assert.match(await reasonsFor(bridge, { from, text: "nothing" }), /incomplete/);
});

Deno.test("github: a source that is refused does not lose the others' hits, and filters ignore case", async () => {
  await using github = startGithub({
    token: "ghp_partial",
    files: { "a.md": "hello" },
    issues: [{ title: "hello", labels: ["Bug"] }],
  });
  await using proxy = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const url = new URL(request.url);
    if (url.pathname.endsWith("/search/code")) {
      return Response.json({ message: "Resource not accessible" }, { status: 403 });
    }
    url.port = github.port;
    return fetch(url, { headers: request.headers });
  });
  const api_url = github.entry.api_url.replace(github.port, proxy.addr.port);
  await using bridge = await makeProject({ providers: { gh: { ...github.entry, api_url } } })
    .open();
  const { hits } = await bridge.search({ from: "gh", text: "hello" });
  assert.deepEqual(hits.map(({ path, notice }) => [path, /code failed/.test(notice)]), [[
    "issues/1",
    true,
  ]]);
  assert.match(await reasonsFor(bridge, { from, text: "absent" }), /code failed/);
  const { data } = await bridge.read({
    from: "gh",
    path: "issues",
    where: ["state=all", "labels=bug"],
  });
  assert.equal(data.content.length, 1);
  await rejects(bridge.ls({ from: "gh", path: "code", since: "1d" }), "unsupported_operation");
});

test(
  "search pages past 100 results",
  { issues: times(130, () => ({ title: "needle" })) },
  async ({ bridge }) => {
    const pages = await allPages(bridge.search, { from, text: "needle", path: "issues" });
    assert.deepEqual(
      paths(pages.flatMap(({ hits }) => hits)),
      times(130, (i) => `issues/${130 - i}`),
    );
  },
);

test("ranking downloads a limited number of files, and reports that threads are left out", {
  files: {
    ...Object.fromEntries(times(200, (i) => [`gen/${i}.txt`, "generated"])),
    "src/retry.ts": "// Backoff\nconst maxRetries = 3;",
  },
}, async ({ fake, bridge }) => {
  const args = { from, text: "How many retries?", ranked: true };
  await rejects(bridge.search(args), "unsupported_operation", /200 files/);
  assert.ok(!fake.log.some(({ url }) => url.pathname.includes("/blobs/")));
  const { hits, skipped } = await bridge.search({ ...args, exclude: ["gen/"] });
  assert.partialDeepStrictEqual(hits, [{ path: "code/src/retry.ts", line: 2 }]);
  assert.deepEqual(skipped[0].examples, ["issues", "pulls"]);
});

test("a glob's notice does not reveal an excluded file that the index returns", {
  files: { "a.md": "hello", "server.pem": "hello" },
}, async ({ bridge }) => {
  for (const glob of ["server.pem", "SERVER.PEM", "other.pem"]) {
    const { notice } = await bridge.search({ from, text: "hello", glob });
    assert.equal(notice, "The glob matched no path.");
  }
});
