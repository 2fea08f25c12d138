// Folds case one character at a time, in a way that any SQL engine can reproduce.

import { once } from "../../runtime/once.ts";

const LAST_CASED = 0x1e943;

function foldNonAscii(char: string): string {
  // Skip mappings that produce ASCII or more than one character.
  const mapped = (to: string, from: string): string => /^\P{ASCII}$/u.test(to) ? to : from;
  const upper = mapped(char.toUpperCase(), char);
  return mapped(upper.toLowerCase(), upper);
}

export function foldCase(text: string): string {
  if (/^\p{ASCII}*$/u.test(text)) return text.toLowerCase();
  return text.replace(
    /[A-Z]|\P{ASCII}/gu,
    (char) => char <= "Z" ? char.toLowerCase() : foldNonAscii(char),
  );
}

const NON_ASCII_FOLDS = once(() => {
  const folds: [string, string][] = [];
  for (let point = 0x80; point <= LAST_CASED; point++) {
    const char = String.fromCodePoint(point);
    if (/\p{Changes_When_Casemapped}/u.test(char) && foldNonAscii(char) !== char) {
      folds.push([char, foldNonAscii(char)]);
    }
  }
  return folds;
});

/** Returns the non-ASCII case mappings whose result occurs in this case-folded text. */
export function foldsInto(folded: string): [from: string, to: string][] {
  return /\P{ASCII}/u.test(folded) ? NON_ASCII_FOLDS().filter(([, to]) => folded.includes(to)) : [];
}
