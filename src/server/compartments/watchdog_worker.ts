// Ends a compartment whose front has died. It is a thread, since the main one may be too busy to notice.

const LOOK_MS = 250;

/** `patienceMs` lets the main thread end by itself first, and cancel what it has started. */
export function handle({ front, patienceMs }: { front: number; patienceMs: number }): void {
  // A timer would start the Node layer in this thread too.
  const never = new Int32Array(new SharedArrayBuffer(4));
  while (Deno.ppid === front) Atomics.wait(never, 0, 0, LOOK_MS);
  Atomics.wait(never, 0, 0, patienceMs);
  Deno.kill(Deno.pid, "SIGKILL");
}
