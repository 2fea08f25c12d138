// Formats an error for a caller that has tools but no shell.

import { amendError, type BridgeError, type ErrorDocument } from "../contract/errors.ts";

/** Moves the steps that are verbs from `actions` into the suggestion, as tool calls. */
export function toToolError(error: BridgeError): ErrorDocument {
  const calls = (error.steps ?? []).flatMap((step) =>
    "verb" in step ? `Try the tool ${step.verb} ${JSON.stringify(step.args)}` : []
  );
  return amendError(error, {
    suggestion: [error.suggestion ?? [], calls].flat().join(" "),
    steps: error.steps?.filter((step) => "argv" in step),
  }).toJSON();
}
