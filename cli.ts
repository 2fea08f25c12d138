/**
 * Runs the `bridge` command from source. Requires `--allow-read --allow-write --allow-env
 * --allow-run`. Each call runs in a child process with only the permissions that it needs.
 *
 * @module
 */

import { launcher } from "./src/entries/launcher.ts";

if (import.meta.main) await launcher();
