// Kills a compartment whose front process has died. It runs in a worker thread, because the main
// thread may be too busy to notice.

const POLL_MS = 250;

/** Waits `delayMs` before the kill, so that the main thread can cancel its work and exit. */
export function handle({ front, delayMs }: { front: number; delayMs: number }): void {
  const timer = setInterval(() => {
    if (Deno.ppid === front) return;
    clearInterval(timer);
    setTimeout(() => Deno.kill(Deno.pid, "SIGKILL"), delayMs);
  }, POLL_MS);
}
