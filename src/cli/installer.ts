// Implements install.ts, which installs the `bridge` command.

import { BridgeError } from "../contract/errors.ts";
import { installLauncher } from "../install/install.ts";
import { exitWith, printResult } from "./output.ts";
import { styleOf } from "./parse.ts";
import { tokenize } from "./tokenize.ts";

/** Installs the `bridge` command and prints its path. */
export function runInstaller(): Promise<never> {
  const style = styleOf(tokenize([]), ["bridge"]);
  return exitWith(style, async () => {
    if (Deno.args.length) {
      throw new BridgeError("too_many_values", "The installer takes no arguments", {
        suggestion: "Set DENO_INSTALL_ROOT to choose where bridge is installed (default ~/.deno).",
      });
    }
    await printResult("install", { status: "installed", ...await installLauncher() }, style);
  });
}
