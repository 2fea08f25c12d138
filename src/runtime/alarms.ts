// Timers for what every call does. `setTimeout` would start Deno's Node layer, and setting and
// clearing one takes a thirtieth of a server's small call. So all alarms share one timer.

// The shared timer cannot be freed before it is due, so it is never set for long.
const MAX_MS = 1000;

interface Alarm {
  due: number;
  ring(): void;
}

const alarms = new Set<Alarm>();
/** Its signal keeps the process alive only while it has a listener. */
let timer: { due: number; signal: AbortSignal } | undefined;

function wakeBy(due: number): void {
  if (!timer || timer.signal.aborted || timer.due > due) {
    timer?.signal.removeEventListener("abort", ringWhatIsDue);
    const now = performance.now();
    const ms = Math.max(0, Math.min(MAX_MS, due - now));
    timer = { due: now + ms, signal: AbortSignal.timeout(Math.ceil(ms)) };
  }
  timer.signal.addEventListener("abort", ringWhatIsDue);
}

function ringWhatIsDue(): void {
  const now = performance.now();
  const inOrder = [...alarms].sort((a, b) => a.due - b.due);
  const next = inOrder.find(({ due }) => due > now);
  if (next) wakeBy(next.due);
  // Each by itself, so that one may cancel a later one, and one that throws holds up none.
  for (const alarm of inOrder) {
    if (alarm.due <= now) queueMicrotask(() => remove(alarm) && alarm.ring());
  }
}

/** Tells whether it was still set. */
function remove(alarm: Alarm): boolean {
  const wasSet = alarms.delete(alarm);
  if (!alarms.size) timer?.signal.removeEventListener("abort", ringWhatIsDue);
  return wasSet;
}

/** Calls `ring` after `ms`, unless the function that this gives is called first. */
export function setAlarm(ms: number, ring: () => void): () => void {
  const alarm = { due: performance.now() + ms, ring };
  alarms.add(alarm);
  wakeBy(alarm.due);
  return () => void remove(alarm);
}

/** Calls `ring` every `ms`, until the function that this gives is called. */
export function repeatAlarm(ms: number, ring: () => void): () => void {
  let cancel = setAlarm(ms, function again(): void {
    cancel = setAlarm(ms, again);
    ring();
  });
  return () => cancel();
}
