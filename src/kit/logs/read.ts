// Reads a range of a container log that a cursor can resume.

import { memorySource, utf8 } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { pastEndNotice } from "../../content/lines.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { FileReading, ReadRequest } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { type LogLine, type LogScan, LOSSY } from "./lines.ts";

const DEFAULT_TAIL_LINES = 500;
export const MAX_WINDOW_BYTES = 64 * 1024 * 1024;
// Estimated memory overhead per line, in bytes.
const LINE_OVERHEAD_BYTES = 64;

/** Identifies a window: a time just before it, the hash of its first line, and its byte size. */
type Anchor = [since: number, first: string, size: number];

export interface LogWindow {
  bytes: Uint8Array;
  /** Locates the same window again after more is logged. Undefined for an empty window. */
  anchor?: Json;
  /** The log has earlier lines. */
  more: boolean;
  notices: string[];
}

function lineHash({ time, text }: LogLine): string {
  return fingerprint(time + text.slice(0, 256)).slice(0, 10);
}

function memorySize({ text }: LogLine): number {
  return text.length + LINE_OVERHEAD_BYTES;
}

/** Implements `tail` by reading the whole log, for runtimes whose own `tail` is buggy. */
export function withOwnTail(scan: LogScan): LogScan {
  return async ({ tail, ...query }, take) => {
    if (tail === undefined) return await scan(query, take);
    const kept: LogLine[] = [];
    let size = 0;
    await scan(query, (lines) => {
      for (const line of lines) {
        kept.push(line);
        size += memorySize(line);
      }
      // Also drop a line once the later ones exceed the size limit, since `collect` then fails.
      let old = 0;
      while (
        old < kept.length &&
        (kept.length - old > Number(tail) || size - memorySize(kept[old]!) > MAX_WINDOW_BYTES)
      ) size -= memorySize(kept[old++]!);
      kept.splice(0, old);
      return false;
    });
    await take(kept);
  };
}

/** Collects the lines that `keep` accepts, until it returns "stop". */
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
      if ((size += memorySize(line)) > MAX_WINDOW_BYTES) {
        throw tooLarge("The log range selected by tail or lines", MAX_WINDOW_BYTES);
      }
      kept.push(line);
    }
    return false;
  });
  return kept;
}

/**
 * Returns the last `count` lines. A runtime's `tail` counts entries rather than lines, so it is
 * doubled until it covers one extra line.
 */
async function lastLines(scan: LogScan, count: number): Promise<[LogLine[], more: boolean]> {
  let earliest: LogLine | undefined;
  for (let tail = count + 1;; tail *= 2) {
    const lines = await collect(scan, { tail: String(tail) }, () => true);
    if (lines.length > count) return [lines.slice(lines.length - count), true];
    const counted = lines.reduce((sum, { entries = Infinity }) => sum + entries, 0);
    // Without entry counts, the start is reached when a longer tail returns no earlier line.
    const reachedStart = counted === Infinity && lines[0]!.time === earliest?.time &&
      lines[0]!.text === earliest.text;
    if (counted < tail || reachedStart) return [lines, false];
    earliest = lines[0];
  }
}

/** Returns a range of lines, plus the log's line count if the range is past the end. */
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
    if (!taken && lineHash(line) !== first) return false;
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
  // Stdout and stderr are timestamped separately, so the first line may not be the earliest.
  const earliest = lines.reduce((least, { time }) => Math.min(least, Date.parse(time)), Infinity);
  return lines[0] && [Math.max(0, Math.floor(earliest / 1000) - 1) || 0, lineHash(lines[0]), size];
}

/** Returns the part of a log selected by the request's `anchor`, `lines` or `tail`. */
export async function logWindow(scan: LogScan, request: ReadRequest): Promise<LogWindow> {
  const resumed = request.anchor === undefined ? undefined : checkAnchor(request.anchor);
  const [lines, more = false, total] = resumed
    ? [await anchoredLines(scan, resumed)]
    : request.lines
    ? await numberedLines(scan, request.lines)
    : await lastLines(scan, request.tail ?? DEFAULT_TAIL_LINES);
  if (resumed && !lines.length) throw invalidCursor("that part of the log no longer exists");
  const text = lines.map((line) => line.text).join("");
  const bytes = utf8(text).subarray(0, resumed?.[2]);
  const notices = [
    total !== undefined && pastEndNotice(total),
    more && request.tail === undefined &&
    `Showing the last ${DEFAULT_TAIL_LINES} lines. Use tail or lines to read earlier ones.`,
    lines.some(({ split }) => split) && "Lines longer than 1 MiB were split.",
    lines.find(({ caveat }) => caveat)?.caveat,
    text.includes("\ufffd") && LOSSY,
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
