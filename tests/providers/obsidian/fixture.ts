// Shared fixtures for the vault tests.

import { makeProject } from "../../support/project.ts";

export const from = "v";

export const paths = (items) => items.map(({ path }) => path);

/** A project whose provider `v` is a vault with these files. */
export function vault(files, more = {}) {
  return makeProject({
    providers: { v: { type: "obsidian", uri: "obsidian://./v", ...more } },
    files: Object.fromEntries(Object.entries(files).map(([name, text]) => [`v/${name}`, text])),
  });
}

/** Replaces a `Deno` function until the result is disposed. */
export function replacing(name, wrap) {
  const real = Deno[name];
  Deno[name] = wrap(real);
  return { [Symbol.dispose]: () => Deno[name] = real };
}
