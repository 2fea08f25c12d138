// Splits the engine's log stream into its frames.

import { concat } from "../../content/bytes.ts";
import { providerError, unreachable } from "../../contract/errors.ts";

const HEADER_BYTES = 8;
export const ENGINE_ERROR = 3;
// The engine splits entries at 16 KiB, so a much larger frame means a malformed stream.
const MAX_FRAME_BYTES = 16 * 1024 * 1024;

export interface LogFrame {
  /** 1 for stdout, 2 for stderr. */
  stream: number;
  payload: Uint8Array;
}

/**
 * Parses a multiplexed stream into frames, regardless of chunk boundaries. A header contains the
 * stream number, three zero bytes, and the payload length as a big-endian 32-bit integer.
 */
export async function* frames(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<LogFrame[]> {
  let buffered: Uint8Array[] = [];
  let size = 0;
  let needed = HEADER_BYTES;
  for await (const chunk of chunks) {
    buffered.push(chunk);
    if ((size += chunk.length) < needed) continue;
    const bytes = concat(buffered);
    const view = new DataView(bytes.buffer);
    const batch: LogFrame[] = [];
    let at = 0;
    for (needed = HEADER_BYTES; at + HEADER_BYTES <= size; needed = HEADER_BYTES) {
      const stream = bytes[at]!;
      const length = view.getUint32(at + 4);
      if (stream > ENGINE_ERROR || view.getUint32(at) & 0xffffff || length > MAX_FRAME_BYTES) {
        throw providerError("Docker's log stream is malformed");
      }
      needed = HEADER_BYTES + length;
      if (at + needed > size) break;
      const payload = bytes.subarray(at + HEADER_BYTES, at += needed);
      if (stream === ENGINE_ERROR) {
        const why = new TextDecoder().decode(payload.subarray(0, 500)).trim();
        throw providerError(`Docker could not read the log: ${why}`);
      }
      batch.push({ stream, payload });
    }
    buffered = [bytes.subarray(at)];
    size -= at;
    yield batch;
  }
  if (size) throw unreachable("Docker's log stream ended in the middle of a frame");
}
