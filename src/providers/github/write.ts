// Opens an issue.

import {
  authFailed,
  BridgeError,
  invalidValue,
  providerError,
  unsupported,
} from "../../contract/errors.ts";
import { toBridgeError } from "../../contract/failure.ts";
import type { Call, WriteRequest } from "../../contract/provider.ts";
import type { JsonObject, WriteResult } from "../../contract/values.ts";
import { contentObject } from "../../kit/changes.ts";
import { UnknownField } from "../../kit/rows/fields.ts";
import { SET_TOKEN } from "./errors.ts";
import { parsePath } from "./paths.ts";
import type { Issue } from "./replies.ts";
import type { Repo } from "./repo.ts";
import { threadReading } from "./threads.ts";

export const ISSUE_KEYS: Record<string, string> = {
  title: "text that is not blank",
  body: "text",
  labels: "a list of names",
  assignees: "a list of logins",
};

function checkIssue(issue: JsonObject): void {
  const keys = Object.keys(ISSUE_KEYS);
  for (const key in issue) if (!keys.includes(key)) throw new UnknownField(key, keys);
  const { title, body = "", labels = [], assignees = [] } = issue;
  const isList = (list: unknown): boolean =>
    Array.isArray(list) && list.every((name) => typeof name === "string");
  const valid: Record<string, boolean> = {
    title: typeof title === "string" && !!title.trim(),
    body: typeof body === "string",
    labels: isList(labels),
    assignees: isList(assignees),
  };
  const bad = keys.find((key) => !valid[key]);
  if (!bad) return;
  throw invalidValue(`An issue's "${bad}" must be ${ISSUE_KEYS[bad]}`);
}

/** Warns about labels and assignees that GitHub silently dropped for lack of permission. */
function droppedWarning(requested: JsonObject, created: JsonObject): string | undefined {
  const dropped = ["labels", "assignees"].flatMap((key) => {
    const kept = (created[key] as string[]).map((name) => String(name).toLowerCase());
    const names = (requested[key] as string[] ?? []).filter((n) => !kept.includes(n.toLowerCase()));
    return names.length ? `the ${key} ${names.join(", ")}` : [];
  });
  if (!dropped.length) return undefined;
  return `GitHub dropped ${dropped.join(" and ")}. Setting them requires push access.`;
}

export async function openIssue(
  { api, settings, from }: Repo,
  request: WriteRequest,
  call: Call,
): Promise<WriteResult> {
  const { path } = parsePath(request.path);
  if (path !== "issues") {
    throw unsupported(
      `"${path}" cannot be written`,
      'Only "issues" is writable: a write there opens an issue.',
    );
  }
  if (request.ifMatch !== undefined) {
    throw unsupported("A new issue has no version for if_match");
  }
  const content = await contentObject(request);
  checkIssue(content);
  if (!settings.token) throw authFailed("Opening an issue requires a token", SET_TOKEN);
  const { full_name, archived, has_issues } = await api.repository(call);
  if (archived || !has_issues) {
    const why = archived ? "is archived" : "has issues disabled";
    throw providerError(`${full_name} ${why}`);
  }
  if (request.dryRun) return { status: "dry_run", path };
  try {
    const issue = api.json<Issue>(await api.post("issues", content, call));
    const { record, metadata } = threadReading("issues", issue, { comments: [] });
    const warning = droppedWarning(content, record);
    return {
      status: "created",
      path: `issues/${issue.number}`,
      version: metadata!.version,
      ...(warning && { warning }),
    };
  } catch (thrown) {
    const { code, reason, message } = toBridgeError(thrown);
    if (code !== "provider_error" || (reason && reason !== "unreachable")) throw thrown;
    throw new BridgeError(code, message, {
      reason,
      suggestion: "The issue may have been opened anyway. Check before retrying.",
      steps: [{ verb: "ls", args: { path: "issues", from, limit: 10 } }],
    });
  }
}
