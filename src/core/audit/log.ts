// Reads the records in the audit folder, newest first, for `log` and `undo`.

import type { AuditSettings } from "../../config/audit.ts";
import { concat } from "../../content/bytes.ts";
import { compareText } from "../../content/order.ts";
import { isObject, parseExact } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import { joinNotices } from "../../contract/notices.ts";
import { fileSource } from "../../kit/folder/local_tree.ts";
import { ignoreMissing } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { parseSince } from "../since.ts";
import { callsFile, checkFormat, dateOf, firstKeptDate, recordedDates } from "./folder.ts";
import { type CallRecord, timeOfId } from "./record.ts";
import { isUndoable, readSteps } from "./steps.ts";

const BLOCK_BYTES = 256 * 1024;
const LINE_FEED = 10;
const DEFAULT_LIMIT = 100;

/** The start of every line that Bridge writes, which is enough to skip an old one. */
const LINE_START = /^\{"id":"\w+","time":"([^"]+)"/;

export interface LogArguments {
  since?: string;
  from?: string;
  changes?: boolean;
  limit?: number;
}

export interface LogResult {
  calls: CallRecord[];
  /** Present if older calls match too. */
  truncated?: true;
  warning?: string;
}

export interface LogScan extends AsyncIterable<{ record: CallRecord; size: number }> {
  /** Says what the records so far may be missing. */
  warning(): string | undefined;
}

/** Yields a file's lines from last to first, a block at a time. */
async function* linesBackwards(path: string): AsyncGenerator<string[]> {
  using file = await Deno.open(path).catch(ignoreMissing);
  if (!file) return;
  const source = fileSource(file, file.statSync().size);
  const decoder = new TextDecoder();
  let rest: Uint8Array = new Uint8Array();
  for (let end = source.size; end > 0; end -= BLOCK_BYTES) {
    const start = Math.max(0, end - BLOCK_BYTES);
    const block = concat([await source.read(start, end - start), rest]);
    const cut = start ? block.indexOf(LINE_FEED) : 0;
    rest = cut < 0 ? block : block.subarray(0, cut);
    if (cut >= 0) yield decoder.decode(block.subarray(cut)).split("\n").filter(Boolean).reverse();
  }
}

function parseRecord(line: string): CallRecord | undefined {
  const value = orUndefined(() => parseExact(line));
  const isRecord = isObject(value) && isObject(value.arguments) &&
    [value.id, value.time, value.verb, value.outcome].every((it) => typeof it === "string") &&
    timeOfId(value.id as string) !== undefined;
  return isRecord ? value as unknown as CallRecord : undefined;
}

/** Completes a call that never ended, from the steps that it saved. */
async function withSavedSteps(folder: string, record: CallRecord): Promise<CallRecord> {
  if (!record.undoable) return record;
  const steps = await readSteps(folder, record.id);
  const sources = [...new Set(steps.map(({ from }) => from))];
  return {
    ...record,
    ...record.verb === "undo" && sources.length > 0 && { sources },
    undoable: steps.length ? isUndoable(steps) : undefined,
  };
}

/** Yields the last line of each call that started at `since` or later, in reverse file order. */
export function scanLog(settings: AuditSettings, since?: number): LogScan {
  const { folder, days } = settings;
  checkFormat(folder);
  const earliest = new Date(Math.max(0, since ?? 0)).toISOString();
  let damaged = 0;
  return {
    async *[Symbol.asyncIterator]() {
      for (const date of recordedDates(folder).filter((date) => date >= earliest.slice(0, 10))) {
        const seen = new Set<string>();
        for await (const lines of linesBackwards(callsFile(folder, date))) {
          for (const line of lines) {
            if ((LINE_START.exec(line)?.[1] ?? earliest) < earliest) continue;
            const record = parseRecord(line);
            if (!record) damaged++;
            if (!record || seen.has(record.id) || record.time < earliest) continue;
            seen.add(record.id);
            const isOpen = record.outcome === "unknown";
            yield {
              record: isOpen ? await withSavedSteps(folder, record) : record,
              size: line.length,
            };
          }
        }
      }
    },
    warning(): string | undefined {
      const isExpired = since !== undefined && dateOf(Math.max(0, since)) < firstKeptDate(settings);
      return joinNotices(
        damaged
          ? `Skipped ${damaged} incomplete ${damaged === 1 ? "line" : "lines"} in the log, ` +
            "which a crash or a full disk can leave."
          : undefined,
        isExpired ? `Records are kept for ${days} days, so older calls may be missing.` : undefined,
      ) || undefined;
    },
  };
}

export function usesProvider({ from, sources }: CallRecord, name: string | undefined): boolean {
  return name === undefined || from === name || !!sources?.includes(name);
}

export async function readLog(settings: AuditSettings, args: LogArguments): Promise<LogResult> {
  const { since, from, changes, limit = since === undefined ? DEFAULT_LIMIT : Infinity } = args;
  const scan = scanLog(settings, since === undefined ? undefined : parseSince(since));
  const calls: CallRecord[] = [];
  let total = 0;
  let truncated: true | undefined;
  for await (const { record, size } of scan) {
    if (!usesProvider(record, from) || (changes && record.undoable === undefined)) continue;
    if (calls.length === limit || (total += size) > DEFAULTS.maxBytes) {
      truncated = true;
      break;
    }
    calls.push(record);
  }
  // A line is written when its call ends.
  calls.sort((a, b) => compareText(b.time, a.time));
  return { calls, truncated, warning: scan.warning() };
}
