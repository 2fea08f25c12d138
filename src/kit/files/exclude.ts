// Decides which paths are excluded.

import ignore from "ignore";
import { BridgeError } from "../../contract/errors.ts";
import { TEMPORARY_PATTERN } from "../../runtime/disk/temporary.ts";
import { once } from "../../runtime/once.ts";
import { foldedName } from "./spelling.ts";
import { withSlashes } from "./windows_names.ts";

const DEFAULT_EXCLUDES: string[] = [
  ".git",
  ".ssh",
  ".env",
  ".env.*",
  "!.env.example",
  ...["rsa", "dsa", "ecdsa", "ecdsa_sk", "ed25519", "ed25519_sk"].map((kind) => `id_${kind}`),
  ...["pem", "key", "p12", "pfx", "ppk"].map((extension) => `*.${extension}`),
  TEMPORARY_PATTERN,
];

/** True if the patterns hide a path, false if they lift it, undefined if none matches. */
export type Patterns = (path: string, isFolder: boolean) => boolean | undefined;

// The library remembers every path that it was asked about, so it is replaced now and then.
const REMEMBERED = 256;

/** Compiles gitignore patterns. Accents match however they are composed. */
export function compilePatterns(patterns: string[], ignorecase: boolean): Patterns {
  const options = { ignorecase, allowRelativePaths: true };
  const rules = ignore(options).add(patterns.map((pattern) => pattern.normalize()));
  let current = ignore(options).add(rules);
  let asked = 0;
  return (path, isFolder) => {
    if (!path) return undefined;
    if (++asked % REMEMBERED === 0) current = ignore(options).add(rules);
    const { ignored, unignored } = current.test(path.normalize() + (isFolder ? "/" : ""));
    return ignored || unignored ? ignored : undefined;
  };
}

/** Patterns that also hide what a file system may take for the same name. */
export function compileFolded(patterns: string[]): Patterns {
  const isAscii = (text: string): boolean => !/[^ -~]/.test(text);
  const plain = compilePatterns(patterns, true);
  const allAscii = patterns.every(isAscii);
  // A range such as [ß-ÿ] would become another.
  const fold = (pattern: string): string =>
    pattern.replace(/\\.|\[.*?\]|([^\\[]+)/g, (all, text) => text ? foldedName(text) : all);
  const folded = allAscii ? plain : compilePatterns(patterns.map(fold), true);
  return (path, isFolder) => {
    const verdict = plain(path, isFolder);
    if (verdict || (allAscii && isAscii(path))) return verdict;
    return folded(foldedName(path), isFolder) || verdict;
  };
}

/**
 * A backslash is an escape, but on Windows it may be meant as a separator, and before a letter or
 * a digit it can be meant as nothing else. Such a pattern counts both ways.
 */
function readings(pattern: string): string[] {
  const separates = Deno.build.os === "windows" || /\\[\p{L}\p{N}]/u.test(pattern);
  return separates ? [...new Set([pattern, withSlashes(pattern)])] : [pattern];
}

/** In a .gitignore "./a" matches nothing, which here would expose what it was meant to hide. */
function anchor(pattern: string): string {
  return pattern.replace(/^(!?)\.\//, "$1/");
}

/** A pattern's last part without its wildcards: ".pem" for "certs/*.pem". */
function spelt(pattern: string): string {
  return pattern.trim().replace(/\/+(\*+\/?)?$/, "").replace(/^!|.*\/|[*\\]/g, "").toLowerCase();
}

/**
 * The defaults and the provider's `own`, and then `patterns`. Only a pattern that names one of the
 * first two lifts it: "!*.yaml" is not meant to expose the config. Case is ignored, since many file
 * systems ignore it too.
 */
export function exclusions(patterns: string[] = [], own: string[] = []): Patterns {
  const defaults = [...DEFAULT_EXCLUDES, ...own];
  const names = once(() => compilePatterns(defaults.map((p) => p.replace(/^\/.*\//, "/")), true));
  const given = patterns.flatMap(readings).map(anchor);
  const lifts = given.filter((pattern) =>
    pattern.startsWith("!") && names()(spelt(pattern), false)
  );
  const guarded = compileFolded([...defaults, ...lifts]);
  if (!given.length) return guarded;
  const chosen = compileFolded(given);
  return (path, isFolder) => guarded(path, isFolder) || chosen(path, isFolder);
}

/** Whether a negated pattern matches the file and spells out its name, which "!*.json" does not. */
export function isAllowedByName(patterns: string[], path: string): boolean {
  const naming = patterns.flatMap(readings).map(anchor)
    .filter((pattern) => pattern.startsWith("!") && spelt(pattern) === spelt(path));
  return !!compileFolded(naming.map((pattern) => pattern.slice(1)))(path, false);
}

/** The pattern that matches exactly this path. */
export function patternOfPath(path: string): string {
  return `/${path.replace(/[\\*?[\] ]/g, "\\$&")}`;
}

export function excluded(path: string): BridgeError {
  return new BridgeError("path_excluded", `"${path}" is excluded`, {
    suggestion: `To allow it, ask the config's owner to add "!pattern" to the exclude list.`,
  });
}
