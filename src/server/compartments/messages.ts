// The messages between the front process and a compartment. Each message is one line.

import type { Snapshot } from "../../config/snapshot.ts";
import type { ErrorCode, ErrorDocument } from "../../contract/errors.ts";
import type { ChangeStep } from "../../contract/journal.ts";
import type { Task } from "../../core/host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";

/** The first message. Its snapshot contains one provider, or none if it runs joins. */
export interface CompartmentJob {
  snapshot: Snapshot;
  /** The process id of the front. */
  front: number;
  /** Whether the front is a server, rather than one command. */
  serving?: boolean;
}

/** A message from the front, as JSON. */
export type Request =
  /**
   * With `audited`, the task's steps must be sent to the front, which has the audit folder. With
   * `streamed`, the content to write must be pulled from the front.
   */
  | { id: number; task: Task; deadline: number; audited?: boolean; streamed?: boolean }
  /** Answers the `Question` with this number. A pull gets a base64 `chunk`, until the end. */
  | { answer: number; chunk?: string; error?: ErrorDocument }
  | { cancel: number }
  /** Another provider changed something, so this one's cache may be stale. */
  | { outdated: true };

/** A call of a `Journal` method. `chunk` is base64. */
export type JournalMessage = { chunk: string; offset: number } | { step: ChangeStep };

/** What a running task can ask of the front: to save something, or for more content to write. */
export type Question = { save: JournalMessage } | { pull: true };

/**
 * A message from a compartment: JSON, then `SEPARATOR`, then on success the result's JSON, which
 * the front forwards unparsed. Every task gets one reply when its work ends, even if it was
 * cancelled.
 */
export type Reply =
  | { id: number; error?: ErrorDocument; extents?: ReadExtent[]; binary?: boolean; items?: number }
  | ({ id: number; ask: number } & Question)
  /** Work that cannot be interrupted is still running after its call ended. */
  | { stuck: true }
  /** An uncaught error or unhandled rejection. */
  | { stray: ErrorCode };

/** Checks the output of a compartment that is not trusted. If a method throws, it is killed. */
export interface ReplyGuard {
  /** Allows enough output for another task. */
  expect(task: Task, isOnlyTask: boolean): void;
  /** Accounts for output that has been received. */
  count(bytes: number): void;
  /** Parses the part of a line before `SEPARATOR`. */
  parse(header: string): Reply;
}

/** Compact JSON never contains a tab. */
export const SEPARATOR = "\t";

/** How long work may continue after its call times out or is cancelled. */
export const GRACE_MS = 1000;
