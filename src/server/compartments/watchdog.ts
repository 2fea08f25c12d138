// Makes sure that a sandboxed process does not outlive its parent, even if it is busy.

import { startThread } from "../../runtime/worker.ts";
import type { handle } from "./watchdog_worker.ts";
import source from "./watchdog_worker.ts" with { type: "text" };

// Long enough to send a database's cancel request.
const KILL_DELAY_MS = 1500;

export function startWatchdog(front: number): void {
  startThread<typeof handle>(source).ask({ front, delayMs: KILL_DELAY_MS });
}
