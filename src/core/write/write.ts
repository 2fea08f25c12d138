// The verbs `write` and `delete`, and the rules that keep a write from losing part of a file.

import { detectFormat, startsAsUtf8, wholeFormat, withHead } from "../../content/decode.ts";
import { encodeText } from "../../content/encode.ts";
import { BINARY, encodingName } from "../../content/encoding.ts";
import { unmarkedUtf16 } from "../../content/guess.ts";
import { isPacked, type Kind, kindOf, KINDS } from "../../content/kinds.ts";
import type { DeleteArguments, WriteArguments } from "../../contract/arguments.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { DeleteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import { readAt, type VerbContext } from "../verb_context.ts";
import {
  bounded,
  type Chunks,
  chunksOf,
  fromBase64,
  isStream,
  sniffText,
  transcoded,
} from "./content.ts";
import { isViewVersion, notWrittenBack, unmarked } from "./view_version.ts";

const NO_MARK = new Uint8Array();

/** How text is stored. */
interface Storage {
  encoding: string;
  mark: Uint8Array;
  /** Its start is UTF-8, and only a later part is in `encoding`. */
  mixed?: boolean;
}

/** A file whose bytes are no text, though its view is. */
interface Packed {
  kind: Kind;
}

function target({ path, if_match, dry_run = false }: DeleteArguments): DeleteRequest {
  return { path, ifMatch: unmarked(if_match), dryRun: dry_run };
}

/** How the file now at `path` is stored: "unknown" for text in an encoding that nothing names. */
async function storageOf(
  context: VerbContext,
  path: string,
): Promise<Storage | Packed | "unknown" | undefined> {
  const { call } = context;
  const reading = await readAt(context, path)
    .catch((error) => {
      // The write itself will say what is wrong with the path.
      if (isTransient(error) || Object(error).code === "conflict") throw error;
    });
  if (reading?.kind !== "file") return undefined;
  try {
    const { head, bytes } = await withHead(reading.bytes);
    const kind = kindOf(path, head);
    if (isPacked(kind)) return { kind: kind! };
    const fallback = reading.fallbackEncoding;
    const { encoding, start } = fallback || bytes.size <= LIMITS.editBytes
      ? await wholeFormat(bytes, fallback, call)
      : detectFormat(head, false);
    const mixed = encoding !== "utf-8" && startsAsUtf8(head);
    if (encoding !== BINARY) return { encoding, mark: head.slice(0, start), mixed };
    return !head.includes(0) || unmarkedUtf16(head) ? "unknown" : undefined;
  } finally {
    await reading.bytes.close?.();
  }
}

/** Without a mark, nobody could tell that a file is UTF-16. */
function newStorage(encoding: string): Storage {
  return {
    encoding,
    mark: encoding.startsWith("utf-16") ? encodeText("\ufeff", encoding) : NO_MARK,
  };
}

/** The content in the named encoding, or else in that of the file that it replaces. */
async function fileContent(
  context: VerbContext,
  { path, content, if_match }: WriteArguments,
  named: string | undefined,
): Promise<{ chunks: Chunks; warning?: string }> {
  const given = bounded(chunksOf(content), context.call.signal);
  const converts = named !== undefined && named !== "utf-8";
  const keeps = if_match !== undefined && (converts || !(content instanceof Uint8Array));
  const present = keeps ? await storageOf(context, path) : undefined;
  if (typeof present === "object" && "kind" in present) {
    const { isText, chunks, head } = await sniffText(given);
    // A PDF can be all ASCII.
    if (!converts && (!isText || kindOf("", head) === present.kind)) return { chunks };
    throw notWrittenBack(path, KINDS[present.kind].label);
  }
  const same = typeof present === "object" && present.encoding === named;
  const storage = named && !same ? newStorage(named) : present;
  if (!storage || (storage !== "unknown" && storage.encoding === "utf-8" && !storage.mark.length)) {
    return { chunks: given };
  }
  // Standard input may hold text, or bytes that are in their final form already.
  const { isText, chunks } = isStream(content) && !converts
    ? await sniffText(given)
    : { isText: true, chunks: given };
  if (!isText) return { chunks };
  if (storage !== "unknown") {
    const { encoding, mark, mixed } = storage;
    const warning =
      `The file mixed UTF-8 and ${encoding}. The new text is all stored as ${encoding}.`;
    return { chunks: transcoded(chunks, encoding, mark), ...(mixed && { warning }) };
  }
  const warning = "The file was not UTF-8, but the new text is stored as UTF-8. " +
    "To keep the original encoding, pass it as encoding.";
  return { chunks, warning };
}

export async function write(context: VerbContext, args: WriteArguments): Promise<WriteResult> {
  const { provider, definition: { writesFiles }, call } = context;
  const named = args.encoding === undefined ? undefined : encodingName(args.encoding);
  if (!writesFiles && named && named !== BINARY && named !== "utf-8") {
    throw new BridgeError("invalid_value", '"encoding" must be utf-8 or base64, except for files');
  }
  if (writesFiles && isViewVersion(args.if_match)) {
    throw new BridgeError("conflict", `The version in if_match is from a view of "${args.path}"`, {
      suggestion: "Views are never written back. Use edit, or read the file without view.",
    });
  }
  const { chunks, warning } = writesFiles && named !== BINARY
    ? await fileContent(context, args, named)
    : { chunks: named === BINARY ? fromBase64(chunksOf(args.content)) : chunksOf(args.content) };
  const result = await provider.write(
    { ...target(args), content: bounded(chunks, call.signal), overwrite: args.overwrite ?? false },
    call,
  );
  const { version } = result;
  if (writesFiles && version && !args.dry_run) context.onRead?.({ version, whole: true });
  return warning ? { ...result, warning: `${warning} ${result.warning ?? ""}`.trim() } : result;
}

export async function remove(
  { provider, call }: VerbContext,
  args: DeleteArguments,
): Promise<DeleteResult> {
  return await provider.delete(target(args), call);
}
