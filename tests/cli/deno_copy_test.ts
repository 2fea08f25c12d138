// The copy of Deno in an install root.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { copyDeno, removeUnusedDeno } from "../../src/install/deno_copy.ts";
import { tempDir } from "../support/servers.ts";

/** Writes a script that stands in for Deno. */
function fakeDeno(body) {
  const path = join(tempDir(), "deno");
  Deno.writeTextFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return path;
}

Deno.test("the copy is replaced only if the original differs, even at the same size", async () => {
  const root = tempDir();
  const copy = await copyDeno(root, fakeDeno("echo 1"));
  const { ino } = Deno.statSync(copy);
  assert.equal(Deno.statSync(await copyDeno(root, fakeDeno("echo 1"))).ino, ino);
  assert.equal(await copyDeno(root, fakeDeno("echo 2")), copy);
  assert.match(Deno.readTextFileSync(copy), /echo 2/);
});

Deno.test("a Deno that needs the files beside it is not copied, and the old copy stays", async () => {
  const root = tempDir();
  const copy = await copyDeno(root, fakeDeno("echo 1"));
  const original = fakeDeno('test -e "${0%/*}/library"');
  Deno.writeTextFileSync(join(dirname(original), "library"), "");
  assert.equal(await copyDeno(root, original), undefined);
  assert.deepEqual(readdirSync(dirname(copy)), ["deno"]);
  assert.match(Deno.readTextFileSync(copy), /echo 1/);
});

Deno.test("the copy is removed only when no command is left", async () => {
  const root = tempDir();
  const copy = await copyDeno(root, fakeDeno("echo 1"));
  const command = join(root, "share/bridge/bridge-shop");
  Deno.mkdirSync(command);
  await removeUnusedDeno(root);
  assert.ok(existsSync(copy));
  Deno.removeSync(command);
  await removeUnusedDeno(root);
  assert.deepEqual(readdirSync(join(root, "share/bridge")), []);
});
