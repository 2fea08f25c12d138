// What the result or the error of a call adds to its record.

import { toBridgeError } from "../../contract/failure.ts";
import { byteLength } from "../../contract/json.ts";
import { redactText } from "../../contract/secrets.ts";
import type { EditResult } from "../../contract/values.ts";
import { MAYBE_APPLIED } from "../../kit/changes.ts";
import { itemCount, jsonPieces } from "../answer_json.ts";
import type { CallRecord } from "./record.ts";
import type { SavedStep } from "./steps.ts";

/**
 * Checks whether a change that failed like this may have been made anyway. Once it has saved a
 * step, only a conflict is certain, because a wrong "no" would discard the previous content.
 */
export function isUncertain(error: unknown, hasSteps: boolean): boolean {
  const { code, reason, suggestion } = toBridgeError(error);
  if (suggestion?.includes(MAYBE_APPLIED)) return true;
  if (hasSteps) return code !== "conflict";
  return code === "timeout" || code === "internal_error" || reason === "unreachable";
}

export function failureOf(
  error: unknown,
  signal?: AbortSignal,
): Pick<CallRecord, "outcome" | "reason"> {
  if (signal?.aborted) return { outcome: "cancelled" };
  const { code, reason } = toBridgeError(error);
  return { outcome: code, reason };
}

export function sizeOfAnswer(answer: object): Pick<CallRecord, "items" | "bytes"> {
  const bytes = jsonPieces(answer).reduce((sum, piece) => sum + byteLength(piece), 0);
  return { items: itemCount(answer), bytes };
}

export function ended(started: CallRecord): CallRecord {
  return { ...started, outcome: "ok", elapsed_ms: Date.now() - Date.parse(started.time) };
}

export function changeDetails(
  { arguments: given }: CallRecord,
  { status, path, version }: Partial<EditResult>,
  steps: SavedStep[],
  isFile: boolean,
  secrets: string[],
): Partial<CallRecord> {
  // The arguments may have been masked by a process that knew more secrets than this one.
  const hasSecret = String(given.to ?? given.path).includes("***");
  return {
    status,
    path: path && !hasSecret ? redactText(path, secrets) : undefined,
    bytes: isFile ? steps[0]?.after?.size : undefined,
    // In a move, the last step is that of the source.
    version_before: steps.at(-1)?.before?.version,
    version_after: status === "dry_run" ? undefined : version,
  };
}

export function undoDetails(steps: SavedStep[]): Partial<CallRecord> {
  const sources = [...new Set(steps.map(({ from }) => from))];
  return sources.length ? { sources, items: steps.length } : {};
}
