// Folds letter case one character at a time, in a way that any SQL engine can repeat.

import { once } from "../../runtime/once.ts";

const LAST_CASED = 0x1e943;

function foldWide(char: string): string {
  // One that would become ASCII, or several characters, is left alone.
  const mapped = (to: string, from: string): string => /^\P{ASCII}$/u.test(to) ? to : from;
  const upper = mapped(char.toUpperCase(), char);
  return mapped(upper.toLowerCase(), upper);
}

export function foldCase(text: string): string {
  if (/^\p{ASCII}*$/u.test(text)) return text.toLowerCase();
  return text.replace(
    /[A-Z]|\P{ASCII}/gu,
    (char) => char <= "Z" ? char.toLowerCase() : foldWide(char),
  );
}

const WIDE_FOLDS = once(() => {
  const folds: [string, string][] = [];
  for (let point = 0x80; point <= LAST_CASED; point++) {
    const char = String.fromCodePoint(point);
    if (/\p{Changes_When_Casemapped}/u.test(char) && foldWide(char) !== char) {
      folds.push([char, foldWide(char)]);
    }
  }
  return folds;
});

/** Each character beyond ASCII that folds to one of this folded text, with that one. */
export function foldsInto(folded: string): [from: string, to: string][] {
  return /\P{ASCII}/u.test(folded) ? WIDE_FOLDS().filter(([, to]) => folded.includes(to)) : [];
}
