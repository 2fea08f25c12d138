// Derives "needles" from a search: ASCII substrings that every match must contain. They let a
// prefilter rule out most files and lines quickly.

import { compileRegex } from "./regex.ts";

/** Alternatives. A match contains all the strings of at least one list, ignoring case. */
export type Needles = string[][];

const ANYTHING: Needles = [[]];
const MAX_CHOICES = 16;
const MAX_NEEDLES = 4;
// A longer needle could make the comparison quadratic.
const MAX_NEEDLE_LENGTH = 32;

// With the flag `u`, "k" also matches the Kelvin sign and "s" the long s.
const MAY_MATCH_NON_ASCII = /[^ -~]|[ks]/i;

// Tokenizes an expression that is valid under the strict syntax of the `u` flag.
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

/** Returns the literal character that a token matches, if it can only match as ASCII. */
function characterOf(token: string): string | undefined {
  const number = /^\\u\{(\w+)\}$/.exec(token)?.[1];
  const char = number
    ? String.fromCodePoint(parseInt(number, 16))
    : /^(?:\\(\W)|([^\\.^$]))$/.exec(token)?.slice(1).join("");
  return char && !MAY_MATCH_NON_ASCII.test(char) ? char : undefined;
}

/**
 * Requires both `a` and `b`. Drops `b` if there would be too many alternatives, which is safe
 * because it only weakens the filter.
 */
function both(a: Needles, b: Needles): Needles {
  if (a.length * b.length > MAX_CHOICES) return a;
  return a.flatMap((first) => b.map((second) => [...first, ...second]));
}

/** Pops tokens up to the end of the current group, and returns the group's needles. */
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
      const isSelective = choices.length <= MAX_CHOICES && choices.every(({ length }) => length);
      return isSelective ? choices : ANYTHING;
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

function literalNeedles(text: string): Needles {
  // Spaces, quotes, hyphens and accented letters each match several forms.
  if (/^[ -~]*$/.test(text)) return [text.split(/[ '"-]/)];
  const parts = text.normalize("NFC").split(/[^!-~]|[ks'"-]/i);
  return [parts.filter((part) => text.includes(part))];
}

/** Returns the needles of a search, or undefined if no particular substring is required. */
export function needlesOf(text: string, regex: boolean): Needles | undefined {
  const found = regex
    ? takeGroup(compileRegex(text).pattern.source.match(TOKEN)!.reverse())
    : literalNeedles(text);
  const needles = found.map((texts) =>
    texts.filter(Boolean).sort((a, b) => b.length - a.length).slice(0, MAX_NEEDLES)
      .map((text) => text.slice(0, MAX_NEEDLE_LENGTH))
  );
  return needles.every(({ length }) => length) ? needles : undefined;
}

/** Returns a linear-time test of whether any single line of a text contains the needles. */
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
