// Compiles a caller's regular expression the way grep users expect. Plain JavaScript would silently
// match nothing for `\bcafé\b`, `[[:upper:]]` or `\Afoo`.

import { invalidValue } from "../contract/errors.ts";
import { messageOf } from "../contract/failure.ts";

const UNICODE_WORD = String.raw`\p{Alphabetic}\p{M}\p{Nd}\p{Pc}`;

const POSIX: Record<string, string> = {
  alnum: String.raw`\p{Alphabetic}\p{Nd}`,
  alpha: String.raw`\p{Alphabetic}`,
  ascii: String.raw`\p{ASCII}`,
  blank: String.raw`\t\p{Zs}`,
  cntrl: String.raw`\p{Cc}`,
  digit: "0-9",
  graph: String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}`,
  lower: String.raw`\p{Lowercase}`,
  print: String.raw`\p{L}\p{M}\p{N}\p{P}\p{S}\p{Zs}`,
  punct: String.raw`\p{P}$+<=>\^${"`"}|~`,
  space: String.raw`\s`,
  upper: String.raw`\p{Uppercase}`,
  word: UNICODE_WORD,
  xdigit: "0-9A-Fa-f",
};

// Matching is line by line, so the text anchors are line anchors.
const ANCHORS: Record<string, string> = { "\\A": "^", "\\z": "$", "\\Z": "$" };

const ESCAPE = String.raw`\\[pPu]\{[^}]*\}|\\k<[^>]*>|\\[^]`;
// A leading "]" is a member of the class, except in JavaScript's "[^]", which matches any
// character.
const CLASS = String.raw`\[(?:\^(?:\](?=\]))?|\])?(?:\[:\^?\w+:\]|\\[^]|[^\]\\])*\]`;
const TOKEN = new RegExp(
  String.raw`${CLASS}|${ESCAPE}|\{\d+(?:,\d*)?\}|[{}\]]|\(\?<[^=!>][^>]*>|\P{ASCII}`,
  "gu",
);
const MEMBER = new RegExp(String.raw`\[:\^?\w+:\]|${ESCAPE}|[^]`, "gu");
const SET = /^(\\[dDsSwWpP]|\[:)/;

function fail(message: string): never {
  throw invalidValue(
    message,
    "Use JavaScript regular expression syntax, or omit regex for a literal search.",
  );
}

/** Rewrites unnecessary escapes such as `\-` as code points, because Unicode mode rejects them. */
function plainEscape(token: string): string {
  if (/^\\[a-z\d]/i.test(token)) return token;
  return `\\u{${token.codePointAt(1)!.toString(16)}}`;
}

function translateClass(token: string, word: string): string {
  if (Object.hasOwn(POSIX, /^\[:(\w+):\]$/.exec(token)?.[1] ?? "")) {
    fail(`${token} must be inside a character class: use [${token}]`);
  }
  const negated = token[1] === "^";
  const members: string[] = token.slice(negated ? 2 : 1, -1).match(MEMBER) ?? [];
  const inside = members.map((member, i) => {
    if (member.startsWith("[:")) {
      const name = member.slice(2, -2);
      return Object.hasOwn(POSIX, name) ? POSIX[name] : fail(`Unknown POSIX class ${member}`);
    }
    const besideSet = SET.test(members[i - 1] ?? "") || SET.test(members[i + 1] ?? "");
    if (/^[\]^]$/.test(member) || (member === "-" && besideSet)) return `\\${member}`;
    if (member === "\\w" || member === "\\W") return member === "\\w" ? word : "";
    return member[0] === "\\" ? plainEscape(member) : member;
  }).join("");
  if (!members.includes("\\W")) return `[${negated ? "^" : ""}${inside}]`;
  return negated ? `(?:(?![${inside}])[${word}])` : `(?:[^${word}]|(?=[${word}])[${inside}])`;
}

function translate(source: string, word: string): string {
  const w = `[${word}]`;
  const escapes: Record<string, string> = {
    ...ANCHORS,
    ...word === UNICODE_WORD && {
      "\\w": w,
      "\\W": `[^${word}]`,
      "\\b": `(?:(?<=${w})(?!${w})|(?<!${w})(?=${w}))`,
      "\\B": `(?:(?<=${w})(?=${w})|(?<!${w})(?!${w}))`,
    },
  };
  return source.replace(TOKEN, (token, at: number) => {
    if (token[0] === "(") return token;
    // An accented letter may be stored in decomposed form.
    if (token > "\x7f") {
      return token === token.normalize("NFD") ? token : `(?:${token}|${token.normalize("NFD")})`;
    }
    if (token[0] === "[") return translateClass(token, word);
    if (token[0] === "\\") return escapes[token] ?? plainEscape(token);
    if (/^\{,\d+\}/.test(source.slice(at, at + 24))) fail("Use {0,n} instead of {,n}");
    return token.length === 1 ? `\\${token}` : token;
  });
}

/**
 * Compiles a case-insensitive pattern. `(?-i:…)` makes a part case-sensitive. Unicode word classes
 * are slow, so an expression that uses them also gets a faster variant for ASCII lines.
 *
 * @throws `invalid_value` if the expression is malformed or has an unsupported escape.
 */
export function compileRegex(source: string): { pattern: RegExp; forAscii?: RegExp } {
  const body = source.replace(/^\(\?i\)/, "");
  const [full, ascii] = [translate(body, UNICODE_WORD), translate(body, "\\w")];
  try {
    const pattern = new RegExp(full, "isu");
    return full === ascii ? { pattern } : { pattern, forAscii: new RegExp(ascii, "isu") };
  } catch (error) {
    // Keep only the reason: the runtime's message quotes the translated pattern, not the caller's.
    fail(`Invalid regular expression: ${messageOf(error).split(": ").at(-1)}`);
  }
}

/**
 * Returns a warning if part of the search text will not match the way its author likely expects.
 */
export function patternWarning(text: string, regex: boolean): string | undefined {
  const tokens: string[] = regex ? text.match(TOKEN) ?? [] : [];
  if (tokens.includes("\\n") || (regex ? text.replace(TOKEN, "") : text).includes("\n")) {
    return "Text is matched line by line, so a line break never matches.";
  }
  if (!tokens.includes("\\<") && !tokens.includes("\\>")) return undefined;
  return "\\< and \\> match literal angle brackets. For a word boundary, use \\b.";
}
