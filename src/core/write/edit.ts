// The verb `edit`, for every provider that writes files. It reads the file, changes part of it, and
// writes it back if its version is unchanged. If another writer came first, it retries.

import { memorySource } from "../../content/bytes.ts";
import { withHead } from "../../content/decode.ts";
import { unifiedDiff } from "../../content/diff.ts";
import { isBinaryKind, kindByName, kindOf, KINDS } from "../../content/kinds.ts";
import type { EditArguments } from "../../contract/arguments.ts";
import { BridgeError, unsupported } from "../../contract/errors.ts";
import { jsonSize } from "../../contract/json.ts";
import { DEFAULTS } from "../../contract/limits.ts";
import type { FileReading, Provider } from "../../contract/provider.ts";
import type { EditResult, WriteResult } from "../../contract/values.ts";
import { changedSinceRead } from "../../kit/changes.ts";
import { createQueues, type Queues } from "../../runtime/slots.ts";
import { sleep } from "../../runtime/waiting.ts";
import { readAt, refusePartial, type VerbContext } from "../verb_context.ts";
import { limitContent } from "./content.ts";
import { planEdit } from "./edit_plan.ts";
import { cannotWriteText, fileVersion } from "./view_version.ts";

const MAX_BACKOFF_MS = 250;
// A conflict that repeats while the version stays the same is not a race, so stop retrying.
const MAX_REPEATS = 8;

const queuesOf = new WeakMap<Provider, Queues>();

/** Another writer came first. `version` is the one that this attempt started from. */
class LostRace extends Error {
  constructor(readonly conflict: unknown, readonly version?: string) {
    super("Another writer changed the file");
  }
}

function isConflict(error: unknown): error is BridgeError {
  return error instanceof BridgeError && error.code === "conflict";
}

async function openFile(
  context: VerbContext,
  path: string,
  { allowSection = false } = {},
): Promise<FileReading> {
  const reading = await readAt(context, path);
  try {
    if (reading.kind !== "file" || reading.metadata?.version === undefined) {
      throw unsupported(`"${path}" is not a versioned file`, "Use write to change it.");
    }
    if (!(allowSection && reading.section)) refusePartial(path, reading, "edit");
    return reading;
  } catch (error) {
    if (reading.kind === "file") await reading.bytes.close?.();
    throw error;
  }
}

/** Opens the whole file, even if the path refers to one section of it. */
async function openWhole(context: VerbContext, path: string): Promise<FileReading> {
  const reading = await openFile(context, path, { allowSection: true });
  const { section, metadata } = reading;
  if (!section) return reading;
  await reading.bytes.close?.();
  const whole = await openFile(context, metadata!.path!);
  if (whole.metadata!.version === metadata!.version) return { ...whole, section };
  await whole.bytes.close?.();
  throw changedSinceRead(path);
}

async function refuseDocument(path: string, { bytes }: FileReading): Promise<void> {
  const kind = bytes.size ? kindOf(path, (await withHead(bytes)).head) : kindByName(path);
  // Programs often export delimited text as .xls, so such a file may start as text.
  const mayBeExport = !bytes.size && kind === "xls";
  if (isBinaryKind(kind) && !mayBeExport) throw cannotWriteText(path, KINDS[kind!].label);
}

async function attempt(context: VerbContext, args: EditArguments): Promise<EditResult> {
  const { provider, call, onRead } = context;
  let missing: unknown;
  const file = await openWhole(context, args.path).catch((error): FileReading => {
    if (isConflict(error)) throw new LostRace(error);
    if (Object(error).reason !== "not_found" || args.append === undefined) throw error;
    missing = error;
    return { kind: "file", bytes: memorySource("") };
  });
  try {
    const { version, path = args.path } = file.metadata ?? {};
    if (args.if_match !== undefined && fileVersion(args.if_match) !== version) {
      throw changedSinceRead(path);
    }
    const { content, change } = await refuseDocument(path, file).then(() =>
      planEdit(file, args, call)
    ).catch((error) => {
      // A conflict about `old` has details. Any other means that the file changed during the read.
      throw isConflict(error) && !error.details ? new LostRace(error, version) : error;
    });
    const same = Iterator.from(change.replacements).every(({ from, to, text }) =>
      change.lines.text.slice(from, to) === text
    );
    let result: Omit<EditResult, "diff"> = { status: "unchanged", path, version };
    if (!same || missing) {
      const request = { path, ifMatch: version, overwrite: false, dryRun: args.dry_run ?? false };
      const write = async (): Promise<WriteResult> =>
        await provider.write({ ...request, content: limitContent(content, call.signal) }, call);
      result = await write().catch((error) => {
        if (isConflict(error)) throw new LostRace(error, version);
        // If the target cannot be created, as with a heading, report the original `not_found`.
        throw missing && Object(error).code === "unsupported_operation" ? missing : error;
      });
    }
    if (result.version) {
      const known = version === undefined ? { whole: true } : { editOf: version };
      onRead?.({ version: result.version, ...known });
    }
    const budget = Math.min(context.maxBytes, args.max_bytes ?? DEFAULTS.pageBytes);
    const room = budget - jsonSize({ ...result, diff: "", truncated: true });
    return {
      ...result,
      ...unifiedDiff({ ...change, path: result.path, created: !!missing }, room),
    };
  } finally {
    await file.bytes.close?.();
  }
}

async function editWithRetries(context: VerbContext, args: EditArguments): Promise<EditResult> {
  let last: string | undefined;
  for (let round = 0, repeats = 0;; round++) {
    try {
      return await attempt(context, args);
    } catch (error) {
      if (!(error instanceof LostRace)) throw error;
      repeats = error.version === last ? repeats + 1 : 0;
      last = error.version;
      if (args.if_match !== undefined || repeats >= MAX_REPEATS) throw error.conflict;
    }
    await sleep(Math.random() * Math.min(MAX_BACKOFF_MS, 4 * 2 ** round), context.call.signal);
  }
}

/** Edits of one path take turns. If many raced, one could keep losing until it timed out. */
export function edit(context: VerbContext, args: EditArguments): Promise<EditResult> {
  const { provider, call } = context;
  if (!queuesOf.has(provider)) queuesOf.set(provider, createQueues());
  return queuesOf.get(provider)!(args.path, call.signal, () => editWithRetries(context, args));
}
