// The messages between the front process and a compartment. Each message is one line.

import type { Snapshot } from "../../config/snapshot.ts";
import type { ErrorCode, ErrorDocument } from "../../contract/errors.ts";
import type { ChangeStep } from "../../contract/journal.ts";
import type { Task } from "../../core/host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";

/** The first message. Its snapshot contains one provider, or none if it runs joins. */
export interface CompartmentJob {
  command: "compartment";
  snapshot: Snapshot;
  /** The process id of the front. */
  front: number;
}

/** A message from the front, as JSON. */
export type Request =
  /** With `audited`, the task's steps must be sent to the front, which has the audit folder. */
  | { id: number; task: Task; deadline: number; audited?: boolean }
  /** Answers the task's latest `JournalMessage`. */
  | { saved: number; error?: ErrorDocument }
  | { cancel: number }
  /** Another provider changed something, so this one's cache may be stale. */
  | { outdated: true };

/** A call of a `Journal` method. `chunk` is base64. */
export type JournalMessage = { chunk: string; offset: number } | { step: ChangeStep };

/**
 * A message from a compartment: JSON, then `SEPARATOR`, then on success the result's JSON, which
 * the front forwards unparsed. Every task gets one reply when its work ends, even if it was
 * cancelled.
 */
export type Reply =
  | { id: number; error?: ErrorDocument; extents?: ReadExtent[]; binary?: boolean; items?: number }
  | { id: number; save: JournalMessage }
  /** Work that cannot be interrupted is still running after its call ended. */
  | { stuck: true }
  /** An uncaught error or unhandled rejection. */
  | { stray: ErrorCode };

/** Compact JSON never contains a tab. */
export const SEPARATOR = "\t";

/** How long work may continue after its call times out or is cancelled. */
export const GRACE_MS = 1000;
