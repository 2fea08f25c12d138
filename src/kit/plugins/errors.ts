// Validates an error that a plug-in's process reports.

import * as z from "zod/mini";
import { ERRORS, REASONS } from "../../contract/error_table.ts";
import { BridgeError, type ErrorCode, type ErrorReason } from "../../contract/errors.ts";
import { jsonSize } from "../../contract/json.ts";
import { shortenText } from "../rows/shortened.ts";

const MAX_LENGTH = 2000;

const READ_STEP = z.object({
  verb: z.enum(["ls", "read", "describe"]),
  args: z.object({
    path: z.optional(z.string().check(z.maxLength(MAX_LENGTH))),
    from: z.optional(z.string().check(z.maxLength(MAX_LENGTH))),
    limit: z.optional(z.number()),
  }),
});

export interface PluginErrorReport {
  code: ErrorCode;
  message: string;
  reason?: ErrorReason;
  suggestion?: string;
  details?: unknown;
  steps?: unknown[];
}

/** Parsing drops `actions`, because an agent may run those shell commands as Bridge's advice. */
export const PLUGIN_ERROR: z.ZodMiniType<PluginErrorReport> = z.object({
  code: z.enum(Object.keys(ERRORS) as ErrorCode[]),
  message: z.string(),
  reason: z.optional(z.enum(Object.keys(REASONS) as ErrorReason[])),
  suggestion: z.optional(z.string()),
  details: z.optional(z.unknown()),
  steps: z.optional(z.array(z.unknown()).check(z.maxLength(10))),
});

function shorten(text: string): string {
  return text.length > MAX_LENGTH ? shortenText(text, MAX_LENGTH) : text;
}

/** Returns an error of a limited size. An unexpected one is attributed to the plug-in. */
export function pluginError(report: PluginErrorReport): BridgeError {
  const { code, reason, suggestion, details = null, steps = [] } = report;
  const message = shorten(report.message);
  if (code === "internal_error") {
    return new BridgeError("provider_error", `The plug-in failed: ${message}`);
  }
  return new BridgeError(code, message, {
    reason,
    suggestion: suggestion && shorten(suggestion),
    details: jsonSize(details) > MAX_LENGTH ? shorten(JSON.stringify(details)) : report.details,
    steps: steps.flatMap((step) => READ_STEP.safeParse(step).data ?? []),
  });
}
