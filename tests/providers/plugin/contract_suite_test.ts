// The exported contract suite passes a correct provider, and fails for common mistakes.

import assert from "node:assert/strict";
import { join } from "node:path";
import { CHECKOUT } from "../../support/installed.ts";
import { execute, writeFiles } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

const CORRECT = `
import { BridgeError, defineProvider } from "@bridge/core";
import { providerContract } from "@bridge/core/testing";
const files = new Map([["a", "word\\n".repeat(2000)], ["b", "a word"], ["c", "no"]]);
const fail = (code, reason) => { throw new BridgeError(code, "No", { reason }); };
const get = (path) => files.get(path) ?? fail("provider_error", "not_found");
const check = ({ path, ifMatch }) => ifMatch === undefined || ifMatch === get(path) || fail("conflict");
const provider = {
  async *ls({ after = 0 }) {
    const names = [...files.keys()];
    for (let i = after; i < names.length; i++) {
      yield [{ value: { name: names[i], path: names[i], entry_type: "file" }, position: i + 1 }];
    }
  },
  read({ path }) {
    const bytes = new TextEncoder().encode(get(path));
    const read = (start, length) => bytes.subarray(start, start + length);
    return { kind: "file", bytes: { size: bytes.length, read }, metadata: { version: get(path).slice(0, 9) } };
  },
  search: async ({ match }) => (await match([...files.values()]))
    .flatMap((lines, i) => lines.map((line) => ({ path: [...files.keys()][i], ...line }))),
  async write(request) {
    const { path, dryRun, overwrite, ifMatch } = request;
    const existed = files.has(path);
    if (existed && !overwrite && ifMatch === undefined) fail("conflict");
    check(request);
    if (dryRun) return { status: "dry_run", path };
    files.set(path, await new Blob(await Array.fromAsync(request.content)).text());
    return { status: existed ? "updated" : "created", path, version: get(path) };
  },
  delete(request) {
    get(request.path), check(request);
    if (!request.dryRun) files.delete(request.path);
    return { status: request.dryRun ? "dry_run" : "deleted", path: request.path };
  },
};
providerContract({
  definition: defineProvider({
    type: "memory", schemes: ["memory"], paths: [], verbs: ["ls", "read", "search", "write", "delete"],
    resolve: () => ({ settings: {} }), open: () => provider,
  }),
  uri: "memory://", big: "a", missing: "z", search: { text: "word" },
  change: { path: "new", first: "one", second: "two" },
});`;

async function runSuite(source, files) {
  const dir = tempDir();
  writeFiles(dir, { "suite_test.js": source, ...files });
  const args = ["test", "-A", "--no-check", "-c", join(CHECKOUT, "deno.json"), "suite_test.js"];
  const { code, stdout } = await execute(Deno.execPath(), args, {
    cwd: dir,
    env: { NO_COLOR: "1", TMPDIR: dir },
  });
  return { code, stdout };
}

Deno.test("the suite passes a correct provider", async () => {
  assert.match((await runSuite(CORRECT)).stdout, /ok \| 11 passed \| 0 failed/);
});

Deno.test("the tutorial's plug-in passes the tutorial's test", async () => {
  const page = Deno.readTextFileSync(join(CHECKOUT, "docs/writing-a-plugin.md"));
  const [[, plugin], [, test]] = [/mod\.ts <<'END'\n(.*?)^END/ms, /^```ts\n(.*?)^```/ms]
    .map((pattern) => pattern.exec(page));
  assert.match((await runSuite(test, { "mod.ts": plugin })).stdout, /ok \| 10 passed/);
});

Deno.test("the suite finds each common mistake", async () => {
  const mistakes = [
    ["position: i + 1", "position: i + 2", /cursors return each entry once.* FAILED/],
    [', "not_found")', ")", /a missing item is not_found.* FAILED/],
    ["subarray(start, start + length)", "subarray(start, length)", /add up to the whole.* FAILED/],
    ["subarray(start, start + length)", "subarray(0, length)", /must start at the given offset/],
    ["if (!request.dryRun) files", "files", /a dry run changes nothing.* FAILED/],
    ['"search", "write"', '"search", "describe", "write"', /verbs that it declares.* FAILED/],
    [' search: { text: "word" },', "", /the fixture needs "search"/],
  ];
  for (const [right, wrong, pattern] of mistakes) {
    assert.ok(CORRECT.includes(right), right);
    const { code, stdout } = await runSuite(CORRECT.replace(right, wrong));
    assert.equal(code, 1, wrong);
    assert.match(stdout, pattern);
  }
});
