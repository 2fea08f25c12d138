/**
 * Runs the `bridge` command from source. Requires `--allow-read --allow-write --allow-env
 * --allow-run`. Each call runs in a child process with only the permissions that it needs.
 *
 * @module
 */

import { requireDenoVersion } from "./src/entries/deno_version.ts";

if (import.meta.main) {
  requireDenoVersion();
  await (await import("./src/entries/launcher.ts")).launcher();
}
