import assert from "node:assert/strict";
import * as fc from "fast-check";
import { utf8 } from "../../../src/content/bytes.ts";
import { BridgeError } from "../../../src/contract/errors.ts";
import { compileExcludes } from "../../../src/kit/files/exclude.ts";
import { createApi } from "../../../src/providers/github/api.ts";
import { withoutExcluded } from "../../../src/providers/github/diff.ts";
import { newestFirst, nextPage } from "../../../src/providers/github/pages.ts";
import { parsePath } from "../../../src/providers/github/paths.ts";
import { searchTerms } from "../../../src/providers/github/search_sources.ts";
import { parseRepository } from "../../../src/providers/github/settings.ts";
import { startGithub } from "../../support/github.ts";

const SEEDED = { seed: 20260101, numRuns: 3000 };
const AWKWARD = [...`/./?#"\\ \n@:é\ud800`, "..", "%2e%2e", "%2f", "a", "1", "0", ".git"];

const textOf = (...words) =>
  fc.array(fc.constantFrom(...AWKWARD, ...words, ...words), { maxLength: 6 })
    .map((parts) => parts.join(""));

/** Asserts that each input throws one of `codes` or passes `check`, and that both cases occur. */
async function fuzz(inputs, parse, codes, check) {
  const seen = new Set();
  await fc.assert(
    fc.property(inputs, (input) => {
      let result;
      try {
        result = parse(input);
      } catch (error) {
        assert.ok(error instanceof BridgeError && codes.includes(error.code), error);
        return void seen.add("refused");
      }
      seen.add("accepted");
      check(result);
    }),
    SEEDED,
  );
  assert.equal(seen.size, 2);
}

Deno.test("github: a URI names one repository, which is safe in a URL unescaped", async () => {
  assert.equal(parseRepository("GitHub://a-b/.c_d.git/"), "a-b/.c_d");
  for (
    const rest of ["a", "a/b/c", "a/..", "a/...git", "t@a/b", "github.com/a", "a/b?x", "a/b\n"]
  ) {
    assert.throws(() => parseRepository(`github://${rest}`), { code: "invalid_uri" }, rest);
  }
  const uris = fc.tuple(fc.oneof(fc.constant("acme"), textOf("acme")), textOf("app"))
    .map(([owner, repo]) => `github://${owner}/${repo}`);
  await fuzz(uris, parseRepository, ["invalid_uri"], (name) => {
    assert.equal(new URL(`http://h.test/repos/${name}/x`).pathname, `/repos/${name}/x`);
    assert.match(name, /^[^/%\s"]+\/[^/%\s"]+$/);
  });
});

Deno.test("github: a path is one of the known shapes", async () => {
  const inputs = textOf(
    "code/",
    "issues/",
    "pulls/",
    "7",
    "/diff",
    "/files",
    "/comments",
    "commits",
  );
  await fuzz(inputs, parsePath, ["provider_error", "path_traversal"], (place) => {
    assert.deepEqual(parsePath(place.path), place);
    assert.ok(!place.path.split("/").includes(".."));
    if ("number" in place) {
      assert.ok(`${place.path}/`.startsWith(`${place.section}/${place.number}/`));
    }
  });
});

Deno.test("github: search terms are only quoted words", async () => {
  await fuzz(textOf("repo:", "org:o", " OR ", "NOT", "-", "(", "”", "w".repeat(120)), searchTerms, [
    "invalid_value",
  ], (terms) => {
    assert.match(`${terms} `, /^("[a-z0-9é][a-z0-9é-]*" )+$/);
    assert.ok(terms.length <= 256);
  });
});

Deno.test("github: the next page is found in any Link header", async () => {
  assert.equal(nextPage(null), undefined);
  assert.equal(nextPage('<?page=1&x=rel="next">; rel="prev", <?page=9>; rel="nextish"'), undefined);
  const rel = fc.constantFrom('; rel="next"', ";rel=next", '; a="b"; REL="last Next"');
  const other = fc.constantFrom("", '<http://h.test/?page=1>; rel="prev"');
  await fc.assert(
    fc.property(fc.nat(), fc.string(), rel, other, other, (page, after, rel, a, b) => {
      const link = `<http://h.test/a,b?${new URLSearchParams({ page, after })}#x>${rel}`;
      assert.deepEqual(nextPage([a, link, b].filter(Boolean).join(", ")), [`${page}`, after]);
    }),
    SEEDED,
  );
  await fc.assert(
    fc.property(textOf("<", ">", ";rel=next", "<?page=%", ","), (link) => {
      assert.ok(link.includes(";rel=next") || nextPage(link) === undefined);
      assert.ok(nextPage(link)?.every((part) => typeof part === "string") ?? true);
    }),
    SEEDED,
  );
});

Deno.test("github: excluded files are removed from a diff, however Git quotes their names", () => {
  const part = (header) => `diff --git ${header}\n@@ -1 +1 @@\n+é\rdiff --git a/b b/b\n+x\n`;
  const kept = ["a/a b b/a b", "a/.env.example b/.env.example", "a/.env b/x b/.env b/x"].map(part);
  const hidden = [
    "a/.env b/.env",
    '"a/caf\\303\\251/\\"x" "b/caf\\303\\251/\\"x"',
    "a/a.pem b/long.txt\nrename from a.pem\nrename to long.txt",
    'a/a "b/\\t.key"\ncopy from a\ncopy to "\\t.key"',
  ].map(part);
  const diff = hidden.map((text, i) => text + (kept[i] ?? "")).join("");
  const { bytes, dropped } = withoutExcluded(utf8(diff), compileExcludes(["café/"]));
  assert.deepEqual([new TextDecoder().decode(bytes), dropped], [kept.join(""), 4]);
});

const apiOf = ({ entry }, keep) =>
  createApi({ repository: "acme/app", apiUrl: `${entry.api_url}/` }, keep);
const call = { signal: new AbortController().signal, deadline: Date.now() + 600_000 };

Deno.test("github: the ETag cache is bounded in bytes", async () => {
  await using fake = startGithub({
    issues: Array(3).fill({ title: "t", body: "x".repeat(20_000) }),
  });
  const api = apiOf(fake, 50_000);
  for (const n of [1, 2, 2, 3, 3, 1]) await api.get({ path: `issues/${n}` }, call);
  assert.deepEqual(fake.log.map(({ status }) => status), [200, 200, 304, 200, 304, 200]);
});

Deno.test("github: a list that runs out of time ends with a position that advances", async () => {
  await using fake = startGithub({ pageSize: 2, issues: Array(5).fill({ title: "t" }) });
  const listing = {
    request: { path: "issues" },
    mark: ({ number, created_at }) => [`${number}`, created_at],
    shape: ({ number }) => number === 1 ? number : undefined,
  };
  const found = [];
  let after;
  for (let calls = 0; calls < 3; calls++) {
    const stream = newestFirst(apiOf(fake), after, { ...call, deadline: 0 }, listing);
    const [first] = (await Array.fromAsync(stream)).flat();
    found.push(first.value);
    after = first.position;
  }
  assert.deepEqual(found, [undefined, undefined, 1]);
});
