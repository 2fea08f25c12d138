// Searches logs sequentially, and reports those where a match could be missed.

import { compareText } from "../../content/order.ts";
import { isAsciiLiteral } from "../../content/scan.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Awaitable, FileMatch, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json } from "../../contract/values.ts";
import { type LogScan, LOSSY } from "./lines.ts";

const NOT_UTF8: Gap = {
  reason: "encoding",
  suggestion: "These logs contain invalid UTF-8. Only a literal ASCII search is reliable there.",
};

const LONG_LINE: Gap = {
  reason: "too_large",
  suggestion: "Lines longer than 1 MiB are split, so a match that spans a split is missed.",
};

export type Hits = Stream<Omit<Hit, "from">>;

export interface SearchedLog {
  /** The log's sort key, which is also stored in cursors. */
  name: string;
  path: string;
  open(): Awaitable<LogScan>;
  /** Returns the gap to report for a read error, if any. Rethrows errors that end the search. */
  failed(error: unknown): Gap | undefined;
}

interface ScanResult {
  found: FileMatch[];
  /** Covers all lines read, including those before `skip`. */
  gap?: Gap;
  /** The error that stopped the read early. */
  error?: unknown;
}

export function searchPosition(after: Json | undefined): [name: string, line: number] {
  if (after === undefined) return ["", 0];
  if (Array.isArray(after) && typeof after[0] === "string") return [after[0], Number(after[1])];
  throw invalidCursor();
}

/** Finds the matches after line `skip`, and stops once there are `request.expected` of them. */
async function matches(scan: LogScan, request: SearchRequest, skip: number): Promise<ScanResult> {
  const result: ScanResult = { found: [] };
  let seen = 0;
  await scan({}, async (lines) => {
    if (!isAsciiLiteral(request) && lines.some(({ text }) => text.includes("\ufffd"))) {
      result.gap = NOT_UTF8;
    }
    if (lines.some(({ split }) => split)) result.gap ??= LONG_LINE;
    const suggestion = lines.find(({ caveat }) => caveat)?.caveat;
    if (suggestion) result.gap ??= { reason: "unreadable", suggestion };
    const before = Math.max(seen, skip);
    const text = lines.slice(before - seen).map((line) => line.text).join("");
    seen += lines.length;
    for (const match of text ? (await request.match([text]))[0]! : []) {
      const notice = match.snippet.includes("\ufffd") && { notice: LOSSY };
      result.found.push({ ...match, line: before + match.line, ...notice });
    }
    return result.found.length >= request.expected;
  }).catch((error) => result.error = error);
  return result;
}

async function* searchLog(
  { name, path, open }: SearchedLog,
  request: SearchRequest,
  skip: number,
): Hits {
  const scan = await open();
  while (true) {
    const { found, gap, error } = await matches(scan, request, skip);
    yield found.map((match) => ({ value: { path, ...match }, position: [name, match.line] }));
    if (error) throw error;
    if (found.length < request.expected) return gap && request.skip?.({ ...gap, path });
    skip = found.at(-1)!.line;
  }
}

/** Searches whole logs, which must be sorted by name. Pauses between logs to avoid a timeout. */
export async function* searchLogs(
  logs: SearchedLog[],
  request: SearchRequest,
): Hits {
  const [resume, lastLine] = searchPosition(request.after);
  const remaining = logs.filter(({ name, path }) =>
    compareText(name, resume) >= 0 && request.includes(path)
  );
  for (const [i, log] of remaining.entries()) {
    if (i > 0 && request.shouldPause?.()) return yield [{ position: [log.name, 0] }];
    try {
      yield* searchLog(log, request, log.name === resume ? lastLine : 0);
    } catch (error) {
      const gap = log.failed(error);
      if (gap) request.skip?.({ ...gap, path: log.path });
    }
  }
}
