// Reads a container's log, in parts that a cursor can continue.

import { memorySource, utf8 } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { pastEndNotice } from "../../content/lines.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { FileReading, ReadRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { LogLine, LogScan } from "./lines.ts";

const USUAL_TAIL = 500;
export const MAX_WINDOW_BYTES = 64 * 1024 * 1024;
// What a line costs in memory besides its text.
const LINE_COST = 64;

/** A window of a log: a second before its earliest line, its first line's mark, and its bytes. */
type Anchor = [since: number, first: string, size: number];

export interface LogWindow {
  bytes: Uint8Array;
  /** Finds the same window again, whatever has been logged since. An empty one has none. */
  anchor?: Json;
  /** The log has earlier lines. */
  more: boolean;
  notices: string[];
}

function markOf({ time, text }: LogLine): string {
  return fingerprint(time + text.slice(0, 256)).slice(0, 10);
}

function costOf({ text }: LogLine): number {
  return text.length + LINE_COST;
}

/** For a runtime whose `tail` is faulty: goes through the whole log, and keeps its last lines. */
export function withOwnTail(scan: LogScan): LogScan {
  return async ({ tail, ...query }, take) => {
    if (tail === undefined) return await scan(query, take);
    const kept: LogLine[] = [];
    let size = 0;
    await scan(query, (lines) => {
      for (const line of lines) {
        kept.push(line);
        size += costOf(line);
      }
      // A line is also dropped if those after it are too large already, which `collect` refuses.
      let old = 0;
      while (
        old < kept.length &&
        (kept.length - old > Number(tail) || size - costOf(kept[old]!) > MAX_WINDOW_BYTES)
      ) size -= costOf(kept[old++]!);
      kept.splice(0, old);
      return false;
    });
    await take(kept);
  };
}

/** The lines that `keep` accepts, up to the one at which it gives "stop". */
async function collect(
  scan: LogScan,
  query: Parameters<LogScan>[0],
  keep: (line: LogLine) => boolean | "stop",
): Promise<LogLine[]> {
  const kept: LogLine[] = [];
  let size = 0;
  await scan(query, (lines) => {
    for (const line of lines) {
      const verdict = keep(line);
      if (verdict === "stop") return true;
      if (!verdict) continue;
      if ((size += costOf(line)) > MAX_WINDOW_BYTES) {
        throw tooLarge("The log range selected by tail or lines", MAX_WINDOW_BYTES);
      }
      kept.push(line);
    }
    return false;
  });
  return kept;
}

/** A runtime's `tail` counts entries, so it is raised until it reaches back past a whole line. */
async function lastLines(scan: LogScan, count: number): Promise<[LogLine[], more: boolean]> {
  let earliest: LogLine | undefined;
  for (let tail = count + 1;; tail *= 2) {
    const lines = await collect(scan, { tail: String(tail) }, () => true);
    if (lines.length > count) return [lines.slice(lines.length - count), true];
    const counted = lines.reduce((sum, { entries = Infinity }) => sum + entries, 0);
    // Where entries cannot be counted, the start shows in that a longer tail reaches no further.
    const stayed = counted === Infinity && lines[0]!.time === earliest?.time &&
      lines[0]!.text === earliest.text;
    if (counted < tail || stayed) return [lines, false];
    earliest = lines[0];
  }
}

/** If the log ends before them, also how many lines it has. */
async function numberedLines(
  scan: LogScan,
  [first, last]: [number, number],
): Promise<[LogLine[], more: false, total?: number]> {
  let number = 0;
  const lines = await collect(scan, {}, () => ++number > last ? "stop" : number >= first);
  return [lines, false, lines.length ? undefined : number];
}

function anchoredLines(scan: LogScan, [since, first, size]: Anchor): Promise<LogLine[]> {
  let taken = 0;
  return collect(scan, { since: String(since) }, (line) => {
    if (taken >= size) return "stop";
    if (!taken && markOf(line) !== first) return false;
    taken += utf8(line.text).length;
    return true;
  });
}

function checkAnchor(anchor: Json): Anchor {
  const [since, first, size] = Array.isArray(anchor) ? anchor : [];
  if (Number.isSafeInteger(since) && typeof first === "string" && Number.isSafeInteger(size)) {
    return anchor as Anchor;
  }
  throw invalidCursor();
}

function anchorOf(lines: LogLine[], size: number): Anchor | undefined {
  // Stdout and stderr are stamped separately, so the first line need not be the earliest.
  const earliest = lines.reduce((least, { time }) => Math.min(least, Date.parse(time)), Infinity);
  return lines[0] && [Math.max(0, Math.floor(earliest / 1000) - 1) || 0, markOf(lines[0]), size];
}

/** The part of a log that a request chooses, or that its `anchor` was made for. */
export async function logWindow(scan: LogScan, request: ReadRequest): Promise<LogWindow> {
  const resumed = request.anchor === undefined ? undefined : checkAnchor(request.anchor);
  const [lines, more = false, total] = resumed
    ? [await anchoredLines(scan, resumed)]
    : request.lines
    ? await numberedLines(scan, request.lines)
    : await lastLines(scan, request.tail ?? USUAL_TAIL);
  if (resumed && !lines.length) throw invalidCursor("that part of the log no longer exists");
  const text = lines.map((line) => line.text).join("");
  const bytes = utf8(text).subarray(0, resumed?.[2]);
  const notices = [
    total !== undefined && pastEndNotice(total),
    more && request.tail === undefined &&
    `Showing the last ${USUAL_TAIL} lines. Use tail or lines to read earlier ones.`,
    lines.some(({ broken }) => broken) && "Lines longer than 1 MiB were split.",
    lines.find(({ caveat }) => caveat)?.caveat,
    text.includes("\ufffd") && "Invalid UTF-8 was replaced with U+FFFD.",
  ].filter((notice) => typeof notice === "string");
  return { bytes, anchor: resumed ?? anchorOf(lines, bytes.length), more, notices };
}

export function logReading({ bytes, anchor, more, notices }: LogWindow, path: string): FileReading {
  const notice = [...new Set(notices)].join(" ");
  return {
    kind: "file",
    bytes: memorySource(bytes),
    sliced: true,
    anchor,
    metadata: {
      path,
      content_type: "text/plain",
      version: fingerprint(bytes),
      ...(more && { partial: true }),
      ...(notice && { notice }),
    },
  };
}
