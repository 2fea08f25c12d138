// Reads environment variables that the process may not have permission to read.

import { isAbsolute, join, resolve } from "node:path";

export function mayRead(variable: string): boolean {
  return Deno.permissions.querySync({ name: "env", variable }).state === "granted";
}

/** Returns a variable's value, or undefined if it is unset, empty or not granted. */
export function optionalEnv(name: string): string | undefined {
  return mayRead(name) && Deno.env.get(name) || undefined;
}

export const IS_WINDOWS: boolean = Deno.build.os === "windows";

export const HOME_VARIABLE: string = IS_WINDOWS ? "USERPROFILE" : "HOME";

export function inHome(...parts: string[]): string | undefined {
  const home = optionalEnv(HOME_VARIABLE);
  return home && join(home, ...parts);
}

/** Replaces a leading `~` with the folder from `home`, if any. Only such a path calls `home`. */
export function expandHome(path: string, home: () => string | undefined): string {
  const folder = /^~([/\\]|$)/.test(path) && home();
  return folder ? resolve(folder, `./${path.slice(2)}`) : path;
}

/** Returns the user's cache folder. */
export function userCache(): string | undefined {
  const named = optionalEnv("XDG_CACHE_HOME");
  if (named && isAbsolute(named)) return named;
  if (IS_WINDOWS) return optionalEnv("LOCALAPPDATA");
  return inHome(Deno.build.os === "darwin" ? "Library/Caches" : ".cache");
}
