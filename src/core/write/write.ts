// The verbs `write`, `move` and `delete`, and the rules that keep a write from losing part of a file.

import { detectFormat, startsAsUtf8, wholeFormat, withHead } from "../../content/decode.ts";
import { encodeText } from "../../content/encode.ts";
import { BINARY, encodingName } from "../../content/encoding.ts";
import { guessUtf16 } from "../../content/guess.ts";
import { isBinaryKind, type Kind, kindOf, KINDS } from "../../content/kinds.ts";
import type { DeleteArguments, MoveArguments, WriteArguments } from "../../contract/arguments.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { LIMITS } from "../../contract/limits.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { DeleteRequest } from "../../contract/provider.ts";
import type { DeleteResult, MoveResult, WriteResult } from "../../contract/values.ts";
import { readAt, type VerbContext } from "../verb_context.ts";
import {
  type Chunks,
  chunksOf,
  fromBase64,
  isStream,
  limitContent,
  sniffText,
  transcode,
} from "./content.ts";
import { cannotWriteText, fileVersion, isViewVersion } from "./view_version.ts";

const NO_BOM = new Uint8Array();

/** How text is stored. */
interface Storage {
  encoding: string;
  bom: Uint8Array;
  /** Whether the file starts as UTF-8, and only a later part is in `encoding`. */
  mixed?: boolean;
}

/** A binary document, which is text only in its view. */
interface Packed {
  kind: Kind;
}

function target({ path, if_match, dry_run = false }: DeleteArguments): DeleteRequest {
  return { path, ifMatch: fileVersion(if_match), dryRun: dry_run };
}

/** Detects how the existing file is stored. Returns "unknown" for text in an unknown encoding. */
async function storageOf(
  context: VerbContext,
  path: string,
): Promise<Storage | Packed | "unknown" | undefined> {
  const { call } = context;
  const reading = await readAt(context, path)
    .catch((error) => {
      // For other errors, let the write report what is wrong with the path.
      if (isTransient(error) || Object(error).code === "conflict") throw error;
    });
  if (reading?.kind !== "file") return undefined;
  try {
    const { head, bytes } = await withHead(reading.bytes);
    const kind = kindOf(path, head);
    if (isBinaryKind(kind)) return { kind: kind! };
    const fallback = reading.fallbackEncoding;
    const { encoding, start } = fallback || bytes.size <= LIMITS.editBytes
      ? await wholeFormat(bytes, fallback, call)
      : detectFormat(head, false);
    const mixed = encoding !== "utf-8" && startsAsUtf8(head);
    if (encoding !== BINARY) return { encoding, bom: head.slice(0, start), mixed };
    return !head.includes(0) || guessUtf16(head) ? "unknown" : undefined;
  } finally {
    await reading.bytes.close?.();
  }
}

/** Returns the storage for an explicit encoding. UTF-16 gets a BOM, so that it can be detected. */
function newStorage(encoding: string): Storage {
  return {
    encoding,
    bom: encoding.startsWith("utf-16") ? encodeText("\ufeff", encoding) : NO_BOM,
  };
}

/** Encodes the content in the requested encoding, or else in that of the file that it replaces. */
async function fileContent(
  context: VerbContext,
  { path, content, if_match }: WriteArguments,
  requested: string | undefined,
): Promise<{ chunks: Chunks; warning?: string }> {
  const given = limitContent(chunksOf(content), context.call.signal);
  const converts = requested !== undefined && requested !== "utf-8";
  const keeps = if_match !== undefined && (converts || !(content instanceof Uint8Array));
  const existing = keeps ? await storageOf(context, path) : undefined;
  if (typeof existing === "object" && "kind" in existing) {
    const { isText, chunks, head } = await sniffText(given);
    // A PDF can be all ASCII.
    if (!converts && (!isText || kindOf("", head) === existing.kind)) return { chunks };
    throw cannotWriteText(path, KINDS[existing.kind].label);
  }
  const same = typeof existing === "object" && existing.encoding === requested;
  const storage = requested && !same ? newStorage(requested) : existing;
  if (!storage || (storage !== "unknown" && storage.encoding === "utf-8" && !storage.bom.length)) {
    return { chunks: given };
  }
  // Standard input may contain text, or bytes that are already encoded.
  const { isText, chunks } = isStream(content) && !converts
    ? await sniffText(given)
    : { isText: true, chunks: given };
  if (!isText) return { chunks };
  if (storage !== "unknown") {
    const { encoding, bom, mixed } = storage;
    const warning =
      `The file mixed UTF-8 and ${encoding}. The new text is all stored as ${encoding}.`;
    return { chunks: transcode(chunks, encoding, bom), ...(mixed && { warning }) };
  }
  const warning = "The file was not UTF-8, but the new text is stored as UTF-8. " +
    "To keep the original encoding, pass it as encoding.";
  return { chunks, warning };
}

export async function write(context: VerbContext, args: WriteArguments): Promise<WriteResult> {
  const { provider, definition: { writesFiles }, call } = context;
  const requested = args.encoding === undefined ? undefined : encodingName(args.encoding);
  if (!writesFiles && requested && requested !== BINARY && requested !== "utf-8") {
    throw invalidValue('"encoding" must be utf-8 or base64, except for files');
  }
  if (writesFiles && isViewVersion(args.if_match)) {
    throw new BridgeError("conflict", `The version in if_match is from a view of "${args.path}"`, {
      suggestion: "Views are never written back. Use edit, or read the file without view.",
    });
  }
  const given = chunksOf(args.content);
  const { chunks, warning } = writesFiles && requested !== BINARY
    ? await fileContent(context, args, requested)
    : { chunks: requested === BINARY ? fromBase64(given) : given };
  const content = limitContent(chunks, call.signal);
  const { overwrite = false } = args;
  const result = await provider.write({ ...target(args), content, overwrite }, call);
  const { version } = result;
  if (writesFiles && version && !args.dry_run) context.onRead?.({ version, whole: true });
  return warning ? { ...result, warning: joinNotices(warning, result.warning) } : result;
}

export async function move(
  { provider, call }: VerbContext,
  args: MoveArguments,
): Promise<MoveResult> {
  const { to, overwrite = false } = args;
  return await provider.move({ ...target(args), to, overwrite }, call);
}

export async function remove(
  { provider, call }: VerbContext,
  args: DeleteArguments,
): Promise<DeleteResult> {
  return await provider.delete(target(args), call);
}
