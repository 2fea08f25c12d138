// Converts a PDF's pages to Markdown, with form values and comments, and reports missing text.

import type { ByteSource } from "../../../contract/provider.ts";
import { type Extract, needsPassword, OBJECTS, type Part } from "../extract.ts";
import { blocks, quote } from "../markdown.ts";
import { pageText } from "./layout.ts";
import type * as Library from "./pdfjs_library.ts";
import type { TextItem } from "./pieces.ts";

// A page with fewer characters than `LITTLE_TEXT` is checked for an image over `SCAN_PIXELS`.
const LITTLE_TEXT = 200;
const SCAN_PIXELS = 250_000;
const MANY_STROKES = 50;
const UNMAPPED = /[\p{Cc}\p{Co}\ufffd]/gu;
const LOST_TEXT =
  /getTextContent|Invalid stream|flate stream|Unterminated|Filter .* not supported|loadFont|Font .* not available/;

const XFA = "The PDF contains an XFA form, whose content is omitted.";

type Pdf = Awaited<ReturnType<typeof Library.getDocument>["promise"]>;

interface Annotation {
  subtype: string;
  fieldName?: string;
  alternativeText?: string;
  fieldValue?: string | string[] | null;
  password?: boolean;
  contentsObj?: { str: string };
  titleObj?: { str: string };
}

/** The pdf.js warnings for the current page. It reports damage only by logging, then continues. */
let warnings: string[] = [];
let queue: Promise<unknown> = Promise.resolve();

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

/** Rejects the requests of pdf.js for font data that is not embedded in the file. */
class NoExternalData {
  fetch({ kind }: { kind: string }): Promise<never> {
    return Promise.reject(new Error(`Bridge has no ${kind}`));
  }
}

function annotationText(annotation: Annotation): string {
  const { subtype, fieldName, alternativeText, fieldValue, password, contentsObj, titleObj } =
    annotation;
  if (subtype === "Widget") {
    const value = password ? "" : [fieldValue ?? []].flat().join(", ");
    return value && quote(`Field ${alternativeText || fieldName}: ${value}`);
  }
  if (subtype === "Popup" || subtype === "Link" || !contentsObj?.str.trim()) return "";
  const author = titleObj?.str ? ` by ${titleObj.str}` : "";
  return quote(`Comment${author}: ${contentsObj.str.replace(/\r\n?/g, "\n")}`);
}

async function readPage(pdf: Pdf, number: number, omissions: Set<string>): Promise<Part> {
  warnings = [];
  const page = await pdf.getPage(number);
  const { items, styles } = await page.getTextContent();
  const textItems = items.filter((item): item is typeof item & TextItem => "str" in item);
  const body = pageText(textItems);
  const unmapped = body.replaceAll("\n", "").match(UNMAPPED)?.length ?? 0;
  let flaw: string | undefined;
  if (warnings.some((warning) => /cMap/i.test(warning)) || unmapped * 10 > body.length) {
    flaw = "some text is in a font whose letters cannot be told";
  } else if (warnings.some((warning) => LOST_TEXT.test(warning))) {
    flaw = "damage may have cost some text";
  } else if (body.length < LITTLE_TEXT) {
    const { fnArray } = await page.getOperatorList();
    const isScan = warnings.some((warning) => warning.includes("maximum allowed size"));
    if (isScan || (!body && fnArray.length > (Object.keys(styles).length ? MANY_STROKES : 2))) {
      flaw = "there is a picture with little or no text, as in a scan, and Bridge has no OCR";
    }
  }
  const annotations: Annotation[] = await page.getAnnotations();
  if (annotations.some(({ subtype }) => subtype === "FileAttachment")) omissions.add(OBJECTS);
  page.cleanup();
  return { number, flaw, text: blocks([body, ...new Set(annotations.map(annotationText))]) };
}

async function readPages(
  pdf: Pdf,
  bytes: ByteSource,
  [first, last]: [number, number],
): Promise<Extract> {
  const omissions = new Set<string>();
  const parts: Part[] = [];
  for (let number = first; number <= Math.min(last, pdf.numPages); number++) {
    const broken = (): Part => ({ number, text: "", flaw: "damage has cost all the text" });
    parts.push(await readPage(pdf, number, omissions).catch(broken));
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
  const { getDocument, VerbosityLevel } = await import("./pdfjs_library.ts");
  // Copy the bytes, because pdf.js takes ownership of the buffer.
  const data = (await bytes.read(0, bytes.size)).slice();
  return await captureWarnings(async () => {
    const task = getDocument({
      data,
      verbosity: VerbosityLevel.INFOS,
      BinaryDataFactory: NoExternalData,
      maxImageSize: SCAN_PIXELS,
      disableFontFace: true,
      useSystemFonts: true,
      useWasm: false,
      useWorkerFetch: false,
    });
    try {
      return await readPages(await task.promise, bytes, pages);
    } catch (error) {
      throw Object(error).name === "PasswordException" ? needsPassword() : error;
    } finally {
      await task.destroy();
    }
  });
}
