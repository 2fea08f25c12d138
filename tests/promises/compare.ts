// Compares a release's answers and cursors with today's. A project has `old` and `now` commands.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import { serveHttp } from "../support/mcp.ts";
import { allPages, commandLine } from "../support/project.ts";
import { losses } from "../support/released.ts";

/** The project `now`, and the same project with the release's command as `old`. */
export function withRelease({ command }, now) {
  return { now, old: { ...now, ...commandLine(command, { cwd: now.dir, env: now.env }) } };
}

// What a provider can do, what a grant names, and what an answer reports as skipped may grow.
const grows = (key) => /^(verbs|paths|env|flags|command|actions|skipped|views)$/.test(key);

/** Runs a command line, in which single quotes hold a word together. */
async function outcome(bridge, line) {
  const words = line.match(/'[^']*'|\S+/g).map((word) => word.replace(/^'|'$/g, ""));
  const { code, stdout, stderr } = await bridge.run(...words);
  // A grant protects the command's own root, which is another for each.
  const parse = (text) =>
    text && JSON.parse(text.replaceAll(dirname(dirname(bridge.command)), "<root>"));
  return { code, stdout: parse(stdout), stderr: parse(stderr) };
}

/** Checks that today's output and exit code of each line contain the release's. */
export async function compareAnswers(t, { old, now }, lines, { fails = false } = {}) {
  for (const line of lines) {
    await t.step(line, async () => {
      const [then, today] = await Promise.all([old, now].map((bridge) => outcome(bridge, line)));
      assert.equal(then.code !== 0, fails, JSON.stringify(then));
      // A warning may be added where stderr was empty.
      if (!then.stderr) delete then.stderr;
      assert.deepEqual(losses(then, today, grows), []);
    });
  }
}

/** Compares failing lines, also in robot mode, which has other exit codes. */
export function compareErrors(t, project, lines) {
  const both = lines.flatMap((line) => [line, `${line} --robot`]);
  return compareAnswers(t, project, both, { fails: true });
}

/** Runs all lines with the release and then with today's code. They must undo their changes. */
export function compareChanges(t, { old, now }, lines) {
  return t.step("changes", async () => {
    const outcomes = [[], []];
    for (const [i, bridge] of [old, now].entries()) {
      for (const line of lines) {
        const { code, stdout, stderr } = await outcome(bridge, line);
        assert.equal(code, 0, `${line}: ${JSON.stringify(stderr)}`);
        // A file's version and times differ each time that it is written.
        const { version, metadata: _, ...rest } = stdout;
        outcomes[i].push({ ...rest, version: typeof version });
      }
      outcomes[i].push(bridge.text("bridge.yaml"));
    }
    assert.deepEqual(losses(...outcomes, grows), []);
  });
}

/** What pages hold, by key, wherever they were cut. */
export function joined(pages) {
  if (pages[0].data) {
    const parts = pages.map(({ data }) =>
      data.type === "binary" ? atob(data.content) : data.content
    );
    return { content: Array.isArray(parts[0]) ? parts.flat() : parts.join("") };
  }
  const lists = pages.flatMap(Object.entries).filter(([, value]) => Array.isArray(value));
  return Object.fromEntries(
    [...Map.groupBy(lists, ([key]) => key)]
      .map(([key, parts]) => [key, parts.flatMap(([, items]) => items)])
      .filter(([, items]) => items.length),
  );
}

export const cursorOf = (page) => page.next_cursor ?? page.metadata?.next_cursor;

/** The pages from `start` on. */
export const pagesOf = (server, verb, args, start) =>
  allPages(({ cursor = start }) => server.call(verb, { ...args, cursor }));

/** Starts a server of the release and one of today's code. */
export async function serveBoth(project) {
  await using stack = new AsyncDisposableStack();
  const old = stack.use(await serveHttp(project.old));
  const now = stack.use(await serveHttp(project.now));
  return Object.assign(stack.move(), { old, now });
}

/** Checks that each cursor of the release continues today with exactly the rest. */
export async function compareCursors(t, { old, now }, calls) {
  for (const [verb, args] of calls) {
    await t.step(`${verb} ${JSON.stringify(args)}`, async () => {
      const pages = await pagesOf(old, verb, args);
      assert.ok(pages.length > 1, "The release gave no cursor");
      for (let next = 1; next < pages.length; next++) {
        const rest = await pagesOf(now, verb, args, cursorOf(pages[next - 1]));
        const lost = losses(
          joined(pages.slice(next)),
          joined(rest),
          (key) => /^(verbs|paths|skipped)$/.test(key),
        );
        assert.deepEqual(lost, [], `At page ${next}`);
      }
    });
  }
}
