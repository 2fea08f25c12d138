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

/** Returns true if the patterns hide a path, false if a "!" pattern allows it, else undefined. */
export type Patterns = (path: string, isFolder: boolean) => boolean | undefined;

// `ignore` caches every path it tests, so the instance is replaced periodically to bound memory.
const MAX_CACHED_PATHS = 256;

/** Compiles gitignore patterns. Composed and decomposed accents match each other. */
export function compilePatterns(patterns: string[], ignorecase: boolean): Patterns {
  const options = { ignorecase, allowRelativePaths: true };
  const rules = ignore(options).add(patterns.map((pattern) => pattern.normalize()));
  let current = ignore(options).add(rules);
  let tested = 0;
  return (path, isFolder) => {
    if (!path) return undefined;
    if (++tested % MAX_CACHED_PATHS === 0) current = ignore(options).add(rules);
    const { ignored, unignored } = current.test(path.normalize() + (isFolder ? "/" : ""));
    return ignored || unignored ? ignored : undefined;
  };
}

/** Compiles patterns that also hide any spelling a file system may treat as the same name. */
export function compileFolded(patterns: string[]): Patterns {
  const isAscii = (text: string): boolean => !/[^ -~]/.test(text);
  const plain = compilePatterns(patterns, true);
  const allAscii = patterns.every(isAscii);
  // Do not fold escapes or ranges: [ß-ÿ] would become a different range.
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
 * Returns the pattern, plus a variant with "/" if its backslashes may be separators instead of
 * escapes. That is the case on Windows, and on any system before a letter or digit.
 */
function separatorVariants(pattern: string): string[] {
  const separates = Deno.build.os === "windows" || /\\[\p{L}\p{N}]/u.test(pattern);
  return separates ? [...new Set([pattern, withSlashes(pattern)])] : [pattern];
}

/**
 * Expands separator variants, and rewrites "./a" as "/a". In gitignore syntax "./a" matches
 * nothing, which would expose "a".
 */
export function normalizePatterns(patterns: string[]): string[] {
  return patterns.flatMap(separatorVariants).map((pattern) => pattern.replace(/^(!?)\.\//, "$1/"));
}

/** Returns a pattern's last segment without wildcards: ".pem" for "certs/*.pem". */
function literalName(pattern: string): string {
  return pattern.trim().replace(/\/+(\*+\/?)?$/, "").replace(/^!|.*\/|[*\\]/g, "").toLowerCase();
}

/**
 * Compiles the default excludes, the provider's `own` defaults and the user's `patterns`. A negated
 * pattern overrides a default only if it names it, so "!*.yaml" does not expose the config.
 * Matching is case-insensitive, like many file systems.
 */
export function compileExcludes(patterns: string[] = [], own: string[] = []): Patterns {
  const defaults = [...DEFAULT_EXCLUDES, ...own];
  const names = once(() => compilePatterns(defaults.map((p) => p.replace(/^\/.*\//, "/")), true));
  const userPatterns = normalizePatterns(patterns);
  const overrides = userPatterns.filter((pattern) =>
    pattern.startsWith("!") && names()(literalName(pattern), false)
  );
  const guarded = compileFolded([...defaults, ...overrides]);
  if (!userPatterns.length) return guarded;
  const chosen = compileFolded(userPatterns);
  return (path, isFolder) => guarded(path, isFolder) || chosen(path, isFolder);
}

/** Checks whether a negated pattern matches the file by its literal name, unlike "!*.json". */
export function isAllowedByName(patterns: string[], path: string): boolean {
  const named = normalizePatterns(patterns)
    .filter((pattern) => pattern.startsWith("!") && literalName(pattern) === literalName(path));
  return !!compileFolded(named.map((pattern) => pattern.slice(1)))(path, false);
}

/** Returns a pattern that matches exactly this path. */
export function patternOfPath(path: string): string {
  return `/${path.replace(/[\\*?[\] ]/g, "\\$&")}`;
}

export function excludedError(path: string): BridgeError {
  return new BridgeError("path_excluded", `"${path}" is excluded`, {
    suggestion: `To allow it, ask the config's owner to add "!pattern" to the exclude list.`,
  });
}
