// Every verb reports an api_url that points at web pages instead of the API.

import assert from "node:assert/strict";
import { notTheApi } from "../../../src/providers/github/errors.ts";
import { startGithub } from "../../support/github.ts";
import { makeProject } from "../../support/project.ts";
import { from, token } from "./harness.ts";

const page = (status) =>
  new Response("<!DOCTYPE html>", {
    status,
    headers: { "content-type": "text/html; charset=utf-8" },
  });
const SITES = {
  "406": () => new Response(null, { status: 406 }),
  "a redirect to a login": (url) => Response.redirect(new URL("/login?return_to=x", url)),
  "a page": () => page(200),
  "a page for 404": () => page(404),
};

for (const [answer, intercept] of Object.entries(SITES)) {
  Deno.test(`github: an api_url without /api/v3 is reported, given ${answer}`, async () => {
    await using fake = startGithub({ token, intercept });
    const entry = { ...fake.entry, api_url: new URL(fake.entry.api_url).origin, allow: ["write"] };
    await using bridge = await makeProject({ providers: { [from]: entry } }).open();
    const calls = [
      ...["code/a", "issues", "commits", "pulls/1/diff"].map((path) => () =>
        bridge.read({ from, path })
      ),
      () => bridge.describe({ from }),
      () => bridge.search({ from, text: "x" }),
      () => bridge.write({ from, path: "issues", content: { title: "t" } }),
    ];
    for (const call of calls) {
      await assert.rejects(call(), {
        code: "provider_error",
        reason: undefined,
        suggestion: RegExp(`api_url: ${fake.entry.api_url}"`),
      });
    }
    assert.ok(fake.log.every(({ method, url }) => method === "GET" && url.pathname !== "/login"));
  });
}

Deno.test("github: the api_url that is suggested matches the kind of host", () => {
  const cases = {
    "https://github.com/": /api_url: https:\/\/api\.github\.com"/,
    "https://acme.ghe.com/api/v3/": /api_url: https:\/\/api\.acme\.ghe\.com"/,
    "https://git.example/api/": /api_url: https:\/\/git\.example\/api\/v3"/,
    "http://git.example/api/v3/": /https.*proxy/,
    "https://api.github.com/": /^[^"]*proxy/,
  };
  for (const [url, words] of Object.entries(cases)) assert.match(notTheApi(url).suggestion, words);
});
