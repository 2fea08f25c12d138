// Marks the character formatting that changes what text means: strikethrough, superscripts,
// subscripts and symbol fonts.
//
// A word is often stored as several runs, and the notation for a superscript depends on what
// follows it. So `formatted` only wraps a run in placeholders, and `resolveMarks` converts them
// once the runs are joined.

import { decodeSymbols } from "./symbol_fonts.ts";

export type Script = "super" | "sub";

export interface TextFormat {
  struck?: boolean;
  /** From the outermost to the innermost. */
  scripts?: Script[];
  font?: string;
}

// Unicode noncharacters, which are reserved for a program's internal use.
const MARKS = { super: "\ufdd0\ufdd1", sub: "\ufdd2\ufdd3", struck: "\ufdd4\ufdd5" };
const ANY_MARK = /[\ufdd0-\ufdd5]/;
const ADJACENT = /\ufdd1( *)\ufdd0|\ufdd3( *)\ufdd2|\ufdd5([^\S\n]*)\ufdd4/g;
const INNERMOST_SCRIPT = /([\ufdd0\ufdd2])([^\ufdd0-\ufdd3]*)[\ufdd1\ufdd3]/g;
const MAX_NESTING = 4;

const NUMBER = /^[-+−–]?\d+([.,]\d+)*$/;
const WORD = /^\p{L}+$/u;
const ORDINAL_SUFFIX = /^(st|nd|rd|th|er|re|ère|ème)$/i;
// Text that cannot be mistaken for a part of the preceding word or number, such as ® or [1].
const SELF_EVIDENT = /^([®™℠©°*†‡§¶]+|\[[^[\]]*\])$/;

/** Returns the `scripts` of text that is raised (`offset` > 0) or lowered by at least `min`. */
export function scriptsOf(offset: number, min = 0): Script[] {
  if (Math.abs(offset) < min) return [];
  return offset > 0 ? ["super"] : offset < 0 ? ["sub"] : [];
}

/** Returns the script for a `vertAlign` value of Word or Excel. */
export function scriptNamed(alignment: string | undefined): Script | undefined {
  return alignment === "superscript" ? "super" : alignment === "subscript" ? "sub" : undefined;
}

/** Applies a format to a run of text. The result must pass through `resolveMarks`. */
export function formatted(text: string, { struck, scripts = [], font }: TextFormat): string {
  const decoded = font ? decodeSymbols(text, font) : text;
  if (!struck && !scripts.length) return decoded;
  const marks = [...struck ? ["struck" as const] : [], ...scripts.slice(0, MAX_NESTING)];
  const wrap = (line: string): string =>
    marks.reduceRight((inner, name) => MARKS[name][0] + inner + MARKS[name][1], line);
  return decoded.replace(/\S(.*\S)?/g, wrap);
}

function scriptText(sign: string, text: string, before: string, after: string): string {
  const isOrdinal = sign === "^" && /\d/.test(before) && ORDINAL_SUFFIX.test(text);
  if (isOrdinal || SELF_EVIDENT.test(text)) return text;
  const endsClearly = NUMBER.test(text)
    ? !/^[.,]?\d/.test(after)
    : WORD.test(text) && !/^[\p{L}\d]/u.test(after);
  return endsClearly ? sign + text : `${sign}{${text}}`;
}

/** Converts the placeholders from `formatted` to `~~struck~~`, `10^6`, `H_2O` and `x^{n+1}`. */
export function resolveMarks(marked: string): string {
  if (!ANY_MARK.test(marked)) return marked;
  let text = marked;
  for (let level = 0; level <= MAX_NESTING; level++) text = text.replace(ADJACENT, "$1$2$3");
  for (let level = 0; level < MAX_NESTING; level++) {
    text = text.replace(INNERMOST_SCRIPT, (all, mark, inner, at, whole) => {
      const end = at + all.length;
      const sign = mark === MARKS.super[0] ? "^" : "_";
      return scriptText(sign, inner, whole[at - 1] ?? "", whole.slice(end, end + 2));
    });
  }
  return text.replace(/[\ufdd4\ufdd5]/g, "~~").replace(/[\ufdd0-\ufdd3]/g, "");
}

/** Removes the placeholders of scripts that follow a letter, so that m² is spelled `m2`. */
export function withoutLetterScripts(marked: string): string {
  return marked.replace(ADJACENT, "$1$2$3")
    .replace(/(?<=\p{L})[\ufdd0\ufdd2]([^\ufdd0-\ufdd3]*)[\ufdd1\ufdd3]/gu, "$1");
}
