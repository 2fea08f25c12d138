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
const STAMPED = "Podman may have inserted timestamps inside some lines, even within a word. " +
  "To remove them, let Bridge reach /libpod/containers/<id>/logs over TCP.";

async function* framedPieces(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Piece[]> {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  // The start of a character that the engine has cut in two, by stream.
  const cut = new Map<number, TextDecoder>();
  for await (const batch of frames(chunks)) {
    yield batch.map(({ stream, payload }) => {
      const ends = payload.at(-1) === 10;
      if (ends && !cut.has(stream)) return { stream, text: decoder.decode(payload) };
      const own = cut.get(stream) ?? new TextDecoder("utf-8", { ignoreBOM: true });
      if (ends) cut.delete(stream);
      else cut.set(stream, own);
      const stamp = TIMESTAMP.exec(decoder.decode(payload.subarray(0, 40)))?.[0] ?? "";
      return { stream, text: stamp + own.decode(payload.subarray(stamp.length), { stream: true }) };
    });
  }
}

/** Marks a line with a timestamp inside, which without frames may be Podman's or the container's. */
export function markStamped(line: LogLine): LogLine {
  return INNER_TIMESTAMP.test(line.text) ? { ...line, caveat: STAMPED } : line;
}

/** Clean lines from a log that was asked for with timestamps. */
export function logLines(
  chunks: AsyncIterable<Uint8Array>,
  tty: boolean,
  framed: boolean = !tty,
): AsyncGenerator<LogLine[]> {
  return joinPieces(framed ? framedPieces(chunks) : rawPieces(chunks), { tty, framed });
}
