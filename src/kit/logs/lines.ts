// Parses a timestamped log stream into plain-text lines.

export const TIMESTAMP = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d) /;
// Terminal escape sequences, and NULs, which would make the log look like a binary file.
// deno-lint-ignore no-control-regex
const CONTROLS = /\x1b\[[0-?]{0,64}[ -/]{0,4}[@-~]|\x1b\][^\x07\x1b\n]{0,512}(?:\x07|\x1b\\)|\0/g;
// Longer lines are split, so that memory use does not depend on what a container prints.
const MAX_LINE_LENGTH = 1024 * 1024;

export const LOSSY = "Invalid UTF-8 was replaced with U+FFFD.";

export interface LogLine {
  /** When the container runtime received the start of the line. */
  time: string;
  /** Includes the newline, which only the last line of a log may omit. */
  text: string;
  /** How many runtime entries the line spans, if known. Long lines are stored in pieces. */
  entries?: number;
  /** The line was too long and continues in the next one. */
  split?: boolean;
  /** Explains why the text may differ from what the container printed. */
  caveat?: string;
}

/** Passes a log's lines to `take` in batches, until it returns true or the log ends. */
export type LogScan = (
  /** `tail` counts runtime entries, and `since` is Unix time in seconds. */
  query: { tail?: string; since?: string },
  take: (lines: LogLine[]) => boolean | Promise<boolean>,
) => Promise<void>;

export interface Piece {
  /** Pieces from different streams are never joined. */
  stream: number;
  text: string;
}

/** Splits an unframed log at newlines. */
export async function* rawPieces(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Piece[]> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of chunks) {
    const texts = decoder.decode(chunk, { stream: true }).split("\n");
    texts[0] = rest + texts[0];
    rest = texts.pop()!;
    const batch = texts.map((text) => ({ stream: 1, text: `${text}\n` }));
    // Each piece of a long line repeats its timestamp, so keep one at the start of the remainder.
    const stamp = rest.length > MAX_LINE_LENGTH ? TIMESTAMP.exec(rest)?.[0] ?? "" : undefined;
    if (stamp !== undefined) {
      const at = Math.max(0, rest.lastIndexOf(stamp)) || rest.length;
      batch.push({ stream: 1, text: rest.slice(0, at) });
      rest = rest.slice(at) || stamp;
    }
    yield batch;
  }
  rest += decoder.decode();
  if (rest) yield [{ stream: 1, text: rest }];
}

/** Joins pieces into lines. Only unframed pieces can contain repeats of their timestamp. */
export async function* joinPieces(
  batches: AsyncIterable<Piece[]>,
  { tty, framed }: { tty: boolean; framed: boolean },
): AsyncGenerator<LogLine[]> {
  const unfinished = new Map<number, LogLine>();
  const finish = (line: LogLine): LogLine => {
    const text = line.text.replace(CONTROLS, "");
    return { ...line, text: tty && text.endsWith("\r\n") ? `${text.slice(0, -2)}\n` : text };
  };
  for await (const pieces of batches) {
    const lines: LogLine[] = [];
    for (const { stream, text } of pieces) {
      const stamp = TIMESTAMP.exec(text)?.[0] ?? "";
      const parts = !framed && stamp ? text.split(stamp).slice(1) : [text.slice(stamp.length)];
      const line = unfinished.get(stream) ?? { time: stamp.trimEnd(), text: "", entries: 0 };
      line.text += parts.join("");
      line.entries = line.entries! + parts.length;
      const ends = text.endsWith("\n");
      if (!ends && line.text.length <= MAX_LINE_LENGTH) {
        unfinished.set(stream, line);
        continue;
      }
      if (!ends) Object.assign(line, { text: `${line.text}\n`, split: true });
      unfinished.delete(stream);
      lines.push(finish(line));
    }
    yield lines;
  }
  const last = [...unfinished.values()].map(finish);
  yield last.map((line, i) => i < last.length - 1 ? { ...line, text: `${line.text}\n` } : line);
}
