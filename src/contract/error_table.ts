// Each error's exit codes, HTTP status and meaning.

import type { ErrorCode, ErrorDocument, ErrorReason } from "./errors.ts";

interface Outcome {
  exit: number;
  robot_exit: number;
  http_status: number;
  meaning: string;
}

function row(exit: number, robot_exit: number, http_status: number, meaning: string): Outcome {
  return { exit, robot_exit, http_status, meaning };
}

export const ERRORS: Record<ErrorCode, Outcome> = {
  internal_error: row(1, 1, 500, "A bug in Bridge"),
  unknown_command: row(2, 2, 404, "No such command or tool"),
  unknown_flag: row(2, 2, 400, "No such flag or argument"),
  missing_command: row(2, 2, 400, "No command was given"),
  missing_required: row(2, 2, 400, "A required argument is missing"),
  invalid_value: row(2, 2, 400, "An argument has an invalid value"),
  too_many_values: row(2, 2, 400, "The command or flag was given too many values"),
  too_few_values: row(2, 2, 400, "A flag is missing its value"),
  argument_conflict: row(2, 2, 400, "Two arguments cannot be used together"),
  parse_error: row(2, 2, 400, "An argument or a request body is not valid JSON"),
  invalid_uri: row(1, 2, 400, "A URI is malformed or has an unknown scheme"),
  invalid_connect_target: row(1, 2, 400, "The target is neither a URI nor a variable name"),
  missing_provider_type: row(1, 2, 400, "A variable was connected without --type"),
  invalid_provider_type: row(1, 2, 400, "No such provider type"),
  provider_type_conflict: row(1, 2, 400, "--type contradicts the URI's scheme"),
  invalid_env_var_name: row(1, 2, 400, "The variable name is invalid"),
  invalid_cursor: row(1, 2, 400, "The cursor is from another call, or its file was rewritten"),
  unsupported_operation: row(1, 2, 400, "The provider does not support this verb or argument"),
  config_parse_error: row(1, 3, 500, "The config, or one provider's entry, is invalid"),
  env_var_not_set: row(1, 4, 500, "A variable used in the config is unset or empty"),
  provider_error: row(1, 11, 400, "The provider could not complete the call"),
  database_error: row(2, 10, 400, "The database rejected the statement"),
  io_error: row(2, 12, 500, "An operating system read or write failed"),
  provider_not_found: row(1, 17, 404, "No provider has that name"),
  health_check_failed: row(1, 19, 503, "status --check found a broken provider"),
  connection_verification_failed: row(1, 19, 502, "connect --verify failed; nothing was saved"),
  config_not_found: row(1, 20, 500, "There is no config file"),
  timeout: row(2, 21, 504, "The call timed out"),
  path_traversal: row(1, 22, 403, "The path is outside the provider's root"),
  path_excluded: row(1, 22, 403, "The path is hidden by exclude"),
  invalid_identifier: row(1, 22, 400, "The table name is invalid"),
  not_allowed: row(1, 22, 403, "The provider's allow, hide or mask list forbids the call"),
  sandbox_denied: row(1, 22, 403, "The call needs access that the sandbox does not grant"),
  limit_exceeded: row(1, 23, 413, "An input exceeds one of Bridge's limits"),
  conflict: row(1, 24, 409, "The item exists, or has changed since it was read"),
};

export const REASONS: Record<ErrorReason, Outcome & { code: ErrorCode }> = {
  auth_failed: { code: "provider_error", ...row(1, 5, 502, "The credentials were rejected") },
  not_found: { code: "provider_error", ...row(1, 6, 404, "The path does not exist") },
  rate_limited: {
    code: "provider_error",
    ...row(1, 7, 429, "The back end's rate limit was reached"),
  },
  unreachable: { code: "provider_error", ...row(1, 8, 502, "The connection failed or was lost") },
  ambiguous: { code: "provider_error", ...row(1, 18, 409, "The name matches several items") },
  locked: { code: "database_error", ...row(2, 9, 503, "The database is locked or busy") },
};

export function outcomeOf({ code, reason }: ErrorDocument): Outcome {
  return reason && REASONS[reason].code === code ? REASONS[reason] : ERRORS[code];
}
