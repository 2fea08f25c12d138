// Selects the changes that an `undo` applies to.

import type { AuditSettings } from "../../config/audit.ts";
import { compareText } from "../../content/order.ts";
import { BridgeError, invalidValue, notFound, unsupported } from "../../contract/errors.ts";
import { parseSince } from "../since.ts";
import { scanLog, usesProvider } from "./log.ts";
import { type CallRecord, timeOfId } from "./record.ts";
import { isUndoable, readSteps, type SavedStep } from "./steps.ts";

export interface UndoArguments {
  id?: string;
  since?: string;
  from?: string;
  keep_going?: boolean;
  dry_run?: boolean;
}

export interface RecordedChange extends Pick<CallRecord, "id" | "verb" | "from" | "path"> {
  steps: SavedStep[];
  /** Why it cannot be undone. */
  irreversible?: string;
}

/** Plain JSON, since the launcher sends it to a sandboxed process. */
export interface UndoSelection {
  /** Newest first. */
  changes: RecordedChange[];
  /** The steps of earlier undos, which tell what restored items look like. */
  restored: SavedStep[];
  warning?: string;
}

function whyIrreversible({ verb, undoable }: CallRecord, steps: SavedStep[]): string | undefined {
  if (steps.length) return isUndoable(steps) ? undefined : steps[0]!.irreversible;
  if (undoable) return "Its previous content is no longer in the audit folder";
  return verb === "query"
    ? "Bridge cannot reverse what a command did"
    : "Bridge cannot reverse changes to this type of provider";
}

function changeOf(record: CallRecord, steps: SavedStep[]): RecordedChange {
  const { id, verb, from, path = record.arguments.path as string | undefined } = record;
  return { id, verb, from, path, steps, irreversible: whyIrreversible(record, steps) };
}

function startOf({ id, since, from }: UndoArguments): number {
  if (id === undefined) {
    if (since !== undefined) return parseSince(since);
    throw new BridgeError("missing_required", "Pass the <id> of a call, or --since", {
      steps: [{ argv: ["log", "--changes"] }],
    });
  }
  if (since !== undefined || from !== undefined) {
    throw new BridgeError("argument_conflict", "<id> cannot be used with --since or --from");
  }
  const time = timeOfId(id);
  if (time !== undefined) return time;
  throw invalidValue("<id> must be the id of a call, as bridge log prints it");
}

export async function selectChanges(
  settings: AuditSettings,
  args: UndoArguments,
): Promise<UndoSelection> {
  const { id, from } = args;
  const scan = scanLog(settings, startOf(args));
  const changes: RecordedChange[] = [];
  const restored: SavedStep[] = [];
  for await (const { record } of scan) {
    const isSelected = id === undefined ? usesProvider(record, from) : record.id === id;
    if (record.undoable === undefined) {
      if (record.id === id) throw invalidValue(`Call ${id} (${record.verb}) changed nothing`);
      continue;
    }
    if (!isSelected && record.verb !== "undo") continue;
    const steps = (await readSteps(settings.folder, record.id))
      .filter((step) => from === undefined || step.from === from);
    if (record.verb === "undo") restored.push(...steps);
    if (isSelected) changes.push(changeOf(record, steps));
  }
  if (id === undefined) {
    // Steps are saved under the item's lock, so their times give the order of concurrent changes.
    const timeOf = ({ id, steps }: RecordedChange): string =>
      steps.at(-1)?.time ?? new Date(timeOfId(id)!).toISOString();
    changes.sort((a, b) => compareText(timeOf(b), timeOf(a)));
    return { changes, restored, warning: scan.warning() };
  }
  const [change] = changes;
  if (!change) {
    throw notFound(`The audit log has no call ${id}`, { steps: [{ argv: ["log", "--changes"] }] });
  }
  if (change.irreversible) throw unsupported(`Cannot undo ${id}. ${change.irreversible}`);
  return { changes, restored };
}
