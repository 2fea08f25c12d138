// Writes the server's log as JSON lines on stderr, without ever blocking a call.

import { utf8 } from "../content/bytes.ts";
import { finishesWithin } from "../runtime/waiting.ts";

// Lines are dropped while more than this is waiting to be written.
const MAX_PENDING_CHARS = 1024 * 1024;
// Lines are buffered briefly, because each write is a trip to another thread.
const BUFFER_MS = 20;
const FLUSH_MS = 250;

interface Entry {
  time: number;
  event: string;
  fields: object;
  plain?: string;
}

let buffered: Entry[] = [];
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
      // Retry if stderr is full. On other errors, discard the lines and keep serving.
      const written = await Deno.stderr.write(bytes).catch((error) =>
        error instanceof Deno.errors.WouldBlock
          ? new Promise<number>((resolve) => setTimeout(resolve, BUFFER_MS, 0))
          : Infinity
      );
      bytes = bytes.subarray(written);
    }
  }
  writing = undefined;
}

function writeBuffered(): void {
  for (const entry of buffered) {
    if (pending.length > MAX_PENDING_CHARS) dropped++;
    else pending += line(entry);
  }
  buffered = [];
  if (pending) writing ??= drain();
}

/**
 * Logs an event. On a terminal, prints `plain` instead if it is given. `fields` is serialized
 * later, so the caller must not mutate it.
 */
export function log(event: string, fields: object, plain?: string): void {
  if (buffered.push({ time: Date.now(), event, fields, plain }) === 1) {
    setTimeout(writeBuffered, BUFFER_MS);
  }
}

/** Waits briefly for the remaining lines to be written. */
export async function flushLog(): Promise<void> {
  writeBuffered();
  if (writing) await finishesWithin(writing, FLUSH_MS);
}
