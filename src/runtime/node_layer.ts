// Puts off the start of Deno's Node layer, which takes a sixth of a small command's time.
//
// Importing any `node:` module starts it, and so does `setTimeout`. Code that every command runs
// therefore does neither, and uses this and `alarms.ts`.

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
