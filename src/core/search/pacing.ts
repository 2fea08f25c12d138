// Divides the time of one search among the documents that it has to parse.

import type { Call } from "../../contract/provider.ts";
import { pauseCheck } from "../../kit/pause.ts";

// The fraction of the call's time that one document may use, when several are searched. This plus
// the fraction before a pause must stay below 1.
const DOCUMENT_TIME_FRACTION = 0.4;

export interface Pacing {
  /** Returns a document's time limit. Undefined if it is the only file, and gets all the time. */
  timeFor(file: string): number | undefined;
  /** Checks whether the page must end: half of the time has passed, or a parser was abandoned. */
  shouldPause(): boolean;
  /** Whether a parser was abandoned. Its process may soon be replaced. */
  abandoned?: boolean;
}

/** Creates the pacing for a search of `path`. */
export function createPacing(call: Call, path: string): Pacing {
  const shareMs = (call.deadline - Date.now()) * DOCUMENT_TIME_FRACTION;
  const isLate = pauseCheck(call);
  const pacing: Pacing = {
    timeFor: (file) => file === path.replace(/^\.?\//, "") ? undefined : shareMs,
    shouldPause: () => !!pacing.abandoned || isLate(),
  };
  return pacing;
}
