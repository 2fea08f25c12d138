// The provider contract, and the API client: tokens, links, redirects, ETags and rate limits.

import assert from "node:assert/strict";
import { providerContract } from "../../support/contract.ts";
import { startGithub } from "../../support/github.ts";
import { serveStdio } from "../../support/mcp.ts";
import { makeProject, rejects } from "../../support/project.ts";
import { from, numbers, paths, reasonsFor, refusal, test, times, token } from "./harness.ts";

const shared = startGithub({
  token,
  files: {
    "README.md": "needle one\nNEEDLE two\n",
    "src/a.ts": "// a needle\n",
    "src/a/deep.ts": "",
    "big.log": 'é "line" 😀\n'.repeat(900),
    "-dash #1?%2e.txt": "odd",
    ".env": "classified",
    "kinds/large.txt": "alfa\n".repeat(80_000),
    "kinds/bravo.png": [0],
    "kinds/vendor": { submodule: "a".repeat(40) },
    "kinds/hotel.pem": "india",
    ...Object.fromEntries(times(40, (i) => [`f${i}.txt`, `${i}`])),
  },
  issues: [{ title: "A needle" }, {
    title: "Hay",
    comments: ["and a needle", "echo a delta", "echo b delta", "delta echo"],
  }],
  pulls: [{ title: "Drop the needle" }],
});

providerContract("github", {
  entry: shared.entry,
  list: "code",
  big: "code/big.log",
  missing: "code/src/none.ts",
  outside: {
    path_traversal: ["../vault/issues", "code/../../vault", "/repos/other/vault"],
    path_excluded: ["code/.env"],
    "provider_error/not_found": [
      "issues/%2e%2e/%2e%2e/vault",
      "code/%2e%2e/%2e%2e/vault",
      "issues/1?x=1",
      "issues/1#x",
    ],
  },
  forbidden: "classified",
  search: { text: "needle" },
  planted: [
    { text: "two", hit: "code/README.md" },
    { text: "and a needle", hit: "issues/2" },
    { text: "drop", hit: "pulls/3" },
    { text: "alfa", skipped: "not_indexed", example: "code/kinds/large.txt" },
    { text: "bravo", names: "code/kinds/bravo.png" },
    { text: "charlie", skipped: "unsupported", example: "code/kinds/vendor" },
    { text: "delta echo", skipped: "unsupported", example: "issues/2" },
    { text: "Start", skipped: "unsupported", example: "commits" },
    { text: "hotel", secret: "hotel" },
    { text: "india", secret: "hotel" },
  ],
  secrets: [token],
  grant: { read: [], net: [`127.0.0.1:${shared.port}`] },
  network: {
    upstream: { port: shared.port },
    via: (port) => ({ ...shared.entry, api_url: `http://127.0.0.1:${port}/api/v3` }),
  },
});

test("a Link cannot lead to another host or repository, or into a loop", {
  pageSize: 2,
  issues: times(5, () => ({ title: "t" })),
}, async ({ gh, fake, project }) => {
  await using other = startGithub();
  fake.state.link = (to) => `${other.entry.api_url}/repos/other/vault/issues${to.search}`;
  assert.deepEqual(numbers(await gh.read("issues")), [5, 4, 3, 2, 1]);
  assert.deepEqual(other.log, []);
  assert.ok(fake.log.every(({ url }) => url.pathname === "/api/v3/repos/acme/app/issues"));
  fake.state.link = () => "?page=2&after=abc&state=closed";
  await using fresh = await project.open();
  await rejects(fresh.read({ from, path: "issues" }), "provider_error", /loop/);
  assert.match(fake.log.at(-1).url.search, /state=all.*after=abc/);
});

test("a server answers from its cache, and then revalidates by ETag", {
  issues: [{ title: "one" }],
}, async ({ fake, project }) => {
  await using mcp = await serveStdio(project);
  const titles = async (more) =>
    (await mcp.call("read", { from, path: "issues", ...more })).data.content.map((i) => i.title);
  assert.deepEqual(
    [await titles(), await titles(), await titles({ fresh: true })],
    times(3, () => ["one"]),
  );
  fake.addIssue({ title: "two" });
  assert.deepEqual(await titles({ fresh: true }), ["two", "one"]);
  assert.deepEqual(fake.log.map(({ status }) => status), [200, 304, 200]);
});

test(
  "both kinds of rate limit report the wait, and are not retried",
  {},
  async ({ gh, fake }) => {
    const date = "Wed, 01 Jan 2025 00:00:00 GMT";
    const spent = {
      date,
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": `${Date.parse(date) / 1000 + 900}`,
    };
    const secondary = "You have exceeded a secondary rate limit";
    for (const status of [403, 429]) {
      for (
        const [wait, message, headers] of [
          [900, "API rate limit exceeded", spent],
          [45, secondary, { "retry-after": "45" }],
          [60, secondary, { ...spent, "x-ratelimit-remaining": "12" }],
        ]
      ) {
        fake.state.intercept = () => refusal(status, message, headers);
        const error = await rejects(
          gh.read("issues"),
          "provider_error/rate_limited",
          RegExp(`${wait} s`),
        );
        assert.deepEqual([error.details, fake.log.splice(0).length], [{ retry_after: wait }, 1]);
      }
    }
    fake.state.intercept = () => refusal(403, `Resource not accessible by ${token}`);
    await rejects(gh.read("issues"), "provider_error/auth_failed", /accessible by \*\*\*/);
  },
);

test("a renamed repository is followed, and a transferred issue is not", {
  files: { a: "needle" },
  issues: [{ title: "needle" }, { title: "gone", movedTo: "repositories/7/issues/1" }],
}, async ({ gh, fake, project }) => {
  fake.rename("acme/renamed");
  assert.equal(await gh.read("code/a"), "needle");
  await rejects(gh.read("issues/2"), "provider_error/not_found", /moved/);
  assert.ok(!fake.log.some(({ url }) => url.pathname.includes("repositories/7")));
  assert.match((await gh.status()).warnings.join(), /acme\/renamed/);
  await using fresh = await project.open();
  assert.deepEqual(paths((await fresh.search({ from, text: "needle" })).hits), [
    "code/a",
    "issues/1",
  ]);
  fake.rename("acme/again");
  assert.equal((await gh.write({ title: "new" })).path, "issues/3");
}, { allow: ["write"] });

test("without a token it reads, and says that code is not searched", {
  token: undefined,
  files: { a: "needle hay" },
  issues: [{ title: "needle" }],
}, async ({ gh, fake, bridge }) => {
  assert.equal(await gh.read("code/a"), "needle hay");
  const hits = await gh.search("needle");
  assert.deepEqual(paths(hits), ["issues/1"]);
  assert.match(hits[0].notice, /code.*token/i);
  assert.match(await reasonsFor(bridge, { from, text: "hay" }), /GITHUB_TOKEN/);
  await rejects(gh.search("needle", { path: "code" }), "provider_error/auth_failed", /token/);
  assert.match(await reasonsFor(bridge, { text: "hay" }), /code.*token/i);
  assert.deepEqual(await gh.search("hay", { path: "issues" }), []);
  assert.equal((await gh.search("h.y", { path: "code/a", regex: true })).length, 1);
  await rejects(gh.write({ title: "t" }, { dry_run: true }), "provider_error/auth_failed");
  assert.match((await gh.status()).warnings.join(), /no token/i);
  assert.ok(fake.log.every(({ headers }) => !headers.has("authorization")));
  fake.state.private = true;
  await rejects(gh.ls("issues"), "provider_error/not_found", /private.*token/);
}, { allow: ["write"] });

test("a wrong token is auth_failed", {}, async ({ gh }) => {
  await rejects(gh.read("issues"), "provider_error/auth_failed", /Bad credentials/);
  assert.equal((await gh.status()).reason, "auth_failed");
}, { token: "not-the-token" });

Deno.test("github: the grant is the API's one address", async () => {
  const entry = { type: "github", uri: "github://acme/app.git" };
  const project = makeProject({
    providers: {
      usual: entry,
      own: { ...entry, api_url: "https://git.example.test:8443/api/v3/" },
      bad: { ...entry, api_url: `https://me:${token}@git.example.test` },
    },
  });
  const permissions = await project.ok("permissions");
  assert.deepEqual(permissions.net, ["api.github.com:443", "git.example.test:8443"]);
  assert.deepEqual(permissions.errors.map(({ from, code }) => [from, code]), [[
    "bad",
    "invalid_uri",
  ]]);
  assert.ok(!JSON.stringify(permissions).includes(token));
});
