// Turns a `glob` argument into tests of paths.

import { BridgeError } from "../contract/errors.ts";
import { baseName } from "../kit/files/paths.ts";
import { looseName } from "../kit/files/spelling.ts";
import { withSlashes } from "../kit/files/windows_names.ts";

const MAX_GLOB_LENGTH = 1024;
const MAX_CHOICES = 8;
const WIDE = /[\u{10000}-\u{10ffff}]/gu;

export interface Glob {
  /** Tests a name, or for a pattern with a `/`, a path from the root or from the call's `path`. */
  includes(path: string): boolean;
  /** Whether anything below a folder could match. */
  reaches(folder: string): boolean;
}

/** Each wildcard or choice multiplies the worst case of a match, which nothing can interrupt. */
function checkCost(glob: string): void {
  const flat = glob.length > MAX_GLOB_LENGTH ? "" : glob.replace(/\{[^{}/]*\*[^{}/]*\}/g, "*x");
  if (!flat || /(\*[^*/,]+){6}/.test(flat.replace(/\*+/g, "*").replace(/\{[^{}]*\}/g, "x"))) {
    throw new BridgeError(
      "limit_exceeded",
      "The glob is over the limit of 1,024 characters, or 5 wildcards per name",
    );
  }
  if (glob.split("{").length - 1 > MAX_CHOICES) {
    throw new BridgeError("limit_exceeded", `The glob is over the limit of ${MAX_CHOICES} braces`);
  }
}

/** The library would pass these on to a regular expression, or drop them. */
function withPlainCharacters(glob: string): string {
  return glob.replace(/\\.|[()+|"]/gs, (token) => token.length > 1 ? token : `\\${token}`);
}

/** A glob with `/` as its only separator. */
export function portableGlob(glob = ""): string {
  return Deno.build.os === "windows" ? withSlashes(glob) : glob;
}

export async function compileGlob(typed: string | undefined, base: string): Promise<Glob> {
  const glob = portableGlob(typed);
  if (!glob) return { includes: () => true, reaches: () => true };
  checkCost(glob);
  const { default: picomatch } = await import("picomatch/posix.js");
  const pattern = looseName(glob).replace(/^\.?\//, "").replace(/\/$/, "/**") || ".";
  // The library counts UTF-16 units, so each character of two gets a private one to stand for it.
  const wide = [...new Set(pattern.match(WIDE))];
  const narrowed = (text: string): string =>
    text.replace(WIDE, (char) => String.fromCharCode(0xe001 + wide.indexOf(char)));
  const test = picomatch(withPlainCharacters(narrowed(pattern)), { dot: true, noextglob: true });
  const matches = (path: string): boolean => test(narrowed(path));
  if (!glob.includes("/")) {
    return {
      includes: (path) => matches(looseName(baseName(path))),
      reaches: () => true,
    };
  }
  const prefix = looseName(`${base.replace(/^\.?\/+|\/+$/g, "")}/`);
  const fromEither = (test: (path: string) => boolean) => (given: string): boolean => {
    const path = looseName(given);
    return test(path) || (path.startsWith(prefix) && test(path.slice(prefix.length)));
  };
  // The folders that the pattern starts with, before any special character.
  const fixed = /^([^*?[{\\!/]+\/)*/.exec(pattern)![0];
  return {
    includes: fromEither((path) => matches(path)),
    reaches: fromEither((path) => fixed.startsWith(`${path}/`) || `${path}/`.startsWith(fixed)),
  };
}
