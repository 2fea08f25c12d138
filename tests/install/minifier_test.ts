// Deno's minifier inlines a `using` variable whose only use starts the next statement, and so never
// disposes of it. That would leak a file or a transaction in installed commands, but not from source.

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { run, tempDir } from "../support/servers.ts";

const source = fileURLToPath(new URL("../../src", import.meta.url));
const DECLARATION = /^ *(await )?using \w+ = /gm;

/** Removes the imports, and marks each declaration so that it can be found after minifying. */
function standalone(code) {
  return code.replace(/^import [^;]*;/gm, "").replaceAll("import(", "load(")
    .replace(DECLARATION, "$& globalThis.DECLARED || ");
}

Deno.test("minifying keeps every using declaration", async () => {
  const files = globSync("**/*.ts", { cwd: source })
    .map((name) => ({ name, code: Deno.readTextFileSync(join(source, name)) }))
    .filter(({ code }) => code.match(DECLARATION));
  assert.ok(files.length > 10);
  const cwd = tempDir();
  files.forEach(({ code }, i) => Deno.writeTextFileSync(join(cwd, `${i}.ts`), standalone(code)));
  const entries = files.map((_, i) => `${i}.ts`);
  await run(Deno.execPath(), ["bundle", "--no-config", "--minify", "--outdir=out", ...entries], {
    cwd,
  });
  const broken = files.filter(({ code }, i) =>
    Deno.readTextFileSync(join(cwd, `out/${i}.js`)).match(/=globalThis\.DECLARED/g)?.length !==
      code.match(DECLARATION).length
  );
  assert.deepEqual(broken.map(({ name }) => name), [], "Close the resource explicitly there");
});
