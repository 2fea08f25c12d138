// Tokenizes a command line into flags and positional arguments.

import { COMMANDS, flagOf, GLOBAL, SHORT_FLAGS } from "./commands.ts";

const CLUSTER = new RegExp(`^-[${Object.values(SHORT_FLAGS).join("")}]+$`);

export interface Flag {
  name: string;
  typed: string;
  value?: string;
  index: number;
}

export interface Tokens {
  argv: string[];
  flags: Flag[];
  positionals: { value: string; index: number }[];
}

function takesValue({ name, typed }: Flag): boolean {
  const tables = [GLOBAL, ...Object.values(COMMANDS).map(({ parameters }) => parameters)];
  const table = tables.findLast((parameters) => Object.hasOwn(parameters, name));
  return !!table && flagOf(name) === typed && table[name]!.syntax !== "switch";
}

/** Expands a cluster such as "-Jq". "-width" is one unknown flag, not -w -i -d -t -h. */
function shortFlags(word: string, index: number): Flag[] {
  if (!CLUSTER.test(word)) return [{ name: word.length > 2 ? "?" : word[1]!, typed: word, index }];
  return Array.from(word.slice(1), (letter) => ({
    name: Object.keys(SHORT_FLAGS).find((name) => SHORT_FLAGS[name] === letter)!,
    typed: `-${letter}`,
    index,
  }));
}

/** Tokenizes `argv`. Never throws, so that usage errors can use the requested output style. */
export function tokenize(argv: string[]): Tokens {
  const tokens: Tokens = { argv, flags: [], positionals: [] };
  let flagsEnded = false;
  for (let index = 0; index < argv.length; index++) {
    const word = argv[index]!;
    // A word with whitespace before any "=", such as "-- a comment", is not a flag.
    if (flagsEnded || !/^-./s.test(word) || /^-[^=]*\s/.test(word)) {
      tokens.positionals.push({ value: word, index });
    } else if (word === "--") flagsEnded = true;
    else if (!word.startsWith("--")) tokens.flags.push(...shortFlags(word, index));
    else {
      const [, typed = word, value] = /^(--[^=]+)=(.*)$/s.exec(word) ?? [];
      const flag = { name: typed.slice(2).replaceAll("-", "_"), typed, value, index };
      tokens.flags.push(flag);
      // In "--from --limit 5", the value of --from is missing.
      const isValueMissing = /^(--[a-z][a-z-]*(=.*)?|-J)$/.test(argv[index + 1] ?? "");
      if (value !== undefined || !takesValue(flag)) continue;
      if (isValueMissing) tokens.flags.push(...tokenize([argv[++index]!]).flags);
      else flag.value = argv[++index];
    }
  }
  return tokens;
}
