// A github provider's settings, its paths, and the reading of a repository's name.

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

/** Whether `owner/repo` can stand in a URL's path and in a search as it is. */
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
