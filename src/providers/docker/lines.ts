// Joins a log's frames into lines of plain text.

import {
  joinPieces,
  type LogLine,
  type Piece,
  rawPieces,
  TIMESTAMP,
} from "../../kit/logs/lines.ts";
import { frames } from "./frames.ts";

const INNER_TIMESTAMP = new RegExp(`.${TIMESTAMP.source.slice(1)}`, "s");
const CAVEAT = "Podman may have inserted timestamps inside some lines, even within a word. " +
  "To remove them, let Bridge reach /libpod/containers/<id>/logs over TCP.";

async function* framedPieces(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Piece[]> {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  // Per-stream decoders that buffer a character split across frames.
  const decoders = new Map<number, TextDecoder>();
  for await (const batch of frames(chunks)) {
    yield batch.map(({ stream, payload }) => {
      const ends = payload.at(-1) === 10;
      if (ends && !decoders.has(stream)) return { stream, text: decoder.decode(payload) };
      const own = decoders.get(stream) ?? new TextDecoder("utf-8", { ignoreBOM: true });
      if (ends) decoders.delete(stream);
      else decoders.set(stream, own);
      const stamp = TIMESTAMP.exec(decoder.decode(payload.subarray(0, 40)))?.[0] ?? "";
      return { stream, text: stamp + own.decode(payload.subarray(stamp.length), { stream: true }) };
    });
  }
}

/** Flags a line with an inner timestamp, which could be from Podman or from the container. */
export function flagInnerTimestamp(line: LogLine): LogLine {
  return INNER_TIMESTAMP.test(line.text) ? { ...line, caveat: CAVEAT } : line;
}

/** Parses a log that was requested with timestamps into plain-text lines. */
export function logLines(
  chunks: AsyncIterable<Uint8Array>,
  tty: boolean,
  framed: boolean = !tty,
): AsyncGenerator<LogLine[]> {
  return joinPieces(framed ? framedPieces(chunks) : rawPieces(chunks), { tty, framed });
}
