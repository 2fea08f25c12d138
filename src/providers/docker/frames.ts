// Splits the engine's log stream into its frames.

import { concat } from "../../content/bytes.ts";
import { BridgeError } from "../../contract/errors.ts";

const HEADER = 8;
export const ENGINE_ERROR = 3;
// The engine cuts entries at 16 KiB. A far larger frame means that the stream is something else.
const MAX_FRAME_BYTES = 16 * 1024 * 1024;

export interface LogFrame {
  /** 1 for stdout, 2 for stderr. */
  stream: number;
  payload: Uint8Array;
}

/**
 * The frames of a multiplexed stream, however it is chunked. A header holds the stream's number,
 * three zeros, and the payload's length as a big-endian 32-bit number.
 */
export async function* frames(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<LogFrame[]> {
  let held: Uint8Array[] = [];
  let size = 0;
  let needed = HEADER;
  for await (const chunk of chunks) {
    held.push(chunk);
    if ((size += chunk.length) < needed) continue;
    const bytes = concat(held);
    const view = new DataView(bytes.buffer);
    const batch: LogFrame[] = [];
    let at = 0;
    for (needed = HEADER; at + HEADER <= size; needed = HEADER) {
      const stream = bytes[at]!;
      const length = view.getUint32(at + 4);
      if (stream > ENGINE_ERROR || view.getUint32(at) & 0xffffff || length > MAX_FRAME_BYTES) {
        throw new BridgeError("provider_error", "Docker's log stream is malformed");
      }
      needed = HEADER + length;
      if (at + needed > size) break;
      const payload = bytes.subarray(at + HEADER, at += needed);
      if (stream === ENGINE_ERROR) {
        const why = new TextDecoder().decode(payload.subarray(0, 500)).trim();
        throw new BridgeError("provider_error", `Docker could not read the log: ${why}`);
      }
      batch.push({ stream, payload });
    }
    held = [bytes.subarray(at)];
    size -= at;
    yield batch;
  }
  if (size) {
    throw new BridgeError("provider_error", "Docker's log stream ended in the middle of a frame", {
      reason: "unreachable",
    });
  }
}
