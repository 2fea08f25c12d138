// Turns a caller's path, a redirect or a next link into a URL, unless it leaves the allowed paths.

import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { isTemplate, matchesPattern, normalizePath, toUrlPath } from "./patterns.ts";
import { createMask, headerSecrets } from "./secrets.ts";
import type { HttpSettings } from "./settings.ts";

const SYNTAX = 'Use a path relative to the URI, without "..", "//", ";", a backslash or an ' +
  'encoded separator. Write a literal "%" as %25, and a "#" in the query as %23.';

export interface Guard {
  /** Returns the normalized path before the query string. It may not be an allowed one. */
  normalize(given: string): string;
  /** Returns the URL of a caller's path and query string. */
  urlOf(given: string): URL;
  /** Returns a URL that the API chose in the form that `urlOf` takes. `what` names it in errors. */
  pathOf(url: URL, what: string): string;
  excluded(given: string): BridgeError;
}

export function createGuard({ url: base, paths, headers }: HttpSettings, from: string): Guard {
  const mask = createMask(headerSecrets(headers));
  const isAllowed = (path: string): boolean => paths.some((it) => matchesPattern(it, path));
  const refusal = (message: string, suggestion?: string): BridgeError =>
    new BridgeError("path_excluded", message, { suggestion, steps: [verbStep("ls", from, "")] });

  function excluded(given: string, suggestion = didYouMean(given, paths)): BridgeError {
    return refusal(`"${given}" is not among the allowed paths`, suggestion);
  }

  function normalize(given: string): string {
    const path = normalizePath(given.split("?", 1)[0]!);
    if (!path || given.includes("#") || !given.isWellFormed()) throw excluded(given, SYNTAX);
    return path;
  }

  return {
    normalize,
    excluded,

    urlOf(given): URL {
      const path = normalize(given);
      if (!isAllowed(path)) throw excluded(path);
      const written = given.split("?", 1)[0]!;
      const query = given.slice(written.length);
      if (/\{.*\}/.test(written) || (paths.includes(written) && isTemplate(written))) {
        throw invalidValue(`"${written}" is a template`, "Replace each {name} or * with a value.");
      }
      // The URL parser would silently drop tabs, line breaks and trailing spaces.
      return new URL(base + toUrlPath(path) + query.replace(/[\p{Cc} ]/gu, encodeURIComponent));
    },

    pathOf(url, what): string {
      const address = `${url.protocol}//${url.host}${url.pathname}`;
      const isBelow = address.startsWith(`${base}/`) && !url.username && !url.password;
      const path = isBelow && normalizePath(address.slice(base.length));
      if (path && isAllowed(path)) return address.slice(base.length + 1) + url.search || "/";
      // Omit the query string, which may contain a signature.
      throw refusal(
        `${what} leads to ${mask(address)}, which is not among the allowed paths`,
        isBelow ? undefined : `Only URLs below ${base}/ are requested.`,
      );
    },
  };
}
