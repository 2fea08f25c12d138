// Works out the ASCII texts that every match of a search holds, so that most files and lines can be
// ruled out quickly.

import { compileRegex } from "./regex.ts";

/** A match holds every text of at least one of the lists, in some case. */
export type Needles = string[][];

const ANYTHING: Needles = [[]];
const MAX_CHOICES = 16;
const MAX_TEXTS = 4;
// A longer text could make the comparison quadratic.
const MAX_NEEDLE_LENGTH = 32;

// With the flag `u`, "k" also matches the Kelvin sign and "s" the long s.
const BEYOND_ASCII = /[^ -~]|[ks]/i;

// Of an expression that is valid with the flag `u`, whose syntax is strict.
const TOKEN = new RegExp(
  [
    String.raw`\\(?:[pPu]\{[^}]*\}|k<[^>]*>|u\w{4}|x\w\w|c.|\d+|.)`,
    String.raw`\[(?:\\.|[^\]\\])*\]`,
    String.raw`\((?:\?(?:<?[=!]|<[^>]*>|[a-z-]*:))?`,
    String.raw`(?:[*+?]|\{[\d,]+\})\??`,
    ".",
  ].join("|"),
  "gsu",
);

/** The character that a token stands for, if a file must spell it in ASCII. */
function characterOf(token: string): string | undefined {
  const number = /^\\u\{(\w+)\}$/.exec(token)?.[1];
  const char = number
    ? String.fromCodePoint(parseInt(number, 16))
    : /^(?:\\(\W)|([^\\.^$]))$/.exec(token)?.slice(1).join("");
  return char && !BEYOND_ASCII.test(char) ? char : undefined;
}

/** Asking for less is never wrong, so `b` is left out if there would be too many choices. */
function both(a: Needles, b: Needles): Needles {
  if (a.length * b.length > MAX_CHOICES) return a;
  return a.flatMap((first) => b.map((second) => [...first, ...second]));
}

/** Takes tokens up to the end of their group. */
function takeGroup(tokens: string[]): Needles {
  const choices: Needles = [];
  let [needles, run] = [ANYTHING, ""];
  function endRun(): void {
    if (run) needles = both(needles, [[run]]);
    run = "";
  }
  for (let token = tokens.pop();; token = tokens.pop()) {
    if (token === undefined || token === ")" || token === "|") {
      endRun();
      choices.push(...needles);
      needles = ANYTHING;
      if (token === "|") continue;
      const says = choices.length <= MAX_CHOICES && choices.every(({ length }) => length);
      return says ? choices : ANYTHING;
    }
    const inner = token[0] === "(" ? takeGroup(tokens) : undefined;
    const repeat = /^[*+?{]/.test(tokens.at(-1) ?? "") ? tokens.pop()! : "";
    const isOptional = /^([*?]|\{0+[,}])/.test(repeat) || /^\(\?<?!/.test(token);
    const char = inner || isOptional ? undefined : characterOf(token);
    run += char ?? "";
    if (!char || repeat) endRun();
    if (inner && !isOptional) needles = both(needles, inner);
  }
}

function inLiteral(text: string): Needles {
  // A space matches any kind of space, and an accent either of its spellings.
  if (/^[ -~]*$/.test(text)) return [text.split(" ")];
  const parts = text.normalize("NFC").split(/[^!-~]|[ks]/i);
  return [parts.filter((part) => text.includes(part))];
}

/** Undefined if a match need hold no particular text. */
export function needlesOf(text: string, regex: boolean): Needles | undefined {
  const found = regex
    ? takeGroup(compileRegex(text).pattern.source.match(TOKEN)!.reverse())
    : inLiteral(text);
  const needles = found.map((texts) =>
    texts.filter(Boolean).sort((a, b) => b.length - a.length).slice(0, MAX_TEXTS)
      .map((text) => text.slice(0, MAX_NEEDLE_LENGTH))
  );
  return needles.every(({ length }) => length) ? needles : undefined;
}

/** Tells whether any one line of a text holds the needles. It takes linear time. */
export function lineTest(needles: Needles): (text: string) => boolean {
  const choices = needles.map(([first, ...others]) => ({
    first: new RegExp(RegExp.escape(first!), "gi"),
    others: others.map((other) => new RegExp(RegExp.escape(other), "i")),
  }));
  return (text) =>
    choices.some(({ first, others }) => {
      for (first.lastIndex = 0; first.test(text);) {
        const start = text.lastIndexOf("\n", first.lastIndex - 1) + 1;
        const end = first.lastIndex = text.indexOf("\n", start) + 1 || text.length;
        const line = text.slice(start, end);
        if (others.every((other) => other.test(line))) return true;
      }
      return false;
    });
}
