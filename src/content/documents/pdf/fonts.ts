// Decodes the text of a PDF's fonts, and supplies the standard character maps of CJK fonts.

import { decodeSymbols, isSymbolFont } from "../symbol_fonts.ts";
import type { PdfFont } from "./glyphs.ts";

const RIGHT_TO_LEFT = /[\p{sc=Hebrew}\p{sc=Arabic}]/u;
/** Fonts that are used only for formulas with several levels, such as sums and matrices. */
const FORMULA_FONT =
  /CMEX|MathExt|[tp]xex|MT-?Extra|(Cambria|STIX|XITS|LatinModern|Gyre)\w*-?Math/i;

/** The properties of a font in pdf.js. */
export interface LoadedFont {
  name?: string;
  vertical?: boolean;
  isType3Font?: boolean;
  fontMatrix?: number[];
  bbox?: number[];
}

export function isFormulaFont({ name = "" }: LoadedFont): boolean {
  return FORMULA_FONT.test(name);
}

/** A Type 3 font, such as a bitmap font from TeX, can have any scale. */
function heightScaleOf({ isType3Font, fontMatrix = [], bbox = [] }: LoadedFont): number {
  const height = Math.abs((bbox[3]! - bbox[1]!) * fontMatrix[3]!);
  return isType3Font && (height > 2 || (height > 0 && height < 0.3)) ? height : 1;
}

/** @param normalize expands ligatures. */
export function pdfFont(font: LoadedFont, normalize: (text: string) => string): PdfFont {
  const { name = "" } = font;
  const decoded = new Map<string, string>();
  function decode(stored: string): string {
    if (/^\p{Cf}$/u.test(stored) && stored !== "\u00ad") return "";
    // Other characters have already been mapped, by the file or by pdf.js.
    const isCode = isSymbolFont(name) && /^[A-Za-z\uf020-\uf0ff]$/.test(stored) ||
      /dings/i.test(name);
    const symbol = isCode ? decodeSymbols(stored, name) : stored;
    // The micro sign is kept, although normalizing would turn it into the Greek letter.
    const text = symbol === "µ" ? symbol : /^\s+$/.test(symbol) ? " " : normalize(symbol);
    if (!RIGHT_TO_LEFT.test(text)) return text;
    // Arabic letters are often stored as their joined forms, which no search would find. Glyphs are
    // collected from left to right, so a ligature's letters must be too.
    return [...text.normalize("NFKC")].reverse().join("");
  }
  return {
    isVertical: !!font.vertical,
    unit: font.fontMatrix?.[0] ?? 0.001,
    heightScale: heightScaleOf(font),
    decode: (stored) => decoded.get(stored) ?? decoded.set(stored, decode(stored)).get(stored)!,
  };
}

/** Answers the requests of pdf.js for data that is not embedded in the file. */
export class BuiltInData {
  async fetch({ kind, filename }: { kind: string; filename: string }): Promise<Uint8Array> {
    const maps: Record<string, string> = kind === "cMapUrl"
      ? (await import("./cmaps.json", { with: { type: "json" } })).default.maps
      : {};
    if (Object.hasOwn(maps, filename)) return Uint8Array.fromBase64(maps[filename]!);
    throw new Error(`Bridge has no ${kind}`);
  }
}
