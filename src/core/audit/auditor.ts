// Records each call in the audit folder. If that fails, no data is returned and no change is made.

import type { AuditSettings } from "../../config/audit.ts";
import { definitionOf } from "../../config/entry.ts";
import type { Project } from "../../config/project.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { parseExact } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { EditResult, JsonObject } from "../../contract/values.ts";
import { isMissing } from "../../runtime/disk/paths.ts";
import { once } from "../../runtime/once.ts";
import { jsonOf } from "../answer_json.ts";
import type { Caller, CallHook, HookedCall } from "../hook.ts";
import { hasEffects, isVerb, mayJoin, VERBS } from "../verbs.ts";
import { appendLine, callsFile, dateOf, prepareFolder } from "./folder.ts";
import {
  changeDetails,
  ended,
  failureOf,
  isUncertain,
  sizeOfAnswer,
  undoDetails,
} from "./outcome.ts";
import {
  type CallRecord,
  newId,
  projectSecrets,
  recordedArguments,
  recordedName,
} from "./record.ts";
import { auditError, createStepWriter, isUndoable, type StepWriter } from "./steps.ts";

const NOT_COMPLETED =
  "The change was made, but its record in the audit log could not be completed.";

export interface AuditorOptions {
  /** It must have `audit`. */
  project: Project;
  types: ProviderDefinition[];
  /** The caller of those calls that do not name one. */
  caller: Caller;
  /** Secrets other than the providers'. */
  secrets?: string[];
  /** The arguments to record, from a process that knew all the config's secrets. */
  recordedArguments?: JsonObject;
}

/** Runs a call. `steps` is set if the call may change something. */
type Run = (steps?: StepWriter) => Promise<object>;

export interface Auditor {
  hook: CallHook;
  /** Like the hook, for `undo`, which changes several providers. */
  record(call: HookedCall, run: Run): Promise<object>;
}

export function createAuditor(options: AuditorOptions): Auditor {
  const { project, types } = options;
  const allSecrets = once(async () => [...await projectSecrets(project), ...options.secrets ?? []]);
  const settings = (): AuditSettings => project.audit!;
  let prepared: { date: string; done: Promise<void> } | undefined;

  function prepare(again = false): Promise<void> {
    const date = dateOf(Date.now());
    if (again || prepared?.date !== date) {
      prepared = { date, done: prepareFolder(settings()) };
      prepared.done.catch(() => prepared = undefined);
    }
    return prepared!.done;
  }

  async function append(record: CallRecord, durable = false): Promise<void> {
    const path = callsFile(settings().folder, record.time.slice(0, 10));
    try {
      await prepare();
      await appendLine(path, record, durable).catch(async (error) => {
        if (!isMissing(error)) throw error;
        await prepare(true);
        await appendLine(path, record, durable);
      });
    } catch (error) {
      throw auditError(error);
    }
  }

  async function definitionFor(from: unknown): Promise<ProviderDefinition | undefined> {
    try {
      return definitionOf(types, await project.outline(String(from)));
    } catch {
      return undefined; // The engine reports it.
    }
  }

  function newRecord(call: HookedCall, secrets: string[]): CallRecord {
    const { verb, args: { from }, caller: { via, client } = options.caller } = call;
    const name = (text: string): string => recordedName(text, secrets);
    const now = Date.now();
    const usesAll = from === undefined && !call.invalid && (verb === "search" || verb === "status");
    return {
      id: newId(now),
      time: new Date(now).toISOString(),
      via,
      client: client && name(client),
      verb: call.invalid && !isVerb(verb) ? name(verb) : verb,
      from: typeof from !== "string" ? undefined : project.names.includes(from) ? from : name(from),
      sources: usesAll ? project.names : undefined,
      arguments: options.recordedArguments ?? recordedArguments(call, secrets),
      outcome: "unknown",
    };
  }

  async function recordRead(call: HookedCall, started: CallRecord, run: Run): Promise<object> {
    let answer: object;
    try {
      answer = await run();
    } catch (error) {
      await append({ ...ended(started), ...failureOf(error, call.signal) });
      throw error;
    }
    await append({ ...ended(started), ...sizeOfAnswer(answer) });
    return answer;
  }

  /** Records a change, or a command, which may make one. */
  async function recordChange(
    { verb, args: { dry_run }, signal }: HookedCall,
    started: CallRecord,
    run: Run,
    definition?: ProviderDefinition,
  ): Promise<object> {
    // If steps are saved, a call without any has changed nothing.
    const savesSteps = verb === "undo" || !!definition?.undoable;
    const writer = createStepWriter(project, settings().folder, started.id);
    if (!dry_run) await append({ ...started, undoable: savesSteps }, true);
    const [settled] = await Promise.allSettled([run(writer)]);
    const steps = await writer.finish();
    const mayHaveChanged = !dry_run && (!savesSteps || steps.length > 0);
    const end = { ...ended(started), ...verb === "undo" && undoDetails(steps) };

    if (settled.status === "rejected") {
      const error = settled.reason;
      // An undo may have restored some items before it failed.
      const changed = mayHaveChanged &&
        (verb === "undo" || signal?.aborted || isUncertain(error, steps.length > 0));
      if (!changed) await writer.discard();
      const undoable = changed ? isUndoable(steps) : undefined;
      // If the call has a first line, its own error matters more: it says whether anything changed.
      await append({ ...end, ...failureOf(error, signal), undoable })
        .catch((failure) => dry_run && Promise.reject(failure));
      throw error;
    }

    const answer = settled.value;
    const result = parseExact(jsonOf(answer)) as Partial<EditResult>;
    const changed = mayHaveChanged && result.status !== "unchanged";
    const details = verb === "query" ? sizeOfAnswer(answer) : changeDetails(
      started,
      result,
      verb === "undo" ? [] : steps,
      !!definition?.writesFiles,
      await allSecrets(),
    );
    try {
      await append({ ...end, ...details, undoable: changed ? isUndoable(steps) : undefined });
      return answer;
    } catch (error) {
      if (!changed) throw error;
      // The first line and the steps are on disk, and an error would suggest that nothing changed.
      return { ...result, warning: joinNotices(result.warning, NOT_COMPLETED) };
    }
  }

  async function record(call: HookedCall, run: Run): Promise<object> {
    const { verb, args, invalid } = call;
    const secrets = await allSecrets();
    const started = newRecord(call, secrets);
    const joined = !invalid && mayJoin(verb, args) &&
      (await import("../query/join_sources.ts")).joinedProviders(args, project.names);
    if (joined) {
      const sources = joined.map((name) =>
        project.names.includes(name) ? name : recordedName(name, secrets)
      );
      return await recordRead(call, { ...started, sources }, run);
    }
    if (!invalid && verb === "undo") return await recordChange(call, started, run);
    if (!invalid && isVerb(verb) && VERBS[verb].needs) {
      const definition = await definitionFor(args.from);
      if (VERBS[verb].changes || (definition && hasEffects(verb, definition))) {
        return await recordChange(call, started, run, definition);
      }
    }
    return await recordRead(call, started, run);
  }

  return {
    record,
    hook: (call, run) => record(call, (writer) => run(writer?.journal(String(call.args.from)))),
  };
}
