// Searches logs one after another, and names those in which a match could be missed.

import { compareText } from "../../content/order.ts";
import { survivesLoss } from "../../content/scan.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Awaitable, FileMatch, Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json } from "../../contract/values.ts";
import type { LogScan } from "./lines.ts";

const LOSSY = "Invalid UTF-8 was replaced with U+FFFD.";

const NOT_UTF8: Gap = {
  reason: "encoding",
  suggestion: "These logs contain invalid UTF-8. Only a literal ASCII search is reliable there.",
};

const LONG_LINE: Gap = {
  reason: "too_large",
  suggestion: "Lines longer than 1 MiB are split, so a match that spans a split is missed.",
};

export interface SearchedLog {
  /** Its place in the order of a search, and in a cursor. */
  name: string;
  path: string;
  open(): Awaitable<LogScan>;
  /** The gap that a failure to read it leaves, if any. Throws what should end the search. */
  failed(error: unknown): Gap | undefined;
}

interface Pass {
  found: FileMatch[];
  /** Of all the lines that were read, also those before `skip`. */
  gap?: Gap;
  /** What ended the reading early. */
  error?: unknown;
}

export function searchPosition(after: Json | undefined): [name: string, line: number] {
  if (after === undefined) return ["", 0];
  if (Array.isArray(after) && typeof after[0] === "string") return [after[0], Number(after[1])];
  throw invalidCursor();
}

/** The matches after line `skip`. It stops reading once it has as many as are expected. */
async function matches(scan: LogScan, request: SearchRequest, skip: number): Promise<Pass> {
  const pass: Pass = { found: [] };
  let seen = 0;
  await scan({}, async (lines) => {
    if (!survivesLoss(request) && lines.some(({ text }) => text.includes("\ufffd"))) {
      pass.gap = NOT_UTF8;
    }
    if (lines.some(({ broken }) => broken)) pass.gap ??= LONG_LINE;
    const suggestion = lines.find(({ caveat }) => caveat)?.caveat;
    if (suggestion) pass.gap ??= { reason: "unreadable", suggestion };
    const before = Math.max(seen, skip);
    const text = lines.slice(before - seen).map((line) => line.text).join("");
    seen += lines.length;
    for (const { line, snippet } of text ? (await request.match([text]))[0]! : []) {
      const notice = snippet.includes("\ufffd") && { notice: LOSSY };
      pass.found.push({ line: before + line, snippet, ...notice });
    }
    return pass.found.length >= request.expected;
  }).catch((error) => pass.error = error);
  return pass;
}

async function* searchLog(
  { name, path, open }: SearchedLog,
  request: SearchRequest,
  skip: number,
): Stream<Omit<Hit, "from">> {
  const scan = await open();
  while (true) {
    const { found, gap, error } = await matches(scan, request, skip);
    yield found.map((match) => ({ value: { path, ...match }, position: [name, match.line] }));
    if (error) throw error;
    if (found.length < request.expected) return gap && request.skip?.({ ...gap, path });
    skip = found.at(-1)!.line;
  }
}

/** Searches whole logs, which come in the order of their names. It pauses rather than time out. */
export async function* searchLogs(
  logs: SearchedLog[],
  request: SearchRequest,
): Stream<Omit<Hit, "from">> {
  const [resume, lastLine] = searchPosition(request.after);
  const left = logs.filter(({ name, path }) =>
    compareText(name, resume) >= 0 && request.includes(path)
  );
  for (const [i, log] of left.entries()) {
    if (i > 0 && request.shouldPause?.()) return yield [{ position: [log.name, 0] }];
    try {
      yield* searchLog(log, request, log.name === resume ? lastLine : 0);
    } catch (error) {
      const gap = log.failed(error);
      if (gap) request.skip?.({ ...gap, path: log.path });
    }
  }
}
