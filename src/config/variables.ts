// Reads variables that the process may have no permission for.

import { isAbsolute, join } from "node:path";

export function mayRead(variable: string): boolean {
  return Deno.permissions.querySync({ name: "env", variable }).state === "granted";
}

/** Undefined if the variable is unset, empty, or outside the grant. */
export function optionalEnv(name: string): string | undefined {
  return mayRead(name) && Deno.env.get(name) || undefined;
}

export const HOME_VARIABLE: string = Deno.build.os === "windows" ? "USERPROFILE" : "HOME";

export function inHome(...parts: string[]): string | undefined {
  const home = optionalEnv(HOME_VARIABLE);
  return home && join(home, ...parts);
}

/** The folder in which programs keep their caches. */
export function userCache(): string | undefined {
  const named = optionalEnv("XDG_CACHE_HOME");
  if (named && isAbsolute(named)) return named;
  if (Deno.build.os === "windows") return optionalEnv("LOCALAPPDATA");
  return inHome(Deno.build.os === "darwin" ? "Library/Caches" : ".cache");
}
