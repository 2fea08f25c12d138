// Prompts for confirmation before an overwrite or delete.

import type { Snapshot } from "../config/snapshot.ts";
import { BridgeError } from "../contract/errors.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { print } from "../sandbox/stdio.ts";
import type { Invocation } from "./parse.ts";

/** Returns the terminal to read the answer from. Uses /dev/tty if stdin is a pipe. */
function terminalInput(): { readSync(buffer: Uint8Array): number | null } | undefined {
  if (!Deno.stderr.isTerminal()) return undefined;
  if (Deno.stdin.isTerminal()) return Deno.stdin;
  return orUndefined(() => Deno.openSync("/dev/tty"));
}

/** Prompts before an overwrite or delete, if on a terminal. Throws if the user declines. */
export async function confirm(
  { command, args, confirmed }: Invocation,
  { providers }: Snapshot,
): Promise<void> {
  const isDestructive = command === "delete" ||
    (command === "write" && !!(args.overwrite || args.if_match));
  const outline = providers[0]?.outline;
  // Do not prompt for a call that `allow` will reject anyway.
  const allowed = outline && "value" in outline &&
    outline.value.allow.some((entry) => entry === command);
  const input = isDestructive && allowed && !confirmed && !args.dry_run && terminalInput();
  if (!input) return;
  const item = `${JSON.stringify(args.path)} in ${JSON.stringify(args.from)}`;
  await print(
    Deno.stderr,
    `${command === "delete" ? `Delete ${item}` : `Overwrite ${item}, if it exists`}? [y/N] `,
  );
  const answer = new Uint8Array(256);
  const typed = new TextDecoder().decode(answer.subarray(0, input.readSync(answer) ?? 0));
  if (/^y(es)?$/i.test(typed.trim())) return;
  throw new BridgeError("not_allowed", "Not confirmed, so nothing was changed", {
    suggestion: "Pass --yes to skip the confirmation prompt.",
  });
}
