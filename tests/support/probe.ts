// Tests what Deno allows under a set of flags.

import assert from "node:assert/strict";
import { join } from "node:path";
import { execute } from "./project.ts";
import { tempDir } from "./servers.ts";

/** Evaluates each expression in a Deno process with `flags` and none of Bridge's code. */
export async function probe(flags, expressions, env) {
  const script = join(tempDir(), "probe.js");
  const tries = expressions.map((code) =>
    `await (async () => ${code})().then((value) => value ?? null, (error) => error.name)`
  );
  Deno.writeTextFileSync(script, `console.log(JSON.stringify([${tries}]))`);
  const { json, stderr } = await execute(Deno.execPath(), ["run", ...flags, script], {
    env,
    cwd: tempDir(),
  });
  return json ?? assert.fail(stderr);
}

export const read = (path) => `Deno.readTextFile(${JSON.stringify(path)})`;

export const write = (path) => `Deno.writeTextFile(${JSON.stringify(path)}, "changed")`;

export const connect = (port) =>
  `Deno.connect({ hostname: "127.0.0.1", port: ${port} }).then((c) => (c.close(), "open"))`;
