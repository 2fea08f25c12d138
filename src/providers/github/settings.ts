// The github provider's settings, path patterns and URI parsing.

import { BridgeError } from "../../contract/errors.ts";

export interface GithubSettings {
  /** `owner/repo`. */
  repository: string;
  /** Ends with a slash. */
  apiUrl: string;
  token?: string;
  ref?: string;
  exclude: string[];
  encoding?: string;
}

export const PATHS: string[] = [
  "code/<path>",
  "issues",
  "issues/<n>",
  "issues/<n>/comments",
  "pulls",
  "pulls/<n>",
  "pulls/<n>/comments",
  "pulls/<n>/diff",
  "pulls/<n>/files",
  "commits",
];

/** Returns whether `owner/repo` is safe to use unescaped in a URL path and a search query. */
export function isRepository(name: string): boolean {
  return /^\w[\w-]*\/(?!\.\.?$)[\w.-]+$/.test(name);
}

export function parseRepository(uri: string): string {
  const name = /^github:\/\/(.*?)(?:\.git)?\/?$/i.exec(uri)?.[1] ?? "";
  if (isRepository(name)) return name;
  throw new BridgeError("invalid_uri", "A GitHub URI must be exactly github://owner/repo", {
    suggestion: "Set the host, token and branch with the keys api_url, token and ref.",
  });
}
