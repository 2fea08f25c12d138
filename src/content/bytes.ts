// Helpers for byte arrays and byte streams.

import { tooLarge } from "../contract/limits.ts";
import type { ByteSource } from "../contract/provider.ts";

const encoder = new TextEncoder();

export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text);
}

export function viewOf({ buffer, byteOffset, length }: Uint8Array): DataView {
  return new DataView(buffer, byteOffset, length);
}

export function concat(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

/**
 * Reads a stream into memory.
 *
 * @throws `limit_exceeded`, naming `what`, if the stream is longer than `limit` bytes.
 */
export async function readAll(
  stream: AsyncIterable<Uint8Array>,
  limit: number,
  what: string,
): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    if ((size += chunk.length) > limit) throw tooLarge(what, limit);
    chunks.push(chunk);
  }
  return concat(chunks);
}

/** Wraps in-memory content as a `ByteSource`. */
export function memorySource(content: Uint8Array | string): ByteSource {
  const bytes = typeof content === "string" ? utf8(content) : content;
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

const CHUNK_BYTES = 1024 * 1024;

/** Reads all of a source, in chunks. */
export async function* chunksIn(source: ByteSource): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < source.size; offset += CHUNK_BYTES) {
    yield await source.read(offset, Math.min(CHUNK_BYTES, source.size - offset));
  }
}
