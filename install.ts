/**
 * Installs the `bridge` command in Deno's install root. Requires `--allow-read --allow-write
 * --allow-env --allow-run`.
 *
 * @module
 */

// These modules are only loaded by path. Importing them makes `deno pack` include them.
import { runInstaller } from "./src/cli/installer.ts";
import type {} from "./src/entries/child.ts";
import type {} from "./src/entries/explorer.ts";
import type {} from "./src/entries/launcher.ts";
import type {} from "./src/entries/pinned.ts";

if (import.meta.main) await runInstaller();
