// Turns anything that was thrown into an error that may be shown.

import { BridgeError, fromDocument, serializeError } from "./errors.ts";
import { mapStrings } from "./json.ts";
import { redactText } from "./secrets.ts";

const NETWORK =
  /^(ECONN\w+|ENOTFOUND|EAI_\w+|EHOST\w+|ENET\w+|ETIMEDOUT|EPIPE|Connection\w+|NotConnected|BrokenPipe|UnexpectedEof)$/;

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/**
 * Deno's refusal, if that is what lies behind an error. Its kind decides, not its words, which a
 * file's or a table's name could hold too.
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

/** Whether the same call may well succeed a little later. */
export function isTransient(error: unknown): boolean {
  const { code, reason = "" } = toBridgeError(error);
  return code === "timeout" || ["unreachable", "rate_limited", "locked"].includes(reason);
}

/** Gives anything that was thrown a code. */
export function toBridgeError(error: unknown): BridgeError {
  if (error instanceof BridgeError) return error;
  const denial = sandboxDenial(error);
  if (denial) return denial;
  const message = messageOf(error);
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  if (NETWORK.test(String(code)) || NETWORK.test(String(name))) {
    return new BridgeError("provider_error", message, { reason: "unreachable" });
  }
  const system = /\(os error \d+\)/.test(message) || /^E[A-Z]+$/.test(String(code));
  return new BridgeError(system ? "io_error" : "internal_error", message);
}

/** The error as it may be shown. */
export function publicError(error: unknown, secrets: string[] = []): BridgeError {
  const { code, reason, ...words } = serializeError(toBridgeError(error));
  return fromDocument({ ...mapStrings(words, (text) => redactText(text, secrets)), code, reason });
}
