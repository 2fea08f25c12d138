// Describes how a value from a plug-in differs from its schema.

import type * as z from "zod/mini";

const MAX_PATH_LENGTH = 100;

/** Returns the first problem in plain words, or undefined. It never quotes the value. */
export function firstIssue(schema: z.ZodMiniType, value: unknown): string | undefined {
  const issue = schema.safeParse(value).error?.issues[0];
  if (!issue) return undefined;
  const subject = issue.path.length ? `"${issue.path.join(".").slice(0, MAX_PATH_LENGTH)}"` : "it";
  if (issue.code === "invalid_type") return `${subject} must be of type ${issue.expected}`;
  if (issue.code === "invalid_value") return `${subject} must be ${issue.values.join(" or ")}`;
  return `${subject} is invalid`;
}
