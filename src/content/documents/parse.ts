// The jobs that parsers do. Each loads its parser, and fails only with an error of Bridge's.

import { BridgeError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { ByteSource } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { decodeWindow, formatFor } from "../decode.ts";
import { SNIFF_BYTES } from "../encoding.ts";
import type { Kind } from "../kinds.ts";
import { damaged, type Extract } from "./extract.ts";
import type { Sheet } from "./office/xlsx.ts";
import type { Run, RunWanted } from "./parquet/read.ts";

export interface TextWanted {
  kind: Kind;
  /** A hint. Only a PDF's other pages are left out. */
  pages?: [first: number, last: number];
  /** The caller's. */
  encoding?: string;
  /** The provider's. */
  fallback?: string;
}

function isKnown(encoding: string | undefined): boolean {
  try {
    return !!encoding && !/^(utf-16|iso-2022)/.test(new TextDecoder(encoding).encoding);
  } catch {
    return false;
  }
}

async function sourceOf(
  bytes: ByteSource,
  { encoding, fallback }: TextWanted,
  declared?: (head: Uint8Array) => string | undefined,
): Promise<string> {
  const all = await bytes.read(0, bytes.size);
  const head = all.subarray(0, SNIFF_BYTES);
  const own = declared?.(head);
  // Pages are often saved as UTF-8 with their old declaration, so that counts only as a fallback.
  const other = [encoding, own, fallback].find((name) => isKnown(name) && !/^utf-?8$/i.test(name!));
  const format = formatFor(head, head.length === all.length, encoding, other ?? fallback);
  const decoded = decodeWindow(all.subarray(format.start), format.encoding, true, other);
  if (decoded) return decoded.text;
  throw new BridgeError("provider_error", "The file cannot be decoded as text", {
    suggestion: "Pass the correct encoding. Read the file without view to see the likely ones.",
  });
}

async function text(bytes: ByteSource, wanted: TextWanted): Promise<Extract> {
  switch (wanted.kind) {
    case "pdf":
      return (await import("./pdf/pdf.ts")).pdfText(bytes, wanted.pages);
    case "docx":
      return (await import("./office/docx.ts")).docxText(bytes);
    case "pptx":
      return (await import("./office/pptx.ts")).pptxText(bytes);
    case "xlsx":
      return (await import("./office/xlsx.ts")).xlsxText(bytes);
    case "notebook":
      return (await import("./notebook.ts")).notebookText(await sourceOf(bytes, wanted));
    default: {
      const { declaredEncoding, htmlText } = await import("./html.ts");
      return htmlText(await sourceOf(bytes, wanted, declaredEncoding));
    }
  }
}

const JOBS = {
  text,
  sheet: async (bytes: ByteSource, { name }: { name?: string }): Promise<Sheet> =>
    (await import("./office/xlsx.ts")).xlsxSheet(bytes, name),
  sheets: async (bytes: ByteSource, _: object): Promise<Json> =>
    (await import("./office/xlsx.ts")).xlsxOutline(bytes),
  parquet: async (bytes: ByteSource, wanted: RunWanted): Promise<Run> =>
    (await import("./parquet/read.ts")).parquetRun(bytes, wanted),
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
