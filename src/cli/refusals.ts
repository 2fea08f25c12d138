// Records the calls that the command line refuses before a job starts.

import { isVerb } from "../core/verbs.ts";
import { COMMANDS, GLOBAL } from "./commands.ts";
import type { Program } from "./program.ts";
import type { Tokens } from "./tokenize.ts";

/** Returns the arguments as they were typed, since they may not be valid. */
function typedArguments({ flags, positionals }: Tokens, command: string): Record<string, unknown> {
  const { parameters, positional } = COMMANDS[command]!;
  const own = flags.filter(({ name }) => !Object.hasOwn(GLOBAL, name) && name !== "yes");
  const entries = [...Map.groupBy(own, ({ name }) => name)].map(([name, all]) => {
    const values = all.map(({ value }) => value ?? true);
    return [name, values.length > 1 ? values : values[0]];
  });
  // The word after a misspelled --content is content.
  const isCertain = own.every(({ name }) => Object.hasOwn(parameters, name));
  const first = positional && isCertain && positionals[1]
    ? [[positional, positionals[1].value]]
    : [];
  return Object.fromEntries([...first, ...entries]);
}

/** Records the error of a command line, if it is a call and the config has `audit`. Rethrows it. */
export async function recordRefusal(
  tokens: Tokens,
  program: Program,
  error: unknown,
): Promise<never> {
  const verb = tokens.positionals[0]?.value ?? "";
  const project = (isVerb(verb) || verb === "undo") && program.auditedProject();
  if (!project || !project.audit) throw error;
  const [{ createAuditor }, { rejectCall }] = await Promise.all([
    import("../core/audit/auditor.ts"),
    import("../core/hook.ts"),
  ]);
  const { hook } = createAuditor({
    project,
    types: program.types,
    caller: { via: "cli", client: program.name },
    // If the config is broken, its secrets are unknown and could not be masked.
    recordedArguments: project.names.length ? undefined : {},
  });
  return await rejectCall(hook, { verb, args: typedArguments(tokens, verb) }, error);
}
