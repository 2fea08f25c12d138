// Runs a test on a fake GitHub of its own.

import { startGithub } from "../../support/github.ts";
import { makeProject } from "../../support/project.ts";

export const token = "test-token-5e1c9a77";
export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

export const from = "gh";
export const paths = (items) => items.map(({ path }) => path);
export const reasonsFor = async (bridge, args) =>
  JSON.stringify((await bridge.search(args)).skipped);
export const refusal = (status, message, headers) =>
  Response.json({ message }, { status, headers });

/**
 * Defines a test. `gh` wraps the verbs, with the path or text first; `read` returns the content.
 */
export function test(title, seed, work, keys = {}) {
  Deno.test(`github: ${title}`, async () => {
    await using fake = startGithub({ token, ...seed });
    const project = makeProject({ providers: { gh: { ...fake.entry, ...keys } } });
    await using bridge = await project.open();
    const gh = {
      ls: async (path, more) => (await bridge.ls({ from, path, ...more })).entries,
      read: async (path, more) => (await bridge.read({ from, path, ...more })).data.content,
      search: async (text, more) => (await bridge.search({ from, text, ...more })).hits,
      write: (content, more) => bridge.write({ from, path: "issues", content, ...more }),
      status: async () => (await bridge.status()).providers.gh,
    };
    await work({ gh, fake, bridge, project });
  });
}

export const rowsOf = (pages) => pages.flatMap(({ data }) => data.content);
export const numbers = (rows) => rows.map(({ number }) => number);
