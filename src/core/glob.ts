// Compiles the `glob` argument into path predicates.

import { BridgeError } from "../contract/errors.ts";
import { baseName } from "../kit/files/paths.ts";
import { looseName } from "../kit/files/spelling.ts";
import { withSlashes } from "../kit/files/windows_names.ts";

const MAX_GLOB_LENGTH = 1024;
const MAX_BRACE_GROUPS = 8;
const SURROGATE_PAIR = /[\u{10000}-\u{10ffff}]/gu;

interface Glob {
  /**
   * Tests a path's base name. If the pattern contains a `/`, it tests the whole path instead,
   * relative to the root or to the call's `path`.
   */
  includes(path: string): boolean;
  /** Returns whether anything below a folder could match. */
  reaches(folder: string): boolean;
}

/**
 * Rejects a glob that could be too slow. Each wildcard or brace group multiplies the worst-case
 * time of a match, and a match cannot be interrupted.
 */
export function checkCost(glob: string, subject = "The glob"): void {
  const flat = glob.length > MAX_GLOB_LENGTH ? "" : glob.replace(/\{[^{}/]*\*[^{}/]*\}/g, "*x");
  if (!flat || /(\*[^*/,]+){6}/.test(flat.replace(/\*+/g, "*").replace(/\{[^{}]*\}/g, "x"))) {
    throw new BridgeError(
      "limit_exceeded",
      `${subject} is over the limit of 1,024 characters, or 5 wildcards per name`,
    );
  }
  if (glob.split("{").length - 1 > MAX_BRACE_GROUPS) {
    throw new BridgeError(
      "limit_exceeded",
      `${subject} is over the limit of ${MAX_BRACE_GROUPS} braces`,
    );
  }
}

/** Escapes characters that picomatch would drop or treat as regular expression syntax. */
function escapeLiterals(glob: string): string {
  return glob.replace(/\\.|[()+|"]/gs, (token) => token.length > 1 ? token : `\\${token}`);
}

/** Returns the glob with `/` as its only path separator. */
export function portableGlob(glob = ""): string {
  return Deno.build.os === "windows" ? withSlashes(glob) : glob;
}

/** Returns a function that removes the folder `base` from the start of a path, if it is there. */
export function relativeTo(base: string): (path: string) => string {
  const prefix = looseName(`${base.replace(/^\.?\/+|\/+$/g, "")}/`);
  return (given) => {
    const path = looseName(given);
    return path.startsWith(prefix) ? path.slice(prefix.length) : path;
  };
}

/** Returns a test that accepts a path relative to the root, or relative to the folder `base`. */
export function fromRootOrBase(
  base: string,
  test: (path: string) => boolean,
): (path: string) => boolean {
  const relative = relativeTo(base);
  return (given) => {
    const [path, inner] = [looseName(given), relative(given)];
    return test(path) || (inner !== path && test(inner));
  };
}

export async function compileGlob(
  typed: string | undefined,
  base: string,
  { ignoreCase = false } = {},
): Promise<Glob> {
  const glob = portableGlob(typed);
  if (!glob) return { includes: () => true, reaches: () => true };
  checkCost(glob);
  const { default: picomatch } = await import("picomatch/posix.js");
  const pattern = looseName(glob).replace(/^\.?\//, "").replace(/\/$/, "/**") || ".";
  // picomatch counts UTF-16 code units, so replace each surrogate pair with a private-use
  // character.
  const wide = [...new Set(pattern.match(SURROGATE_PAIR))];
  const toSingleUnits = (text: string): string =>
    text.replace(SURROGATE_PAIR, (char) => String.fromCharCode(0xe001 + wide.indexOf(char)));
  const test = picomatch(escapeLiterals(toSingleUnits(pattern)), {
    dot: true,
    noextglob: true,
    nocase: ignoreCase,
  });
  const matches = (path: string): boolean => test(toSingleUnits(path));
  if (!glob.includes("/")) {
    return {
      includes: (path) => matches(looseName(baseName(path))),
      reaches: () => true,
    };
  }
  const cased = (path: string): string => ignoreCase ? path.toLowerCase() : path;
  // The literal folders at the start of the pattern, before any special character.
  const literalPrefix = cased(/^([^*?[{\\!/]+\/)*/.exec(pattern)![0]);
  return {
    includes: fromRootOrBase(base, matches),
    reaches: fromRootOrBase(base, (path) => {
      const folder = `${cased(path)}/`;
      return literalPrefix.startsWith(folder) || folder.startsWith(literalPrefix);
    }),
  };
}
