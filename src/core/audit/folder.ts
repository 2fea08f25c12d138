// The layout of the audit folder: creates it, appends to its files and removes what has expired.
// docs/audit-format.md describes the format.

import { join } from "node:path";
import type { AuditSettings } from "../../config/audit.ts";
import { configError } from "../../config/errors.ts";
import { utf8 } from "../../content/bytes.ts";
import { AUDIT_MARKER } from "../../kit/folder/audit_folders.ts";
import { ignoreMissing, namesIn } from "../../runtime/disk/paths.ts";
import { writeAtomic } from "../../runtime/disk/replace.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

const FORMAT_VERSION = 1;
const DAY_MS = 86_400_000;
const LINE_FEED = 10;
const IS_POSIX = Deno.build.os !== "windows";

const DATED_NAME = /^(?:calls|changes)-(\d{4}-\d\d-\d\d)(\.jsonl)?$/;
/** What a folder may contain before it has its marker: another process may be creating it. */
const HARMLESS_NAME = /^(\.gitignore|\.bridge-.*\.tmp|lost\+found|\.DS_Store)$/;

/** Returns the UTC date of a time. */
export function dateOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** Returns the first date that is still kept. */
export function firstKeptDate({ days }: AuditSettings): string {
  return dateOf(Math.max(0, Date.now() - days * DAY_MS));
}

export function callsFile(folder: string, date: string): string {
  return join(folder, `calls-${date}.jsonl`);
}

export function changesFolder(folder: string, date: string): string {
  return join(folder, `changes-${date}`);
}

/** Returns the dates that have records, newest first. */
export function recordedDates(folder: string): string[] {
  return namesIn(folder).flatMap((name) => {
    const [, date, extension] = DATED_NAME.exec(name) ?? [];
    return extension && name.startsWith("calls-") ? [date!] : [];
  }).reverse();
}

/** Returns whether the folder has its marker. Throws if this release cannot use its format. */
export function checkFormat(folder: string): boolean {
  let text: string;
  try {
    text = Deno.readTextFileSync(join(folder, AUDIT_MARKER));
  } catch (error) {
    return ignoreMissing(error) ?? false;
  }
  if (orUndefined(() => JSON.parse(text).version) === FORMAT_VERSION) return true;
  throw configError(
    `The audit folder ${folder} does not have format version ${FORMAT_VERSION}`,
    'Upgrade Bridge, or set "audit" to another folder.',
  );
}

/** Makes new entries of a folder survive a power failure. */
export async function syncFolder(folder: string): Promise<void> {
  if (!IS_POSIX) return;
  const handle = Deno.openSync(folder);
  // Some network file systems cannot sync a folder.
  await handle.sync().catch(() => {});
  handle.close();
}

/** Like `checkFormat`, but also throws if the folder is in use for something else. */
export function checkUsable(folder: string, names: string[] = namesIn(folder)): boolean {
  const isMarked = checkFormat(folder);
  if (isMarked || names.every((name) => HARMLESS_NAME.test(name) || DATED_NAME.test(name))) {
    return isMarked;
  }
  throw configError(
    `The audit folder ${folder} contains other files`,
    'Set "audit" to a new or empty folder.',
  );
}

/** Creates the folder if necessary, and removes the days that have expired. */
export async function prepareFolder(settings: AuditSettings): Promise<void> {
  const { folder } = settings;
  Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const names = namesIn(folder);
  const isMarked = checkUsable(folder, names);
  if (IS_POSIX && Deno.statSync(folder).mode! & 0o077) Deno.chmodSync(folder, 0o700);
  if (!names.includes(".gitignore")) await writeAtomic(join(folder, ".gitignore"), "*\n", 0o600);
  if (!isMarked) {
    await writeAtomic(join(folder, AUDIT_MARKER), `{"version":${FORMAT_VERSION}}\n`, 0o600);
  }
  const first = firstKeptDate(settings);
  const expired = names.filter((name) => (DATED_NAME.exec(name)?.[1] ?? first) < first);
  // Another process may be removing them too. What is left is removed next time.
  await Promise.allSettled(
    expired.map((name) => Deno.remove(join(folder, name), { recursive: true })),
  );
}

/** Appends a line, and returns whether it landed at the start of a line. */
function appendOnce(file: Deno.FsFile, line: Uint8Array): boolean {
  // The rest of a short write could land after another process's line, so start again instead.
  if (file.writeSync(line) < line.length) return false;
  const start = file.seekSync(0, Deno.SeekMode.Current) - line.length;
  if (start <= 0) return true;
  const previous = new Uint8Array(1);
  file.seekSync(start - 1, Deno.SeekMode.Start);
  file.readSync(previous);
  return previous[0] === LINE_FEED;
}

/**
 * Appends a JSON line with a single write, so that processes need no lock. After a line that a
 * crash cut short, the first copy only ends that line, and a second one is appended.
 *
 * @param durable whether to wait until the line is on disk.
 */
export async function appendLine(path: string, value: object, durable: boolean): Promise<void> {
  const line = utf8(`${JSON.stringify(value)}\n`);
  // Opening it each time follows a file that was moved or removed, and takes microseconds.
  using file = Deno.openSync(path, { append: true, read: true, create: true, mode: 0o600 });
  for (let attempt = 1; !appendOnce(file, line); attempt++) {
    if (attempt === 3) throw new Error("The line could not be written in full");
  }
  if (durable) await file.syncData();
}
