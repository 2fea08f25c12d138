// Finds the third-party programs that .ci/run installs, and runs them without a network.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { denoCache } from "../../../src/sandbox/locations.ts";
import { CHECKOUT } from "../installed.ts";
import { program, run, SERVERS, tempDir } from "../servers.ts";

/** A path in the folder that has Node 24 and the programs from npm. */
export function clientPath(...parts) {
  const path = join(`${SERVERS}-clients`, ...parts);
  if (existsSync(path)) return path;
  throw new Error(`${path} is not installed. .ci/run installs what the tests need.`);
}

export const npmProgram = (path) => clientPath("npm", "node_modules", path);

/** All that a program is given, besides its dummy key. */
export const isolatedEnv = (HOME = tempDir()) => ({
  HOME,
  PATH: `${clientPath("bin")}:/usr/bin:/bin`,
});

/** Runs a script of this folder in a network namespace that has only loopback. */
export function runIsolated(script, input, cwd) {
  return run(program("unshare"), [
    ...["--net", "/bin/sh", "-c", `${program("ip")} link set lo up && exec "$@"`, "sh"],
    ...[Deno.execPath(), "run", "-A", "--cached-only", "-c", join(CHECKOUT, "tests/deno.json")],
    fileURLToPath(new URL(script, import.meta.url)),
    JSON.stringify(input),
  ], { cwd, env: { DENO_DIR: denoCache() } });
}
