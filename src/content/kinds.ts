// Identifies document and table formats, and the views that each supports.

import type { View } from "../contract/values.ts";

export type Kind =
  | "pdf"
  | "docx"
  | "pptx"
  | "xlsx"
  | "xls"
  | "odt"
  | "odp"
  | "ods"
  | "mail"
  | "html"
  | "notebook"
  | "csv"
  | "jsonl"
  | "parquet"
  | "gzip";

interface KindInfo {
  /** The format's name in messages. */
  label: string;
  extensions: string;
  views: View[];
  /** The file signature, for binary formats. */
  magic?: RegExp;
}

/** The signature of the OLE container, used by legacy Office files and by encrypted modern ones. */
const OLE = "\xd0\xcf\x11\xe0";
const OFFICE = new RegExp(`^(PK|${OLE})`);

export const KINDS: Record<Kind, KindInfo> = {
  pdf: { label: "PDF", extensions: "pdf", views: ["text"], magic: /%PDF-/ },
  docx: { label: "Word document", extensions: "docx docm dotx", views: ["text"], magic: OFFICE },
  pptx: {
    label: "presentation",
    extensions: "pptx pptm ppsx potx",
    views: ["text"],
    magic: OFFICE,
  },
  xlsx: { label: "workbook", extensions: "xlsx xlsm xltx", views: ["rows", "text"], magic: OFFICE },
  xls: { label: "workbook", extensions: "xls xlt", views: ["rows", "text"], magic: OFFICE },
  odt: { label: "text document", extensions: "odt ott", views: ["text"], magic: /^PK/ },
  odp: { label: "presentation", extensions: "odp otp", views: ["text"], magic: /^PK/ },
  ods: { label: "workbook", extensions: "ods ots", views: ["rows", "text"], magic: /^PK/ },
  mail: { label: "mail message", extensions: "eml", views: ["text"] },
  html: { label: "web page", extensions: "html htm xhtml", views: ["text"] },
  notebook: { label: "notebook", extensions: "ipynb", views: ["text"] },
  csv: { label: "table", extensions: "csv tsv", views: ["rows"] },
  jsonl: { label: "table", extensions: "jsonl ndjson", views: ["rows"] },
  parquet: { label: "Parquet file", extensions: "parquet", views: ["rows"], magic: /^PAR[1E]/ },
  // deno-lint-ignore no-control-regex
  gzip: { label: "gzip file", extensions: "gz", views: ["text"], magic: /^\x1f\x8b/ },
};

const BY_EXTENSION = new Map(
  Object.entries(KINDS).flatMap(([kind, { extensions }]) =>
    extensions.split(" ").map((extension) => [extension, kind as Kind])
  ),
);

const UNDECODED = /^(rtf|msg|do[ct]|pp[st]|xlsb|odg|epub|zip|pages|numbers)$/;
const MAIL_ENCODING =
  /transfer-encoding:\s*(base64|quoted)|=\?[^?]+\?[bq]\?|text\/html|flowed|iso-2022|[^\0-\x7f]/i;

/** The number or date that log rotation adds to a name, as in `a.csv.2`. */
const ROTATION = /(?<=\.(?:[ct]sv|jsonl?|ndjson|ya?ml))[._-]\d[\d._-]*$/i;

function extensionOf(given: string): string {
  const path = given.replace(ROTATION, "");
  const dot = path.lastIndexOf(".");
  return dot < 0 ? "" : path.slice(dot + 1).toLowerCase();
}

function startOf(head: Uint8Array, length: number): string {
  return String.fromCharCode(...head.subarray(0, length));
}

export function kindByName(path: string): Kind | undefined {
  return BY_EXTENSION.get(extensionOf(path));
}

/** A format that is read as stored, unless `part` selects a value in it. */
export type DataFormat = "json" | "yaml";

export function dataFormatByName(path: string): DataFormat | undefined {
  const extension = extensionOf(withoutGz(path));
  return /^ya?ml$/.test(extension)
    ? "yaml"
    : /^((geo)?json|har)$/.test(extension)
    ? "json"
    : undefined;
}

export function isMarkdown(path: string): boolean {
  return /\.(md|markdown)$/i.test(path);
}

export function hasView(kind: Kind | undefined, view: View): boolean {
  return !!kind && KINDS[kind].views.includes(view);
}

/** Checks, by name, whether a file may have text that differs from its stored bytes. */
export function hasEncodedText(path: string): boolean {
  return hasView(kindByName(path), "text") || !!undecodedFormat(path);
}

export function isWorkbook(kind: string | undefined): boolean {
  return kind === "xlsx" || kind === "xls" || kind === "ods";
}

/**
 * Returns a file's kind from its name and first bytes. A binary format must have its signature, so
 * a Git LFS pointer named `a.pdf`, for example, is treated as text.
 */
export function kindOf(path: string, head: Uint8Array): Kind | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b && head[2] === 8) return "gzip";
  if (head[0] === 0x25 && /^%PDF-\d/.test(startOf(head, 6))) return "pdf";
  const kind = kindByName(path);
  const magic = kind && KINDS[kind].magic;
  return !magic || magic.test(startOf(head, 1024)) ? kind : undefined;
}

/** Checks whether the kind is a binary format. */
export function isBinaryKind(kind: Kind | undefined): boolean {
  return !!kind && !!KINDS[kind].magic;
}

export function isOle(head: Uint8Array): boolean {
  return startOf(head, OLE.length) === OLE;
}

/** Returns the name of a file's format, such as DOC, if it holds text that Bridge cannot decode. */
export function undecodedFormat(path: string): string | undefined {
  const extension = extensionOf(withoutGz(path));
  return UNDECODED.test(extension) ? extension.toUpperCase() : undefined;
}

export function isRtf(head: Uint8Array): boolean {
  return startOf(head, 5) === "{\\rtf";
}

/** Checks whether the source of a mail message may spell its text differently from its view. */
export function isEncodedMail(path: string, head: Uint8Array, size: number): boolean {
  return kindByName(path) === "mail" &&
    (size > head.length || MAIL_ENCODING.test(new TextDecoder("latin1").decode(head)));
}

export function withoutGz(path: string): string {
  return path.replace(/\.gz$/i, "");
}

/** Returns a file's views. For a gzip file they are inferred from the name without `.gz`. */
export function viewsOf(kind: Kind, path: string): View[] {
  const inner = kind === "gzip" ? kindByName(withoutGz(path)) : undefined;
  if (!inner) return KINDS[kind].views;
  return isBinaryKind(inner)
    ? KINDS[inner].views
    : [...new Set([...KINDS[inner].views, "text"] as const)];
}

/** Checks whether `text` has a hyphen that PDF extraction may have removed at a line break. */
export function mayLoseHyphen(kind: Kind | undefined, text: string): boolean {
  return kind === "pdf" && /\p{L}-\p{L}/u.test(text);
}
