// Exposes the uncompressed content of a gzip file as a `ByteSource`, in bounded memory.

import { createGunzip } from "node:zlib";
import type { ByteSource, Call } from "../contract/provider.ts";
import { concat } from "./bytes.ts";
import { damaged } from "./documents/extract.ts";

const CHUNK_BYTES = 256 * 1024;
// How much earlier output is retained. Seeking further back restarts the decompression.
const RETAINED_BYTES = 8 * 1024 * 1024;

/** `size` is `Infinity` until a read reaches the end. A read past the end returns fewer bytes. */
export interface GzipSource extends ByteSource {
  /** Reads to the end, so that `size` is known. */
  measure(): Promise<void>;
  close(): Promise<void>;
}

/** Decompresses every gzip member. `DecompressionStream` would stop after the first. */
async function* decompress(compressed: ByteSource): AsyncGenerator<Uint8Array> {
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
  async function feed(): Promise<void> {
    for (let offset = 0; offset < compressed.size && !gunzip.destroyed; offset += CHUNK_BYTES) {
      const chunk = await compressed.read(offset, Math.min(CHUNK_BYTES, compressed.size - offset));
      await new Promise((resolve) => gunzip.write(chunk, resolve));
    }
    gunzip.end();
  }
  feed().catch((error) => gunzip.destroy(error));
  try {
    yield* gunzip;
  } catch (error) {
    const { code, message } = Object(error);
    if (!String(code).startsWith("Z_")) throw error;
    throw damaged(message);
  }
}

export function openGzip(compressed: ByteSource, { signal }: Pick<Call, "signal">): GzipSource {
  let chunks = decompress(compressed);
  // The uncompressed bytes from `start` to `end`.
  let cache: Uint8Array[] = [];
  let [start, end, size] = [0, 0, Infinity];

  /**
   * Buffers the range. Reads at least one byte more, so that `size` is known after a read that ends
   * exactly at the end of the content.
   */
  async function bufferRange(from: number, to: number): Promise<void> {
    if (from < start) {
      await chunks.return(undefined);
      [chunks, cache, start, end] = [decompress(compressed), [], 0, 0];
    }
    while (end <= to && end < size) {
      signal.throwIfAborted();
      const { done, value } = await chunks.next();
      if (done) size = end;
      else end += cache[cache.push(value) - 1]!.length;
      while (cache.length && start + cache[0]!.length <= Math.min(from, end) - RETAINED_BYTES) {
        start += cache.shift()!.length;
      }
    }
  }

  return {
    get size(): number {
      return size;
    },
    async read(offset, length): Promise<Uint8Array> {
      await bufferRange(offset, offset + length);
      let at = start;
      return concat(cache.map((chunk) => {
        const from = offset - at;
        at += chunk.length;
        return chunk.subarray(Math.max(0, from), Math.max(0, from + length));
      }));
    },
    measure: () => bufferRange(Infinity, Infinity),
    close: async () => void await chunks.return(undefined),
  };
}
