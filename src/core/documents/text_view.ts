// Returns the `text` view of a file as a reading, which is then paged like any file.

import { memorySource } from "../../content/bytes.ts";
import { formatFor } from "../../content/decode.ts";
import { damaged, findSheet } from "../../content/documents/extract.ts";
import { BINARY } from "../../content/encoding.ts";
import { hasView, kindByName, KINDS, undecodedFormat } from "../../content/kinds.ts";
import { UNDECODED } from "../../content/scan.ts";
import { type BridgeError, invalidValue, unsupported } from "../../contract/errors.ts";
import type { FileReading } from "../../contract/provider.ts";
import { parseRange } from "../read/ranges.ts";
import type { VerbContext } from "../verb_context.ts";
import { type Document, documentFileOf, openDocument } from "./open.ts";
import { type DocumentText, omissionsOf, textOf } from "./text.ts";

export type TextView = Pick<FileReading, "bytes" | "fallbackEncoding" | "metadata">;

export function partNotApplicable(): BridgeError {
  return invalidValue('"part" applies only to pages, slides, sheets, JSON and YAML');
}

function selectParts(
  { unit, parts, total = parts.length }: DocumentText,
  part: string,
): typeof parts {
  if (!unit) throw partNotApplicable();
  if (unit === "sheet") return [findSheet(parts, part)];
  const [first, last] = parseRange(part, "part");
  if (first <= total) return parts.filter(({ number }) => number! >= first && number! <= last);
  throw invalidValue(`"part" is past the end. The last ${unit} is ${total}`);
}

async function parsedView(document: Document, part?: string): Promise<TextView> {
  const isPdf = document.kind === "pdf" && part !== undefined;
  const text = await textOf(document, isPdf ? parseRange(part, "part") : undefined);
  const parts = part === undefined ? text.parts : selectParts(text, part);
  const notice = [...omissionsOf(text, parts), ...text.notices ?? []].join(" ");
  return {
    bytes: memorySource(text.content.subarray(parts[0]?.start, parts.at(-1)?.end)),
    metadata: { content_type: "text/markdown", ...(notice && { notice }) },
  };
}

function noTextView({ kind, name, stored: { path, bytes }, gzip }: Document): BridgeError {
  const named = kindByName(name);
  if (!kind && !gzip && named && KINDS[named].magic) {
    const why = bytes.size ? `it has no ${KINDS[named].label} signature` : "it is empty";
    return damaged(why);
  }
  return unsupported(
    `"${path}" has no text view`,
    kind === "parquet"
      ? "Read it with view rows."
      : undecodedFormat(name)
      ? UNDECODED.suggestion
      : `The ${gzip ? "uncompressed " : ""}file contains NUL bytes. Omit view to read raw bytes.`,
  );
}

/** Returns the text view, or undefined for plain text, whose view is the file itself. */
export async function textView(document: Document, part?: string): Promise<TextView | undefined> {
  const { kind, head, bytes, gzip, name, stored: { encoding, fallback } } = document;
  if (hasView(kind, "text")) return await parsedView(document, part);
  const isBytes =
    formatFor(head, head.length === bytes.size, encoding, fallback).encoding === BINARY;
  const isEmptied = !bytes.size && !gzip && KINDS[kindByName(name) ?? "csv"].magic;
  if (kind === "parquet" || (isBytes && head.includes(0)) || isEmptied) throw noTextView(document);
  if (part !== undefined) throw partNotApplicable();
  return gzip && { bytes, fallbackEncoding: fallback, metadata: { content_type: "text/plain" } };
}

export async function openTextView(
  context: VerbContext,
  path: string,
  file: FileReading,
): Promise<TextView & AsyncDisposable> {
  await using stack = new AsyncDisposableStack();
  const document = stack.use(await openDocument(context, documentFileOf(context.from, path, file)));
  const view = await textView(document) ?? file;
  const open = stack.move();
  return { ...view, [Symbol.asyncDispose]: () => open.disposeAsync() };
}
