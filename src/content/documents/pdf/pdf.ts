// Converts a PDF's pages to Markdown, with form values and comments, and reports missing text.

import type { ByteSource } from "../../../contract/provider.ts";
import { type Extract, needsPassword, OBJECTS, type Part } from "../extract.ts";
import { blocks, checkBox, quote } from "../markdown.ts";
import { type Drawing, drawingOf } from "./drawing.ts";
import { BuiltInData, isFormulaFont, type LoadedFont, pdfFont } from "./fonts.ts";
import { boxAround, heightOf, type Point, widthOf } from "./geometry.ts";
import type { PdfFont } from "./glyphs.ts";
import { pageText } from "./layout.ts";
import type * as Library from "./pdfjs_library.ts";

// A page may be a scan if it has less text than this, and pictures on this share of its area.
const LITTLE_TEXT = 200;
const SCAN_SHARE = 0.2;
const MANY_SHAPES = 20;
// In points. A picture with a shorter side is taken for an icon or a decoration.
const MIN_PICTURE_SIZE = 48;
/** Codes that are invisible, or mean something only in their font. */
const UNMAPPED = /(?!\n)[\p{Cc}\p{Co}\ufffd]/gu;
const LOST_TEXT =
  /getOperatorList - ignoring (errors|XObject)|Invalid stream|flate stream|Unterminated|Filter .* not supported/;
const BROKEN_FONT = /[cC]Map|loadFont|Font .* not available/;
const DROPPED_IMAGE = /maximum allowed size/;
const FONT_ID = /^g_(d\d+_f|font)/;
const NO_ANNOTATIONS = 0;

const FLAWS = {
  unmapped: "some text is in a font that is damaged or has no character map",
  damaged: "some text may be missing because the file is damaged",
  unreadable: "all text is missing because the file is damaged",
  scan: "there is a picture with little or no text, as in a scan, and Bridge has no OCR",
  formulas: "formulas may have lost their layout",
};
const XFA = "The PDF contains an XFA form, whose content is omitted.";

type Pdf = Awaited<ReturnType<typeof Library.getDocument>["promise"]>;
type Page = Awaited<ReturnType<Pdf["getPage"]>>;

interface Annotation {
  subtype: string;
  fieldName?: string;
  alternativeText?: string;
  fieldValue?: string | string[] | null;
  password?: boolean;
  checkBox?: boolean;
  /** The value of a check box that is checked. */
  exportValue?: string;
  options?: { exportValue: string; displayValue: string }[];
  quadPoints?: Float32Array | null;
  contentsObj?: { str: string };
  titleObj?: { str: string };
}

/** The pdf.js warnings for the current page. It reports damage only by logging, then continues. */
let warnings: string[] = [];
let queue: Promise<unknown> = Promise.resolve();

function hasWarning(pattern: RegExp): boolean {
  return warnings.some((warning) => pattern.test(warning));
}

/** Runs `work` while capturing pdf.js warnings. Calls are queued, so that warnings never mix. */
function captureWarnings<T>(work: () => Promise<T>): Promise<T> {
  const result = queue.then(async () => {
    const { warn, info } = console;
    const intercept = (print: typeof warn): typeof warn => (...words) =>
      /^(Warning|Info): /.test(words[0]) ? void warnings.push(words[0]) : print(...words);
    Object.assign(console, { warn: intercept(warn), info: intercept(info) });
    try {
      return await work();
    } finally {
      Object.assign(console, { warn, info });
    }
  });
  queue = result.catch(() => {});
  return result;
}

function answerOf(field: Annotation): string {
  const { fieldValue, password, exportValue, options } = field;
  if (field.checkBox) return checkBox(!!fieldValue && fieldValue === exportValue);
  const shown = (value: string): string =>
    options?.find((option) => option.exportValue === value)?.displayValue ?? value;
  return password ? "" : [fieldValue ?? []].flat().map(shown).join(", ");
}

function annotationText(annotation: Annotation): string {
  const { subtype, fieldName, alternativeText, contentsObj, titleObj } = annotation;
  if (subtype === "Widget") {
    const answer = answerOf(annotation);
    return answer && quote(`Field ${alternativeText || fieldName}: ${answer}`);
  }
  if (subtype === "Popup" || subtype === "Link" || !contentsObj?.str.trim()) return "";
  const author = titleObj?.str ? ` by ${titleObj.str}` : "";
  return quote(`Comment${author}: ${contentsObj.str.replace(/\r\n?/g, "\n")}`);
}

/** Returns the lines that a reviewer's strike-out annotation draws. */
function strikeLines({ subtype, quadPoints }: Annotation): [Point, Point][] {
  const numbers = subtype === "StrikeOut" ? [...quadPoints ?? []] : [];
  return Array.from({ length: numbers.length / 8 }, (_, i) => {
    const [left = 0, top = 0, right = 0, , , bottom = 0] = numbers.slice(i * 8);
    const y = bottom + (top - bottom) * 0.47;
    return [[left, y], [right, y]];
  });
}

/** Returns what a page draws, and whether it uses a font for complex formulas. */
async function draw(
  library: typeof Library,
  page: Page,
): Promise<Drawing & { hasFormulas: boolean }> {
  const operations = await page.getOperatorList({ annotationMode: NO_ANNOTATIONS });
  const ids = operations.fnArray.flatMap((operation, i): string[] =>
    operation === library.OPS.dependency ? operations.argsArray[i] : []
  );
  const fonts = new Map<string, PdfFont>();
  let hasFormulas = false;
  for (const id of new Set(ids.filter((id) => FONT_ID.test(id)))) {
    const font = await new Promise<LoadedFont>((resolve) => page.commonObjs.get(id, resolve));
    fonts.set(id, pdfFont(font, library.normalizeUnicode));
    hasFormulas ||= isFormulaFont(font);
  }
  const hasDroppedImages = hasWarning(DROPPED_IMAGE);
  const fontOf = (id: string): PdfFont | undefined => fonts.get(id);
  const drawing = drawingOf(
    { ...operations, view: page.view, fontOf, hasDroppedImages },
    library.OPS,
  );
  return { ...drawing, hasFormulas };
}

function isScan(
  { glyphs, pictures, shapes }: Drawing,
  [left = 0, bottom = 0, right = 0, top = 0]: number[],
): boolean {
  const length = [...glyphs.values()].reduce((sum, { length }) => sum + length, 0);
  const area = pictures.map((corners) => boxAround(corners))
    .reduce((sum, box) => sum + widthOf(box) * heightOf(box), 0);
  if (!length) return area > 0 || shapes > MANY_SHAPES || hasWarning(DROPPED_IMAGE);
  return length < LITTLE_TEXT && area > (right - left) * (top - bottom) * SCAN_SHARE;
}

function isSizeable(corners: Point[]): boolean {
  const box = boxAround(corners);
  return Math.min(widthOf(box), heightOf(box)) >= MIN_PICTURE_SIZE;
}

async function readPage(
  library: typeof Library,
  pdf: Pdf,
  number: number,
  omissions: Set<string>,
): Promise<Part> {
  warnings = [];
  const page = await pdf.getPage(number);
  const drawing = await draw(library, page);
  const [hasBrokenFont, isDamaged] = [hasWarning(BROKEN_FONT), hasWarning(LOST_TEXT)];
  const annotations: Annotation[] = await page.getAnnotations();
  if (annotations.some(({ subtype }) => subtype === "FileAttachment")) omissions.add(OBJECTS);
  page.cleanup();
  const mayBeScan = isScan(drawing, page.view);
  const body = pageText({
    ...drawing,
    lines: [...drawing.lines, ...annotations.flatMap(strikeLines)],
    pictures: drawing.glyphs.size ? drawing.pictures.filter(isSizeable) : [],
  });
  const unmapped = body.match(UNMAPPED)?.length ?? 0;
  const flaw = hasBrokenFont || unmapped * 10 > body.length
    ? FLAWS.unmapped
    : isDamaged
    ? FLAWS.damaged
    : mayBeScan
    ? FLAWS.scan
    : drawing.hasFormulas
    ? FLAWS.formulas
    : undefined;
  // An invisible code could change a value, as it would for the µ in "5 µg".
  const text = flaw === FLAWS.unmapped ? body : body.replace(UNMAPPED, "\ufffd");
  return { number, flaw, text: blocks([text, ...new Set(annotations.map(annotationText))]) };
}

async function readPages(
  library: typeof Library,
  pdf: Pdf,
  bytes: ByteSource,
  [first, last]: [number, number],
): Promise<Extract> {
  const omissions = new Set<string>();
  const parts: Part[] = [];
  for (let number = first; number <= Math.min(last, pdf.numPages); number++) {
    const broken = (): Part => ({ number, text: "", flaw: FLAWS.unreadable });
    parts.push(await readPage(library, pdf, number, omissions).catch(broken));
    // An empty read throws if the job has been abandoned, which stops this loop.
    if (number % 16 === 0) await bytes.read(0, 0);
  }
  const attachments = await pdf.getAttachments().catch(() => null);
  if (attachments) omissions.add(OBJECTS);
  if (Object((await pdf.getMetadata()).info).IsXFAPresent) omissions.add(XFA);
  return { unit: "page", parts, total: pdf.numPages, omissions: [...omissions] };
}

export async function pdfText(
  bytes: ByteSource,
  pages: [first: number, last: number] = [1, Infinity],
): Promise<Extract> {
  const library = await import("./pdfjs_library.ts");
  // Copy the bytes, because pdf.js takes ownership of the buffer.
  const data = (await bytes.read(0, bytes.size)).slice();
  return await captureWarnings(async () => {
    const task = library.getDocument({
      data,
      verbosity: library.VerbosityLevel.INFOS,
      BinaryDataFactory: BuiltInData,
      // Only the positions of images are needed, so have pdf.js drop them instead of decoding them.
      maxImageSize: 1,
      disableFontFace: true,
      useSystemFonts: true,
      useWasm: false,
      useWorkerFetch: false,
    });
    try {
      return await readPages(library, await task.promise, bytes, pages);
    } catch (error) {
      throw Object(error).name === "PasswordException" ? needsPassword() : error;
    } finally {
      await task.destroy();
    }
  });
}
