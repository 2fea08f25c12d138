// Converts any thrown value to a `BridgeError` that is safe to show.

import { BridgeError, deserializeError, serializeError, unreachable } from "./errors.ts";
import { mapStrings } from "./json.ts";
import { redactText } from "./secrets.ts";

const NETWORK =
  /^(ECONN\w+|ENOTFOUND|EAI_\w+|EHOST\w+|ENET\w+|ETIMEDOUT|EPIPE|Connection\w+|NotConnected|BrokenPipe|UnexpectedEof)$/;

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/**
 * Returns `sandbox_denied` if a Deno permission error caused this error. It checks the error's
 * name, not its message, because a file or table name could contain the same words.
 */
export function sandboxDenial(error: unknown): BridgeError | undefined {
  const { name, message, cause, errors } = Object(error) as Partial<AggregateError>;
  if (name !== "NotCapable") {
    const inner = cause ?? errors?.[0];
    return inner ? sandboxDenial(inner) : undefined;
  }
  const refused = /Requires (\w+ access(?: to ".*")?)/.exec(message ?? "")?.[1];
  return new BridgeError("sandbox_denied", `The sandbox refused ${refused ?? "access"}`);
}

/** Returns whether the same call might succeed if it is retried later. */
export function isTransient(error: unknown): boolean {
  const { code, reason = "" } = toBridgeError(error);
  return code === "timeout" || ["unreachable", "rate_limited", "locked"].includes(reason);
}

/** Converts any thrown value to a `BridgeError` with a suitable code. */
export function toBridgeError(error: unknown): BridgeError {
  if (error instanceof BridgeError) return error;
  const denial = sandboxDenial(error);
  if (denial) return denial;
  const message = messageOf(error);
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  if (NETWORK.test(String(code)) || NETWORK.test(String(name))) return unreachable(message);
  const system = /\(os error \d+\)/.test(message) || /^E[A-Z]+$/.test(String(code));
  return new BridgeError(system ? "io_error" : "internal_error", message);
}

/** Converts any thrown value to a `BridgeError`, and masks the secrets in it. */
export function publicError(error: unknown, secrets: string[] = []): BridgeError {
  const { code, reason, ...fields } = serializeError(toBridgeError(error));
  return deserializeError({
    ...mapStrings(fields, (text) => redactText(text, secrets)),
    code,
    reason,
  });
}
