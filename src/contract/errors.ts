// `BridgeError`, its codes, and constructors for common errors.

import { type Step, stepCommand } from "./actions.ts";

/** A stable, machine-readable name for a kind of failure. */
export type ErrorCode =
  | "internal_error"
  | "unknown_command"
  | "unknown_flag"
  | "missing_command"
  | "missing_required"
  | "invalid_value"
  | "too_many_values"
  | "too_few_values"
  | "argument_conflict"
  | "parse_error"
  | "invalid_uri"
  | "invalid_connect_target"
  | "missing_provider_type"
  | "invalid_provider_type"
  | "provider_type_conflict"
  | "invalid_env_var_name"
  | "invalid_cursor"
  | "unsupported_operation"
  | "config_parse_error"
  | "env_var_not_set"
  | "provider_error"
  | "database_error"
  | "io_error"
  | "provider_not_found"
  | "health_check_failed"
  | "connection_verification_failed"
  | "config_not_found"
  | "timeout"
  | "path_traversal"
  | "path_excluded"
  | "invalid_identifier"
  | "not_allowed"
  | "sandbox_denied"
  | "limit_exceeded"
  | "conflict";

/** A more specific cause of a `provider_error` or a `database_error`. */
export type ErrorReason =
  | "auth_failed"
  | "not_found"
  | "rate_limited"
  | "unreachable"
  | "ambiguous"
  | "locked";

/** The optional fields of an error. */
export interface ErrorExtras {
  /** A more specific cause, if one applies. */
  reason?: ErrorReason;
  /** Advice on how to fix the problem. */
  suggestion?: string;
  /** Shell commands that fix the problem. */
  actions?: string[];
  /** Structured data about the failure, such as a health report. */
  details?: unknown;
  /**
   * The next steps as data. If given, `actions` is derived from them.
   *
   * @internal
   */
  steps?: Step[];
}

/** An error as the CLI and the servers print it. */
export interface ErrorDocument extends ErrorExtras {
  /** The kind of failure. */
  code: ErrorCode;
  /** A human-readable description. Its wording may change between releases. */
  message: string;
}

/**
 * The error that Bridge throws for every failure. Branch on `code` and `reason`, never on
 * `message`.
 *
 * @example
 * ```ts
 * import { BridgeError } from "@bridge/core";
 * import assert from "node:assert/strict";
 *
 * const error = new BridgeError("provider_error", "No such ticket", { reason: "not_found" });
 * assert.equal(error.toJSON().reason, "not_found");
 * ```
 */
export class BridgeError extends Error {
  /** Always `"BridgeError"`. */
  override readonly name = "BridgeError";
  /** The kind of failure. */
  readonly code: ErrorCode;
  /** A more specific cause, if one applies. */
  readonly reason?: ErrorReason;
  /** Advice on how to fix the problem. */
  readonly suggestion?: string;
  /** Shell commands that fix the problem. */
  readonly actions?: string[];
  /** Structured data about the failure, such as a health report. */
  readonly details?: unknown;
  readonly #steps?: Step[];

  /**
   * Creates an error.
   *
   * @param code The kind of failure.
   * @param message What went wrong, without a final period.
   * @param extras The optional reason, suggestion, actions and details.
   */
  constructor(code: ErrorCode, message: string, extras: ErrorExtras = {}) {
    super(message);
    this.code = code;
    this.reason = extras.reason;
    this.suggestion = extras.suggestion || undefined;
    const actions = extras.steps?.map((step) => stepCommand(step)) ?? extras.actions;
    this.actions = actions?.length ? actions : undefined;
    this.details = extras.details;
    this.#steps = extras.steps;
  }

  /**
   * The `actions` as data, if they are Bridge's own commands.
   *
   * @internal
   */
  get steps(): Step[] | undefined {
    return this.#steps;
  }

  /**
   * Converts the error to the form in which it is printed.
   *
   * @returns The error's fields, without the empty ones.
   */
  toJSON(): ErrorDocument {
    const { code, message, reason, suggestion, actions, details } = this;
    return {
      code,
      message,
      ...(reason && { reason }),
      ...(suggestion && { suggestion }),
      ...(actions && { actions }),
      ...(details !== undefined && { details }),
    };
  }
}

/** Serializes an error for another process. Unlike `toJSON`, it includes the steps. */
export function serializeError(error: BridgeError): ErrorDocument {
  return { ...error.toJSON(), steps: error.steps };
}

export function deserializeError(document: ErrorDocument): BridgeError {
  return new BridgeError(document.code, document.message, document);
}

/** Returns a copy of the error with some fields replaced. */
export function amendError(error: BridgeError, changes: Partial<ErrorDocument>): BridgeError {
  return deserializeError({ ...serializeError(error), ...changes });
}

export function invalidValue(message: string, suggestion?: string): BridgeError {
  return new BridgeError("invalid_value", message, { suggestion });
}

export function unsupported(message: string, suggestion?: string): BridgeError {
  return new BridgeError("unsupported_operation", message, { suggestion });
}

export function providerError(message: string, suggestion?: string): BridgeError {
  return new BridgeError("provider_error", message, { suggestion });
}

export function notFound(message: string, extras: ErrorExtras = {}): BridgeError {
  return new BridgeError("provider_error", message, { ...extras, reason: "not_found" });
}

export function invalidCursor(why = "it is malformed or from a different call"): BridgeError {
  return new BridgeError("invalid_cursor", `The cursor cannot be used: ${why}`, {
    suggestion: "Pass next_cursor unchanged with the same arguments, or start again without it.",
  });
}

export function unreachable(message: string): BridgeError {
  return new BridgeError("provider_error", message, { reason: "unreachable" });
}

export function authFailed(message: string, suggestion?: string): BridgeError {
  return new BridgeError("provider_error", message, { reason: "auth_failed", suggestion });
}
