// Joins a PDF page's glyphs into runs of one format, and the runs on a line into marked text.

import { formatted, type Script } from "../formatting.ts";
import { centerOf, gapBetween, type Placed, spanOf } from "./geometry.ts";
import type { Glyph } from "./glyphs.ts";
import type { Rules } from "./rules.ts";

// As multiples of the font size.
const WORD_GAP = 0.11;
const MIN_SPACE = 0.03;
const TYPICAL_SPACE = 0.33;
const MAX_STRETCH = 0.3;
const MAX_SCRIPT_LENGTH = 40;

const RTL_LETTER = /(?=\p{L})[\p{sc=Hebrew}\p{sc=Arabic}\p{sc=Syriac}\p{sc=Thaana}]/u;
const LTR_CHARACTER = `(?!${RTL_LETTER.source})[\\p{L}\\p{N}]`;
/** Words and numbers that keep their direction in right-to-left text, once that is reversed. */
const LTR_TEXT = new RegExp(
  `[%\\p{Sc}]?${LTR_CHARACTER}(?:(?:[.,:/@'-]+|(?<=\\p{L})[.,]? (?=\\p{L}))?${LTR_CHARACTER})*\\p{Sc}?`,
  "gu",
);
const RTL_TEXT = new RegExp(`${RTL_LETTER.source}(?:\\P{L}*${RTL_LETTER.source})*`, "gu");
const COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327";
/** The combining form of each accent. */
const ACCENTS = new Map([..."`´ˆ˜¯˘˙¨˚˝ˇ¸"].map((accent, i) => [accent, COMBINING[i]!]));

/** Text on one baseline, with one size and format, and without a gap wider than a space. */
export interface Run extends Placed {
  /** From left to right, whatever the language. */
  text: string;
  struck: boolean;
  /** The widest gap before it that is still a space, as a multiple of the font size. */
  maxSpace: number;
  /** Whether `left` and `right` are measured from the right of the page. */
  isMirrored?: boolean;
}

/** Checks whether a page separates words by moving the position, as TeX does, and not by spaces. */
function omitsSpaces(glyphs: Glyph[]): boolean {
  let balance = 0;
  for (let i = 1; i < glyphs.length; i++) {
    const { text, left, size, startsRun } = glyphs[i]!;
    if (text === " ") balance--;
    else if (!startsRun && left - glyphs[i - 1]!.right > size * WORD_GAP) balance++;
  }
  return balance > 0;
}

export function runsOf(glyphs: Glyph[], rules: Rules): Run[] {
  const defaultSpace = omitsSpaces(glyphs) ? TYPICAL_SPACE : 0;
  const runs: Run[] = [];
  let run: Run | undefined;
  let last: Glyph | undefined;
  let space: Glyph | undefined;
  for (const glyph of glyphs) {
    const { text, left, right, y, size, struck } = glyph;
    if (text === " ") {
      space = glyph;
      continue;
    }
    const maxSpace = (space ? (space.right - space.left) / size : defaultSpace) + MAX_STRETCH;
    const gap = run ? (left - run.right) / size : Infinity;
    const continues = gap <= maxSpace && centerOf(glyph) > last!.left + size / 100 &&
      struck === run!.struck &&
      Math.abs(y - run!.y) < size / 20 && Math.abs(size - run!.size) < size / 50 &&
      !((glyph.startsRun || gap > WORD_GAP) && rules.isBeside(last!, glyph));
    if (!run || !continues) runs.push(run = { text, left, right, y, size, struck, maxSpace });
    else {
      // TeX draws an accent and then the letter under it.
      const accent = gap < -0.2 && ACCENTS.get(last!.text);
      if (accent) run.text = run.text.slice(0, -1) + (text.replace("ı", "i") + accent).normalize();
      else run.text += gap > WORD_GAP || (space && gap > MIN_SPACE) ? ` ${text}` : text;
      run.right = Math.max(run.right, right);
    }
    [last, space] = [glyph, undefined];
  }
  return runs;
}

/** Returns how a run is placed relative to `base`, if it is a superscript or subscript of that. */
function scriptOf(run: Run, base: Run, mayBeFullSize: boolean): Script | undefined {
  const [rise, scale] = [(base.y - run.y) / base.size, run.size / base.size];
  const isScript = scale < 0.93
    ? scale > 0.35 && (rise > 0.12 || rise < -0.07)
    : mayBeFullSize && scale < 1.07 && Math.abs(rise) >= 0.2 && /^[-−+]?\d+$/.test(run.text);
  if (!isScript || run.text.length > MAX_SCRIPT_LENGTH) return undefined;
  return rise > 0 ? "super" : "sub";
}

/** Returns the scripts that each run is in. The runs must be in reading order. */
function scriptsOfRuns(runs: Run[]): Script[][] {
  // A line may start with a script, such as the number of a footnote.
  const startsWithScript = runs.length > 1 && scriptOf(runs[0]!, runs[1]!, false);
  let open: { run: Run; script?: Script }[] = startsWithScript ? [{ run: runs[1]! }] : [];
  return runs.map((run, i) => {
    const gap = i && gapBetween(runs[i - 1]!, run);
    const scriptAt = (level: number): Script | undefined =>
      gap < 0.5 ? scriptOf(run, open[level]!.run, level === 0 && gap < WORD_GAP) : undefined;
    const level = open.findLastIndex((_, level) => scriptAt(level));
    open = level < 0 ? [{ run }] : [...open.slice(0, level + 1), { run, script: scriptAt(level) }];
    return open.flatMap(({ script }) => script ?? []);
  });
}

function reversed(text: string): string {
  return [...text].reverse().join("");
}

/** Checks whether more than `share` of the letters are from a right-to-left script. */
export function isRightToLeft(runs: Run[], share: number): boolean {
  const text = runs.map(({ text }) => text).join("");
  if (!RTL_LETTER.test(text)) return false;
  const letters = text.match(/\p{L}/gu)!;
  return letters.filter((letter) => RTL_LETTER.test(letter)).length > letters.length * share;
}

/** Converts text from the order in which it is shown to the order in which it is read. */
function inLogicalOrder(text: string, isRtl: boolean): string {
  const fromRight = (part: string): string => reversed(part).replace(LTR_TEXT, reversed);
  return !RTL_LETTER.test(text)
    ? text
    : isRtl
    ? fromRight(text)
    : text.replace(RTL_TEXT, fromRight);
}

/** Reverses runs for right-to-left text, but keeps adjacent runs of other text in their order. */
function fromTheRight(runs: Run[]): Run[] {
  const groups: Run[][] = [];
  const isLtr = ({ text }: Run): boolean => !RTL_LETTER.test(text);
  for (const run of runs) {
    const last = groups.at(-1)?.at(-1);
    if (last && isLtr(last) && isLtr(run) && gapBetween(last, run) < 0.5) groups.at(-1)!.push(run);
    else groups.push([run]);
  }
  return groups.reverse().flat();
}

/** Returns the text of runs on one line, with the placeholders of `formatted`. */
export function lineText(unsorted: Run[]): string {
  const visual = unsorted.toSorted((a, b) => a.isMirrored ? b.right - a.right : a.left - b.left);
  const isRtl = isRightToLeft(visual, 0.3);
  const runs = isRtl ? fromTheRight(visual) : visual;
  const scripts = scriptsOfRuns(runs);
  let before: Placed | undefined;
  return runs.map((run, i) => {
    const isSpaced = before && gapBetween(before, run) > WORD_GAP;
    // A subscript may be under a wider superscript, so measure from all the text so far.
    before = { ...run, ...spanOf([before ?? run, run]) };
    const text = inLogicalOrder(run.text, isRtl);
    return (isSpaced ? " " : "") + formatted(text, { struck: run.struck, scripts: scripts[i] });
  }).join("");
}
