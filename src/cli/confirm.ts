// Asks on a terminal before something is replaced or deleted.

import type { Snapshot } from "../config/snapshot.ts";
import { BridgeError } from "../contract/errors.ts";
import { print } from "../sandbox/stdio.ts";
import type { Invocation } from "./parse.ts";

/** Where an answer can be typed: the terminal itself, when the content comes through a pipe. */
function keyboard(): { readSync(buffer: Uint8Array): number | null } | undefined {
  if (!Deno.stderr.isTerminal()) return undefined;
  if (Deno.stdin.isTerminal()) return Deno.stdin;
  try {
    return Deno.openSync("/dev/tty");
  } catch {
    return undefined;
  }
}

/** On a terminal, asks before an item is replaced or deleted. */
export async function confirm(
  { command, args, confirmed }: Invocation,
  { providers }: Snapshot,
): Promise<void> {
  const destroys = command === "delete" ||
    (command === "write" && !!(args.overwrite || args.if_match));
  const outline = providers[0]?.outline;
  // A call that is not allowed fails by itself.
  const allowed = outline && "value" in outline &&
    outline.value.allow.some((entry) => entry === command);
  const input = destroys && allowed && !confirmed && !args.dry_run && keyboard();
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
