// The next steps that an error suggests, and how they are formatted as shell commands.

/** A next step, as data. The CLI prints it as a command, and the MCP server as a tool call. */
export type Step =
  | { verb: "ls" | "read" | "describe"; args: { path?: string; from?: string; limit?: number } }
  /** The arguments of a `bridge` command that is not a tool. */
  | { argv: string[] };

/** Quotes a word for cmd.exe and for the program that then parses its command line. */
export function cmdQuote(word: string): string {
  if (/^[\w+=:./-]+$/.test(word)) return word;
  // Double quotes do not stop cmd.exe from expanding %a%, or other shells from expanding $a and
  // `a`.
  const parts = word.split(/%.*%/s.test(word) ? /([%$`])/ : /([$`])/);
  const quoted = (part: string): string =>
    part && `"${part.replace(/\\+(?="|$)/g, "$&$&").replaceAll('"', '""')}"`;
  return parts.map((part, i) => i % 2 ? `^${part}` : quoted(part)).join("") || '""';
}

/** Quotes a word for the platform's shell: a POSIX shell, or cmd.exe on Windows. */
export function shellQuote(word: string): string {
  if (Deno.build.os === "windows") return cmdQuote(word);
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Quotes and joins words into a command line, such as for an error's `actions`. */
export function shellCommand(...words: string[]): string {
  return words.map(shellQuote).join(" ");
}

export function verbStep(verb: "ls" | "read" | "describe", from: string, path = ""): Step {
  return { verb, args: { ...path && { path }, from } };
}

function argvOf(step: Step): string[] {
  if ("argv" in step) return step.argv;
  const { path, ...options } = step.args;
  const flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, String(value)]);
  if (path?.startsWith("-")) return [step.verb, ...flags, "--", path];
  return [step.verb, ...path ? [path] : [], ...flags];
}

/**
 * Formats a step as a shell command.
 *
 * @param program the words that start Bridge with the current config. A step that names its own
 * config is always run by plain `bridge`.
 */
export function stepCommand(step: Step, program: string[] = ["bridge"]): string {
  const argv = argvOf(step);
  const namesConfig = "argv" in step && argv.some((word) => /^--config(=|$)/.test(word));
  return shellCommand(...namesConfig ? ["bridge"] : program, ...argv);
}
