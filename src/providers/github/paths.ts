// Parses the paths of code, issues, pull requests and commits.

import { notFound } from "../../contract/errors.ts";
import { cleanPath } from "../../kit/files/paths.ts";
import { PATHS } from "./settings.ts";

export type Section = "issues" | "pulls";

type Part = "comments" | "diff" | "files";

export type GithubPath =
  | { kind: "root"; path: string }
  | { kind: "code"; path: string }
  | { kind: "commits"; path: string }
  | { kind: "threads"; path: string; section: Section }
  | { kind: "thread" | Part; path: string; section: Section; number: number };

/** Parses a path. Only the section name and the number from it are ever put in a URL. */
export function parsePath(given: string): GithubPath {
  const path = cleanPath(given);
  if (path === "") return { kind: "root", path };
  if (path === "commits") return { kind: "commits", path };
  if (path === "code" || path.startsWith("code/")) return { kind: "code", path };
  const [, section, digits, part] =
    /^(issues|pulls)(?:\/([1-9]\d{0,9})(?:\/(comments|diff|files))?)?$/.exec(path) ?? [];
  if (section === "pulls" || (section === "issues" && (!part || part === "comments"))) {
    if (!digits) return { kind: "threads", path, section };
    const kind = part as Part | undefined;
    return { kind: kind ?? "thread", path, section, number: Number(digits) };
  }
  throw notFound(`"${path}" not found`, { suggestion: `Valid paths: ${PATHS.join(", ")}.` });
}
