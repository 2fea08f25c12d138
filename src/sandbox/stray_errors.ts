// Handles uncaught errors and unhandled rejections.

import type { ErrorCode } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";

let handler: ((error: unknown) => void) | undefined;

/** Sets the handler for uncaught errors, such as a driver's socket errors, replacing any other. */
export function onStrayError(handle: (error: unknown) => void): void {
  if (!handler) {
    addEventListener(
      "unhandledrejection",
      (event) => (event.preventDefault(), handler!(event.reason)),
    );
    addEventListener("error", (event) => (event.preventDefault(), handler!(event.error)));
  }
  handler = handle;
}

/** Keeps a server running after uncaught errors, and silences console output from libraries. */
export function containUncaughtErrors(report: (code: ErrorCode) => void): void {
  // Report only the code, because the message has not been redacted.
  onStrayError((error) => report(publicError(error).code));
  for (const level of ["debug", "info", "log", "warn", "error"] as const) console[level] = () => {};
}
