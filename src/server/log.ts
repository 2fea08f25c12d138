// Writes the server's log: JSON lines on stderr. No call ever waits for it.

import { utf8 } from "../content/bytes.ts";
import { finishesWithin } from "../runtime/waiting.ts";

// Beyond this much that stderr has not taken, lines are dropped.
const MAX_PENDING = 1024 * 1024;
// Lines are gathered for a moment, since a write takes another thread.
const GATHER_MS = 20;
const FLUSH_MS = 250;

interface Entry {
  time: number;
  event: string;
  fields: object;
  plain?: string;
}

let gathered: Entry[] = [];
let pending = "";
let dropped = 0;
let writing: Promise<void> | undefined;

function line({ time, event, fields, plain }: Entry): string {
  if (plain && Deno.stderr.isTerminal()) return `${plain}\n`;
  return `${JSON.stringify({ time: new Date(time).toISOString(), event, ...fields })}\n`;
}

async function drain(): Promise<void> {
  while (pending) {
    if (dropped) {
      pending += line({ time: Date.now(), event: "dropped", fields: { lines: dropped } });
    }
    let bytes: Uint8Array = utf8(pending);
    [pending, dropped] = ["", 0];
    while (bytes.length) {
      // A log that cannot be written is no reason to stop serving.
      const taken = await Deno.stderr.write(bytes).catch((error) =>
        error instanceof Deno.errors.WouldBlock
          ? new Promise<number>((resolve) => setTimeout(resolve, GATHER_MS, 0))
          : Infinity
      );
      bytes = bytes.subarray(taken);
    }
  }
  writing = undefined;
}

function writeGathered(): void {
  for (const entry of gathered) {
    if (pending.length > MAX_PENDING) dropped++;
    else pending += line(entry);
  }
  gathered = [];
  if (pending) writing ??= drain();
}

/** On a terminal, `plain` is written instead, since a person is reading. `fields` must not change. */
export function log(event: string, fields: object, plain?: string): void {
  if (gathered.push({ time: Date.now(), event, fields, plain }) === 1) {
    setTimeout(writeGathered, GATHER_MS);
  }
}

/** Gives the last lines a moment to get out. */
export async function flushLog(): Promise<void> {
  writeGathered();
  if (writing) await finishesWithin(writing, FLUSH_MS);
}
