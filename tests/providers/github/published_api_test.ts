import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startGithub } from "../../support/github.ts";
import { execute, makeProject } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

// The types are generated from GitHub's OpenAPI description, whose own package is over 400 MB.

const ROOT = new URL("../../../", import.meta.url);
const PRELUDE = `
import type { components, paths } from "@octokit/openapi-types";
import type * as Ours from "${new URL("src/providers/github/replies.ts", ROOT)}";
type Theirs = components["schemas"];
type Json<T> = T extends { content: { "application/json": infer Body } } ? Body : never;
// Every key that we read exists, and we expect each value that it may have.
type Reads<A, B> = [A] extends [B] ? [Exclude<keyof B, keyof A>] extends [never] ? true : false : false;
`;

const READ_AS = {
  "full-repository": "Repository",
  "issue": "Issue",
  "pull-request-simple": "Pull",
  "pull-request": "PullDetails",
  "issue-comment": "Comment",
  "pull-request-review-comment": "LineComment",
  "pull-request-review": "Review",
  "diff-entry": "ChangedFile",
  "commit": "Commit",
  "git-tree": "Tree",
  "code-search-result-item": "FoundFile",
  "issue-search-result-item": "FoundIssue",
};

/** Each kind of request that the provider makes, with the fake's reply. */
async function exchanges() {
  const thread = {
    title: "needle",
    body: "b",
    labels: ["bug"],
    assignees: ["bo"],
    comments: ["c"],
  };
  await using fake = startGithub({
    token: "test-token-5e1c9a77",
    pageSize: 2,
    files: { "src/a": "needle", link: { link: "src/a" }, sub: { submodule: "a".repeat(40) } },
    issues: [thread, { title: "t", state: "closed", author: null }],
    pulls: [{
      ...thread,
      changes: [{ filename: "b", previous_filename: "a", patch: "@@" }],
      reviews: [{ state: "APPROVED" }, { state: "PENDING" }],
      lineComments: [{ path: "src/a", line: 1, body: "l" }],
    }],
  });
  const project = makeProject({
    providers: { gh: { ...fake.entry, ref: "main", allow: ["write"] } },
  });
  await using bridge = await project.open();
  const from = "gh";
  await bridge.ls({ from, recursive: true });
  for (const path of "code/src/a commits issues issues/1 pulls pulls/3 pulls/3/diff".split(" ")) {
    await bridge.read({ from, path });
  }
  await bridge.read({ from, path: "pulls/3/files" });
  await bridge.read({ from, path: "issues", where: ["state=open", "labels=bug"] });
  await bridge.search({ from, text: "needle" });
  await bridge.write({ from, path: "issues", content: { ...thread, comments: undefined } });
  return fake.log.filter(({ status }) => status !== 304);
}

function claims({ route, url, body, status, json }) {
  const [method, path] = route.split(" ");
  const operation = `paths["${path}"]["${method.toLowerCase()}"]`;
  const query = [...url.searchParams].map((
    [key, value],
  ) => [key, /page$/.test(key) ? Number(value) : value]);
  const claim = (value, type) => `(${JSON.stringify(value)}) satisfies ${type};`;
  return [
    claim(status, `keyof ${operation}["responses"]`),
    query.length && claim(Object.fromEntries(query), `${operation}["parameters"]["query"]`),
    body && claim(body, `Json<${operation}["requestBody"]>`),
    json && claim(json, `Json<${operation}["responses"][${status}]>`),
  ].filter(Boolean);
}

/** Type-checks the lines, and returns the failing ones with the compiler's output. */
async function check(lines) {
  const file = join(tempDir(), "claims.ts");
  Deno.writeTextFileSync(file, `${PRELUDE}${lines.join("\n")}\n`);
  const config = fileURLToPath(new URL("tests/deno.json", ROOT));
  const { code, stderr } = await execute(Deno.execPath(), ["check", "--config", config, file], {
    env: { ...Deno.env.toObject(), NO_COLOR: "1" },
  });
  const first = PRELUDE.split("\n").length;
  const failed = [...stderr.matchAll(/^ {4}at .*claims\.ts:(\d+)/gm)].map(([, line]) =>
    line - first
  );
  return { code, failed: [...new Set(failed)], words: stderr.replace(/^(.{400}).*/gm, "$1") };
}

Deno.test("github: requests, fake responses and our types match the published types", async () => {
  const log = await exchanges();
  assert.equal(new Set(log.map(({ route }) => route)).size, 15);
  const { code, words } = await check([
    ...log.flatMap(claims),
    ...Object.entries(READ_AS).map(([theirs, ours]) =>
      `true satisfies Reads<Theirs["${theirs}"], Ours.${ours}>;`
    ),
  ]);
  assert.equal(code, 0, words);
});

Deno.test("github: the type check rejects a wrong path, parameter, response or type", async () => {
  const good = (await exchanges()).find(({ route }) => route.endsWith("{issue_number}"));
  const list = { route: "GET /repos/{owner}/{repo}/issues", json: undefined };
  const wrong = [
    { route: "GET /repos/{owner}/{repo}/tickets" },
    { ...list, url: new URL("?status=all", good.url) },
    { ...list, url: new URL("?state=any", good.url) },
    { json: { ...good.json, number: "1" } },
    { json: { ...good.json, title: undefined } },
    { json: { ...good.json, invented: 1 } },
  ].map((change) => claims({ ...good, ...change }).join(" "));
  wrong.push('true satisfies Reads<Theirs["issue"], { body: string }>;');
  wrong.push('true satisfies Reads<Theirs["issue"], { title: string; invented?: string }>;');
  const { failed, words } = await check([...wrong, ...claims(good)]);
  assert.deepEqual(failed, wrong.map((_, i) => i), words);
});
