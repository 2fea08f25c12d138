// Normalizes URL paths, and matches them against the patterns of the allowed ones.

import { percentDecode } from "../../contract/address.ts";

const WILDCARD = /\*|\{[^{}/]+\}/;
/**
 * A decoded segment that some server or proxy would treat as more than a name: dots, a separator,
 * or an escape that it might decode again.
 */
const UNSAFE_SEGMENT = /^[.\s]+$|[/\\;?#\p{Cc}]|%([\da-f]{2}|u[\da-f]{4})/iu;

/**
 * Returns the one spelling of a relative path that is both matched and requested. Escapes are
 * decoded, except those of reserved characters such as `:`. The base URL itself is `/`.
 *
 * @returns Undefined if a server could take the path for a different one.
 */
export function normalizePath(given: string): string | undefined {
  const path = given.replace(/^\//, "");
  const isSafe = path.isWellFormed() && path.split("/").every((segment, i, { length }) => {
    if (!segment) return i === length - 1;
    const decoded = percentDecode(segment);
    return decoded !== undefined && !UNSAFE_SEGMENT.test(decoded.normalize("NFKC"));
  });
  if (!isSafe) return undefined;
  // A literal "%" stays escaped, so that the result is a valid input.
  return decodeURI(path.replaceAll("%25", "%2525"))
    .replace(/%[\da-f]{2}/gi, (escape) => escape.toUpperCase()) || "/";
}

/** Returns a normalized path as it is written after the base URL. */
export function toUrlPath(path: string): string {
  return path === "/" ? path : `/${encodeURI(path).replaceAll("%25", "%")}`;
}

/** Returns undefined if the pattern is invalid. */
export function normalizePattern(pattern: string): string | undefined {
  const path = normalizePath(pattern);
  return path?.replace(/(^|\/)\*\*$/, "").includes("**") ? undefined : path;
}

export function isTemplate(pattern: string): boolean {
  return WILDCARD.test(pattern);
}

export function fillTemplate(pattern: string, value: string): string {
  return pattern.replace(/\*\*$/, "*").split(WILDCARD).join(value);
}

/** A wildcard stands for at least one character. Unlike a regex, this never backtracks. */
function matchesSegment(pattern: string, segment: string): boolean {
  const [start, ...rest] = pattern.split(WILDCARD) as [string, ...string[]];
  const end = rest.pop();
  if (end === undefined) return segment === start;
  let at = start.length;
  for (const literal of rest) {
    const found = segment.indexOf(literal, at + 1);
    if (found < 0) return false;
    at = found + literal.length;
  }
  return segment.startsWith(start) && segment.endsWith(end) && at < segment.length - end.length;
}

/** Both arguments must be normalized. */
export function matchesPattern(pattern: string, path: string): boolean {
  const [wanted, segments] = [pattern.split("/"), path.split("/")];
  const isDeep = wanted.at(-1) === "**";
  if (isDeep ? segments.length < wanted.length : segments.length !== wanted.length) return false;
  return wanted.every((part, i) => matchesSegment(part === "**" ? "*" : part, segments[i]!));
}

/** Checks whether the pattern matches the path, or any path below it. */
export function matchesBelow(pattern: string, path: string): boolean {
  const folder = path.replace(/\/$/, "");
  return !folder ||
    matchesPattern(pattern.split("/").slice(0, folder.split("/").length).join("/"), folder);
}
