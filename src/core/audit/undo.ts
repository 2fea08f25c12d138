// Implements `undo`: checks that every selected change can be reversed, and then reverses them.

import type { Project } from "../../config/project.ts";
import { memorySource } from "../../content/bytes.ts";
import { amendError, BridgeError, type ErrorCode } from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import type {
  InspectedItem,
  ItemState,
  Journal,
  Restorer,
  StoredItem,
} from "../../contract/journal.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call } from "../../contract/provider.ts";
import { fileSource } from "../../kit/folder/local_tree.ts";
import { stateOf } from "../../kit/journal.ts";
import { ignoreMissing } from "../../runtime/disk/paths.ts";
import { withDeadline } from "../deadline.ts";
import type { LocalHost } from "../local_host.ts";
import { createItemIndex, createStateMatcher, isSameState } from "./item_states.ts";
import { contentFile, type SavedStep, type StepWriter, targetOf } from "./steps.ts";
import type { RecordedChange, UndoArguments, UndoSelection } from "./undo_selection.ts";

type State = ItemState | null;

export interface RestoredItem {
  /** The call whose change was reversed. */
  id: string;
  from: string;
  path: string;
  action: "reverted" | "recreated" | "removed";
  warning?: string;
}

export interface UnrestoredChange {
  id: string;
  from?: string;
  path?: string;
  code: ErrorCode;
  message: string;
}

export interface UndoResult {
  status: "undone" | "partial" | "unchanged" | "dry_run";
  restored: RestoredItem[];
  not_restored?: UnrestoredChange[];
  warning?: string;
}

export interface UndoContext {
  project: Project;
  host: LocalHost;
  /** The timeout for each item, in seconds. */
  timeout: number;
  signal: AbortSignal;
  /** Saves what the undo replaces. */
  writer: StepWriter;
}

/** What one pass over the changes did, or would do. */
interface Pass {
  restored: RestoredItem[];
  failures: (UnrestoredChange & { error: BridgeError })[];
  /** The state that each item is left in. */
  states: Map<string, State>;
}

/** Reverses a step of a call, given the item's current state. */
type Reverse = (
  id: string,
  step: SavedStep,
  current: State,
) => Promise<{ state: State; warning?: string }>;

function changedSince({ path, from }: SavedStep, id: string): BridgeError {
  return new BridgeError("conflict", `"${path}" in "${from}" has changed since call ${id}`, {
    suggestion: "Undo never overwrites newer work. If Bridge made that change, undo it first.",
  });
}

function restoredItem(id: string, step: SavedStep, warning?: string): RestoredItem {
  const { from, path, before, after, not_restored = [] } = step;
  const lost = not_restored.length ? `Not restored: ${not_restored.join("; ")}.` : undefined;
  const action = !before ? "removed" : after === null ? "recreated" : "reverted";
  return { id, from, path, action, warning: joinNotices(lost, warning) || undefined };
}

function withoutErrors({ failures }: Pass): UnrestoredChange[] {
  return failures.map(({ error: _, ...failure }) => failure);
}

function passError(pass: Pass, restored: RestoredItem[], isSingle: boolean): BridgeError {
  const [{ error }, ...others] = pass.failures as [Pass["failures"][number]];
  const message = [
    error.message,
    others.length ? `${others.length} more of the changes cannot be undone either` : [],
    restored.length ? `Stopped after restoring ${restored.length} items` : "Nothing was undone",
  ].flat().join(". ");
  const skip = isSingle ? undefined : "To undo the other changes, pass --keep-going.";
  return amendError(error, {
    message,
    suggestion: joinNotices(error.suggestion, skip),
    details: { restored, not_restored: withoutErrors(pass) },
  });
}

export async function undo(
  { changes, restored: earlier, warning }: UndoSelection,
  { id: onlyId, dry_run, keep_going }: UndoArguments,
  { project, host, timeout, signal, writer }: UndoContext,
): Promise<UndoResult> {
  const { folder } = project.audit!;
  const items = createItemIndex(folder, inspect);
  const matcher = createStateMatcher();
  for (const step of earlier) {
    matcher.addRestored(items.keyOf(step), step.after ?? null, step.intended ?? null);
  }

  function withRestorer<T>(
    { from }: SavedStep,
    work: (restorer: Restorer, call: Call) => Promise<T>,
  ): Promise<T> {
    return withDeadline(
      timeout,
      signal,
      (call) => host.withProvider(from, (provider) => work(provider, call)),
    );
  }

  async function checkTarget({ from, target }: SavedStep): Promise<void> {
    const now = targetOf(await project.bind(from), folder);
    if (now === target) return;
    throw new BridgeError(
      "conflict",
      `Provider "${from}" pointed to ${target}, but now to ${now}`,
      {
        suggestion: "Run undo with the config and the variables that the change was made with.",
      },
    );
  }

  function inspect(step: SavedStep): Promise<InspectedItem | null> {
    return withRestorer(step, (restorer, call) => restorer.inspect(step.path, call));
  }

  /** Opens the previous content. The caller must close its `bytes`. */
  async function openSaved(id: string, { before, content }: SavedStep): Promise<StoredItem | null> {
    if (!before) return null;
    const file = content && await Deno.open(contentFile(folder, id, content)).catch(ignoreMissing);
    if (!file) return { ...before, bytes: memorySource("") };
    const bytes = { ...fileSource(file, file.statSync().size), close: () => file.close() };
    return { ...before, bytes };
  }

  /** Changes nothing, but verifies the previous content. */
  const simulate: Reverse = async (id, step) => {
    const item = await openSaved(id, step);
    const state = item && await stateOf(item, { signal }).finally(() => item.bytes.close?.());
    if (isSameState(state, step.before)) return { state };
    throw new BridgeError("io_error", `The saved content of "${step.path}" is missing or damaged`);
  };

  const restore: Reverse = async (id, step, current) => {
    const { from, path, before, new_folders: folders } = step;
    const intended = before && { sha256: before.sha256, size: before.size, mode: before.mode };
    const { write, commit } = writer.journal(from, { intended });
    let state = current;
    const journal: Journal = {
      write,
      async commit(replaced): Promise<void> {
        // The provider has the item locked, so nothing can change it after this check.
        if (!isSameState(replaced.before, current)) throw changedSince(step, id);
        await commit(replaced);
        state = replaced.after ?? null;
      },
    };
    const item = await openSaved(id, step);
    const { warning } = await withRestorer(
      step,
      (restorer, call) => restorer.restore({ path, item, folders }, { ...call, journal }),
    ).finally(() => item?.bytes.close?.());
    matcher.addRestored(items.keyOf(step), state, intended);
    return { state, warning };
  };

  /** Returns the steps of a call that are not undone yet. Throws if any of them cannot be. */
  async function stepsToReverse(
    { id, steps }: RecordedChange,
    states: Map<string, State>,
    isRestoring: boolean,
  ): Promise<SavedStep[]> {
    const planned = new Map<string, State>();
    const remaining: SavedStep[] = [];
    for (const step of steps.toReversed()) {
      await checkTarget(step);
      const key = await items.find(step);
      if (!states.has(key)) states.set(key, items.initialState(key));
      // Look again before skipping a step. Restoring another item may have changed this one, as
      // when a row was changed through both a partition and its parent.
      if (isRestoring && !planned.has(key) && matcher.matches(key, states.get(key)!, step.before)) {
        states.set(key, await inspect(step));
      }
      const current = (planned.has(key) ? planned : states).get(key)!;
      if (matcher.matches(key, current, step.before)) continue;
      if (step.after === undefined || !matcher.matches(key, current, step.after)) {
        throw changedSince(step, id);
      }
      planned.set(key, step.before);
      remaining.push(step);
    }
    return remaining;
  }

  async function run(selected: RecordedChange[], reverse: Reverse, stops: boolean): Promise<Pass> {
    const pass: Pass = { restored: [], failures: [], states: new Map() };
    for (const change of selected) {
      const { id, from, path } = change;
      try {
        for (const step of await stepsToReverse(change, pass.states, reverse === restore)) {
          const { state, warning } = await reverse(id, step, pass.states.get(items.keyOf(step))!);
          pass.states.set(items.keyOf(step), state);
          pass.restored.push(restoredItem(id, step, warning));
        }
      } catch (thrown) {
        signal.throwIfAborted();
        const error = publicError(thrown);
        pass.failures.push({ id, from, path, code: error.code, message: error.message, error });
        if (stops) break;
      }
    }
    return pass;
  }

  const reversible = changes.filter(({ irreversible }) => !irreversible);
  const planned = await run(reversible, simulate, false);
  if (planned.failures.length && !keep_going) throw passError(planned, [], !!onlyId);
  // Repeating `undo --since` would otherwise redo all the changes, and undo them again.
  const isRepeat = reversible.some(({ verb }) => verb === "undo") &&
    [...planned.states].every(([key, state]) =>
      matcher.matches(key, state, items.initialState(key))
    );
  const blocked = new Set(planned.failures.map(({ id }) => id));
  const remaining = isRepeat ? [] : reversible.filter(({ id }) => !blocked.has(id));
  const done = dry_run ? undefined : await run(remaining, restore, !keep_going);
  if (done?.failures.length && !keep_going) throw passError(done, done.restored, !!onlyId);

  const restored = isRepeat ? [] : (done ?? planned).restored;
  const notRestored = [
    ...changes.flatMap(({ id, from, path, irreversible: message }) =>
      message ? { id, from, path, code: "unsupported_operation" as const, message } : []
    ),
    ...withoutErrors(planned),
    ...done ? withoutErrors(done) : [],
  ];
  const status = notRestored.length ? "partial" : restored.length ? "undone" : "unchanged";
  return {
    status: dry_run ? "dry_run" : status,
    restored,
    not_restored: notRestored.length ? notRestored : undefined,
    warning,
  };
}
