// Implements `log`, and prepares the job for `undo`. Only the `bridge` command has them.

import type { AuditSettings } from "../config/audit.ts";
import { providerNotFound } from "../config/entry.ts";
import { configError } from "../config/errors.ts";
import type { Config } from "../config/load.ts";
import { openProject, type Project } from "../config/project.ts";
import { type Snapshot, takeSnapshot } from "../config/snapshot.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { isObject } from "../contract/json.ts";
import { type LogResult, readLog } from "../core/audit/log.ts";
import {
  type RecordedChange,
  selectChanges,
  type UndoSelection,
} from "../core/audit/undo_selection.ts";
import { ask } from "./confirm.ts";
import { visibleText } from "./escape.ts";
import type { Invocation } from "./parse.ts";

const MAX_LISTED_CHANGES = 10;
const MAX_LISTED_CHARS = 70;

function settingsOf({ audit }: Project): AuditSettings {
  if (audit) return audit;
  throw configError(
    "The config has no audit folder, so no calls are recorded",
    'Add "audit: .bridge" to it, and reinstall any pinned commands.',
  );
}

/** Rejects a misspelled `--from`. A name with records is fine even if its provider was removed. */
function checkFrom({ names }: Project, { args: { from } }: Invocation, found: unknown[]): void {
  if (typeof from === "string" && !found.length && !names.includes(from)) {
    throw providerNotFound(from, names);
  }
}

export async function log(project: Project, invocation: Invocation): Promise<LogResult> {
  const result = await readLog(settingsOf(project), invocation.args);
  checkFrom(project, invocation, result.calls);
  return result;
}

function undoQuestion(changes: RecordedChange[]): string {
  const lines = changes.slice(0, MAX_LISTED_CHANGES).map(({ id, verb, from = "", path = "" }) => {
    const text = visibleText(`${id} ${verb} ${from} ${path}`.trim());
    return `  ${text.length > MAX_LISTED_CHARS ? `${text.slice(0, MAX_LISTED_CHARS)}…` : text}`;
  });
  const more = changes.length - lines.length;
  const question = changes.length > 1
    ? `Undo these ${changes.length} changes?`
    : "Undo this change?";
  return [...lines, ...more ? [`  and ${more} more`] : [], question].join("\n");
}

/** Selects the changes to undo, and resolves their providers with write access. */
export async function prepareUndo(
  { config, project }: { config: Config; project: Project },
  invocation: Invocation,
  types: ProviderDefinition[],
): Promise<{ undo: UndoSelection; snapshot: Snapshot }> {
  const undo = await selectChanges(settingsOf(project), invocation.args);
  checkFrom(project, invocation, undo.changes);
  const reversible = undo.changes.filter(({ irreversible }) => !irreversible);
  if (reversible.length) await ask(invocation, undoQuestion(reversible));
  const names = [...new Set(reversible.flatMap(({ steps }) => steps.map(({ from }) => from)))];
  const providers = new Map(config.providers);
  for (const name of names) {
    const entry = providers.get(name);
    if (isObject(entry)) providers.set(name, { ...entry, allow: ["write", "delete"] });
  }
  return {
    undo,
    snapshot: await takeSnapshot(openProject({ ...config, providers }, types), names),
  };
}
