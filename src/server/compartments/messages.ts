// What a server's front and a compartment say to each other. Each message is one line.

import type { Snapshot } from "../../config/snapshot.ts";
import type { ErrorCode, ErrorDocument } from "../../contract/errors.ts";
import type { Task } from "../../core/host.ts";
import type { ReadExtent } from "../../core/write/read_tracker.ts";

/** The first line. The snapshot has one provider. */
export interface CompartmentJob {
  command: "compartment";
  snapshot: Snapshot;
  /** The process id of the front. */
  front: number;
}

/** From the front, as JSON. */
export type Request =
  | { id: number; task: Task; deadline: number }
  | { cancel: number }
  /** Another provider has changed something, which may outdate what this one has cached. */
  | { outdated: true };

/**
 * From a compartment: JSON, and then `BEFORE_ANSWER`. After that of a success comes the answer's own
 * JSON, which the front passes on unparsed. Every task gets one reply once its work is over, a
 * cancelled one too.
 */
export type Reply =
  | { id: number; error?: ErrorDocument; extents?: ReadExtent[]; binary?: boolean }
  /** Work that cannot be stopped has outlasted its call. */
  | { stuck: true }
  /** An error that nobody awaited. */
  | { stray: ErrorCode };

/** Compact JSON has no tab. */
export const BEFORE_ANSWER = "\t";

/** How long work may go on after its call is over. */
export const GRACE_MS = 1000;
