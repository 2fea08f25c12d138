/**
 * Installs the `bridge` command in Deno's install root. Requires `--allow-read --allow-write
 * --allow-env --allow-run`.
 *
 * @module
 */

import { requireDenoVersion } from "./src/entries/deno_version.ts";

// These modules are only loaded by path. Importing them makes `deno pack` include them.
import type {} from "./src/entries/child.ts";
import type {} from "./src/entries/explorer.ts";
import type {} from "./src/entries/launcher.ts";
import type {} from "./src/entries/pinned.ts";

if (import.meta.main) {
  requireDenoVersion();
  await (await import("./src/cli/installer.ts")).runInstaller();
}
