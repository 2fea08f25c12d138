// Turns the `content` of a write into the bytes to store.

import { utf8 } from "../../content/bytes.ts";
import { encodeText } from "../../content/encode.ts";
import type { WriteArguments } from "../../contract/arguments.ts";
import { invalidValue } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { abortable } from "../../runtime/waiting.ts";

export type Chunks = AsyncIterable<Uint8Array>;

export function isStream(content: WriteArguments["content"]): content is Chunks {
  return typeof content === "object" && Symbol.asyncIterator in content;
}

export async function* chunksOf(content: WriteArguments["content"]): Chunks {
  if (typeof content === "string") yield encodeText(content, "utf-8");
  else if (content instanceof Uint8Array) yield content;
  else if (isStream(content)) yield* content;
  else yield utf8(JSON.stringify(content));
}

export async function* fromBase64(chunks: Chunks): Chunks {
  const decoder = new TextDecoder("latin1");
  const decode = (text: string): Uint8Array => {
    try {
      return Uint8Array.fromBase64(text);
    } catch {
      throw invalidValue("The content is not valid base64");
    }
  };
  let rest = "";
  for await (const chunk of chunks) {
    const text = rest + decoder.decode(chunk).replace(/\s/g, "");
    const cut = text.length - text.length % 4;
    rest = text.slice(cut);
    yield decode(text.slice(0, cut));
  }
  yield decode(rest);
}

/**
 * Enforces the write size limit and cancellation. It throws instead of ending early, so that a
 * provider cannot mistake partial content for the whole.
 */
export async function* limitContent(chunks: Chunks, signal: AbortSignal): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    for (let size = 0;;) {
      const { done, value } = await abortable(iterator.next(), signal);
      if (done) return;
      if ((size += value.length) > LIMITS.writeBytes) {
        throw tooLarge("The content", LIMITS.writeBytes);
      }
      if (value.length) yield value;
    }
  } finally {
    iterator.return?.().catch(() => {});
  }
}

/**
 * Returns a streaming UTF-8 decoder that returns undefined for invalid bytes. Call it without a
 * chunk to flush it.
 */
function utf8Decoder(): (chunk?: Uint8Array) => string | undefined {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  return (chunk) => orUndefined(() => decoder.decode(chunk, { stream: !!chunk }));
}

/** Detects whether a stream is UTF-8 text, by buffering up to `LIMITS.editBytes` of it. */
export async function sniffText(
  stream: Chunks,
): Promise<{ isText: boolean; chunks: Chunks; head: Uint8Array }> {
  const iterator = stream[Symbol.asyncIterator]();
  const read = utf8Decoder();
  const ahead: Uint8Array[] = [];
  let isText = true;
  for (let size = 0; isText && size < LIMITS.editBytes;) {
    const { done, value } = await iterator.next();
    isText = read(done ? undefined : value)?.includes("\0") === false;
    if (done) break;
    ahead.push(value.slice());
    size += value.length;
  }
  async function* chunks(): Chunks {
    yield* ahead.splice(0);
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { isText, chunks: chunks(), head: ahead[0] ?? new Uint8Array() };
}

/** Converts UTF-8 text to another encoding, prefixed with `bom`. The text's own BOM is dropped. */
export async function* transcode(chunks: Chunks, encoding: string, bom: Uint8Array): Chunks {
  const read = utf8Decoder();
  const convert = (chunk?: Uint8Array): Uint8Array => {
    const text = read(chunk);
    if (text !== undefined) return encodeText(text, encoding);
    throw invalidValue(
      `Content to store as ${encoding} must be UTF-8 text`,
      "To store raw bytes, pass overwrite, and omit if_match and encoding.",
    );
  };
  yield bom;
  for await (const chunk of chunks) yield convert(chunk);
  yield convert();
}
