// The pipe protocol between Bridge's processes: JSON lines for messages, and frames (a 4-byte
// length, then the body) for raw bytes.
//
// A parent first sends its child the job as one line, and keeps the pipe open for as long as the
// child should run. EOF is therefore never mistaken for the end of a message or of the input.

import { concat, utf8 } from "../content/bytes.ts";

const HEADER_BYTES = 4;
const LINE_FEED = 10;

/** Handles a stream's next chunk. The chunk's memory may be reused as soon as this returns. */
export type OnChunk = (chunk: Uint8Array) => void;

/** Calls `take` with each chunk as it arrives, and resolves when the stream ends. */
export type Listen = (take: OnChunk) => Promise<void>;

export function jsonLine(message: object): Uint8Array {
  return utf8(`${JSON.stringify(message)}\n`);
}

/** Reads the first line and the rest of its chunk. Returns undefined if the stream ends first. */
export async function firstLine(
  chunks: AsyncIterable<Uint8Array>,
): Promise<{ line: string; rest: Uint8Array } | undefined> {
  const parts: Uint8Array[] = [];
  for await (const chunk of chunks) {
    const end = chunk.indexOf(LINE_FEED);
    parts.push(end < 0 ? chunk : chunk.subarray(0, end));
    if (end < 0) continue;
    return { line: new TextDecoder().decode(concat(parts)), rest: chunk.subarray(end + 1) };
  }
}

/** Calls `take` with each complete line. For a line over `limit` bytes, calls `tooLong`. */
export function splitLines(
  take: (line: string) => void,
  limit = Infinity,
  tooLong?: () => void,
): OnChunk {
  const decoder = new TextDecoder();
  let pending: Uint8Array[] = [];
  let size = 0;
  return (chunk) => {
    for (let start = 0; start < chunk.length;) {
      const end = chunk.indexOf(LINE_FEED, start);
      const part = chunk.subarray(start, end < 0 ? chunk.length : end);
      const fits = (size += part.length) <= limit;
      if (end < 0) return void (fits && pending.push(part.slice()));
      const line = fits && decoder.decode(pending.length ? concat([...pending, part]) : part);
      pending = [];
      size = 0;
      start = end + 1;
      if (line === false) tooLong?.();
      else take(line);
    }
  };
}

export function frame(body: Uint8Array): Uint8Array {
  const whole = new Uint8Array(HEADER_BYTES + body.length);
  new DataView(whole.buffer).setUint32(0, body.length);
  whole.set(body, HEADER_BYTES);
  return whole;
}

/** Calls `take` with the body of each complete frame. */
export function splitFrames(take: OnChunk): OnChunk {
  let pending: Uint8Array[] = [];
  let size = 0;
  let needed = HEADER_BYTES;
  return (chunk) => {
    if ((size += chunk.length) < needed) return void pending.push(chunk.slice());
    let rest = pending.length ? concat([...pending, chunk]) : chunk;
    while (true) {
      needed = rest.length < HEADER_BYTES
        ? HEADER_BYTES
        : HEADER_BYTES + new DataView(rest.buffer, rest.byteOffset).getUint32(0);
      if (rest.length < needed) break;
      take(rest.subarray(HEADER_BYTES, needed));
      rest = rest.subarray(needed);
    }
    pending = rest.length ? [rest.slice()] : [];
    size = rest.length;
  };
}
