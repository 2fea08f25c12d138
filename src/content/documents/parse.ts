// The parser jobs. Each loads its parser lazily, and only ever throws a `BridgeError`.

import { BridgeError, providerError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { ByteSource } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { decodeWindow, formatFor } from "../decode.ts";
import { SNIFF_BYTES } from "../encoding.ts";
import type { Kind } from "../kinds.ts";
import { damaged, type Extract } from "./extract.ts";
import { resolveMarks } from "./formatting.ts";
import type { PointerOptions, Selected } from "./json_pointer.ts";
import type { Sheet, SheetOptions } from "./sheets/sheets.ts";
import type { RowRange, RowRangeOptions } from "./parquet/read.ts";

export interface TextOptions {
  kind: Kind;
  /** The pages that are needed. Only the PDF parser skips the others. */
  pages?: [first: number, last: number];
  /** The encoding that the caller requested. */
  encoding?: string;
  /** The provider's `encoding`. */
  fallback?: string;
}

type Encodings = Pick<TextOptions, "encoding" | "fallback">;

/** Checks for a supported encoding other than UTF-8 and UTF-16. */
function isLegacyEncoding(label: string | undefined): boolean {
  if (!label || /^utf-?8$/i.test(label)) return false;
  try {
    return !/^(utf-16|iso-2022)/.test(new TextDecoder(label).encoding);
  } catch {
    return false;
  }
}

async function decodeSource(
  bytes: ByteSource,
  { encoding, fallback }: Encodings,
  declared?: (head: Uint8Array) => string | undefined,
): Promise<string> {
  const all = await bytes.read(0, bytes.size);
  const head = all.subarray(0, SNIFF_BYTES);
  // Pages are often re-saved as UTF-8 with a stale declaration, so treat that only as a fallback.
  const other = [encoding, declared?.(head), fallback].find(isLegacyEncoding);
  const format = formatFor(head, head.length === all.length, encoding, other ?? fallback);
  const decoded = decodeWindow(all.subarray(format.start), format.encoding, true, other);
  if (decoded) return decoded.text;
  throw providerError(
    "The file cannot be decoded as text",
    "Pass the correct encoding. Read the file without view to see the likely ones.",
  );
}

async function extract(bytes: ByteSource, options: TextOptions): Promise<Extract> {
  switch (options.kind) {
    case "pdf":
      return (await import("./pdf/pdf.ts")).pdfText(bytes, options.pages);
    case "docx":
      return (await import("./office/docx.ts")).docxText(bytes);
    case "pptx":
      return (await import("./office/pptx.ts")).pptxText(bytes);
    case "odt":
      return (await import("./opendocument/documents.ts")).odtText(bytes);
    case "odp":
      return (await import("./opendocument/documents.ts")).odpText(bytes);
    case "xlsx":
    case "xls":
    case "ods":
      return (await import("./sheets/sheets.ts")).workbookText(bytes);
    case "mail":
      return (await import("./mail.ts")).mailText(await bytes.read(0, bytes.size));
    case "notebook":
      return (await import("./notebook.ts")).notebookText(await decodeSource(bytes, options));
    default: {
      const { declaredEncoding, htmlText } = await import("./html/html.ts");
      return htmlText(await decodeSource(bytes, options, declaredEncoding));
    }
  }
}

async function text(bytes: ByteSource, options: TextOptions): Promise<Extract> {
  const { parts, ...rest } = await extract(bytes, options);
  return { ...rest, parts: parts.map((part) => ({ ...part, text: resolveMarks(part.text) })) };
}

const JOBS = {
  text,
  sheet: async (bytes: ByteSource, options: SheetOptions): Promise<Sheet> =>
    (await import("./sheets/sheets.ts")).sheetRows(bytes, options),
  json: async (bytes: ByteSource, options: PointerOptions & Encodings): Promise<Selected> =>
    (await import("./json_pointer.ts")).selectJson(await decodeSource(bytes, options), options),
  sheets: async (bytes: ByteSource, _: object): Promise<JsonObject> =>
    (await import("./sheets/sheets.ts")).workbookOutline(bytes),
  parquet: async (bytes: ByteSource, options: RowRangeOptions): Promise<RowRange> =>
    (await import("./parquet/read.ts")).parquetRows(bytes, options),
};

export type ParseJob = keyof typeof JOBS;
export type Options<J extends ParseJob> = Parameters<typeof JOBS[J]>[1];
export type Result<J extends ParseJob> = Awaited<ReturnType<typeof JOBS[J]>>;

export async function parse<J extends ParseJob>(
  job: J,
  bytes: ByteSource,
  options: Options<J>,
): Promise<Result<J>> {
  try {
    return await JOBS[job](bytes, options as never) as Result<J>;
  } catch (error) {
    throw error instanceof BridgeError ? error : damaged(messageOf(error).slice(0, 200));
  }
}
