// Prompts for confirmation before a destructive change.

import type { Snapshot } from "../config/snapshot.ts";
import { BridgeError } from "../contract/errors.ts";
import { isVerb, missingAllowances } from "../core/verbs.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { print } from "../sandbox/stdio.ts";
import type { Invocation } from "./parse.ts";

/** Returns the terminal to read the answer from. Uses /dev/tty if stdin is a pipe. */
function terminalInput(): { readSync(buffer: Uint8Array): number | null } | undefined {
  if (!Deno.stderr.isTerminal()) return undefined;
  if (Deno.stdin.isTerminal()) return Deno.stdin;
  return orUndefined(() => Deno.openSync("/dev/tty"));
}

/** Asks a question if on a terminal, unless `--yes` or `--dry-run` is set. Throws on a no. */
export async function ask({ args, confirmed }: Invocation, question: string): Promise<void> {
  const input = !confirmed && !args.dry_run && terminalInput();
  if (!input) return;
  await print(Deno.stderr, `${question} [y/N] `);
  const answer = new Uint8Array(256);
  const typed = new TextDecoder().decode(answer.subarray(0, input.readSync(answer) ?? 0));
  if (/^y(es)?$/i.test(typed.trim())) return;
  throw new BridgeError("not_allowed", "Not confirmed, so nothing was changed", {
    suggestion: "Pass --yes to skip the confirmation prompt.",
  });
}

function questionFor({ command, args }: Invocation): string | undefined {
  const item = (path: unknown): string => `${JSON.stringify(path)} in ${JSON.stringify(args.from)}`;
  if (command === "delete") return `Delete ${item(args.path)}?`;
  const overwrites = args.overwrite || (command === "write" && args.if_match);
  return overwrites ? `Overwrite ${item(args.to ?? args.path)}, if it exists?` : undefined;
}

/** Prompts before an overwrite or a delete. */
export async function confirm(invocation: Invocation, { providers }: Snapshot): Promise<void> {
  const { command } = invocation;
  const question = questionFor(invocation);
  const outline = providers[0]?.outline;
  // Do not prompt for a call that `allow` will reject anyway.
  const isAllowed = isVerb(command) && outline && "value" in outline &&
    !missingAllowances(command, outline.value.allow).length;
  if (question && isAllowed) await ask(invocation, question);
}
