// Puts off the start of Deno's Node layer, which takes a sixth of a small command's time.
//
// Importing any `node:` module starts it, and so does `setTimeout`. Code that every command runs
// therefore does neither, and uses these two functions.

interface NodeModules {
  "node:path": typeof import("node:path");
  "node:url": typeof import("node:url");
  "node:util": typeof import("node:util");
}

/** Loads one of Node's modules at the moment that it is needed. */
export function nodeModule<Name extends keyof NodeModules>(name: Name): NodeModules[Name] {
  // A bundle hides the bare name `process`.
  const { process } = globalThis as unknown as {
    process: { getBuiltinModule(name: Name): NodeModules[Name] };
  };
  return process.getBuiltinModule(name);
}

// As many as a small command sets. Such a timer cannot be freed before it is due, so no more.
let signalTimersLeft = 4;

/** Calls `ring` after `ms`, unless the function that this gives is called first. */
export function setAlarm(ms: number, ring: () => void): () => void {
  if (signalTimersLeft <= 0) {
    const timer = setTimeout(ring, ms);
    return () => clearTimeout(timer);
  }
  signalTimersLeft--;
  // It keeps the process alive only while it has a listener.
  const signal = AbortSignal.timeout(Math.max(0, Math.ceil(ms)));
  signal.addEventListener("abort", ring);
  return () => signal.removeEventListener("abort", ring);
}
