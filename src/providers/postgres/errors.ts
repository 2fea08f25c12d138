// Converts Postgres errors to `BridgeError`.

import { authFailed, BridgeError, unreachable } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";
import { LOCK_ADVICE } from "../../kit/sql/errors.ts";
import { certificateError, type TlsMessages } from "../../kit/sql/tls.ts";

const TOO_MANY_CONNECTIONS = "53300";

interface ServerError {
  code: string;
  message: string;
  detail?: string;
  hint?: string;
  where?: string;
}

/** Returns the error if it came from the server. */
export function serverError(error: unknown): ServerError | undefined {
  return error instanceof Error && "severity" in error
    ? error as unknown as ServerError
    : undefined;
}

/** Checks whether an error means that the connection is lost. */
export function isFatal(error: unknown): boolean {
  return /^(57P|08|$)/.test(serverError(error)?.code ?? "");
}

export function isAtLimit(error: unknown): boolean {
  return Object(error).details?.sqlstate === TOO_MANY_CONNECTIONS;
}

export const TLS_MESSAGES: TlsMessages = {
  server: "Postgres",
  ca: "sslrootcert",
  cert: "sslcert",
  keyAdvice: "Set sslkey to a PEM key. An encrypted key requires sslpassword and must use AES.",
};

/** Maps SQLSTATE to Bridge's codes. An error without one is a connection failure. */
export function postgresError(error: unknown): BridgeError {
  if (error instanceof BridgeError) return error;
  const sent = serverError(error);
  if (!sent) {
    return certificateError(error, TLS_MESSAGES) ?? sandboxDenial(error) ??
      unreachable(`The connection to Postgres failed: ${messageOf(error)}`);
  }
  const { code, detail, hint: suggestion } = sent;
  const message = detail ? `${sent.message}: ${detail}` : sent.message;
  // PgBouncer also uses 08P01 for a wrong password.
  if (
    code.startsWith("28") ||
    (code === "08P01" && /authentication failed|no such user/i.test(message))
  ) {
    return authFailed(message);
  }
  if (code === "3D000") return new BridgeError("provider_error", message, { reason: "not_found" });
  if (code === "57014") return new BridgeError("timeout", message);
  if (code === TOO_MANY_CONNECTIONS) {
    return new BridgeError("provider_error", message, {
      reason: "unreachable",
      details: { sqlstate: code },
    });
  }
  if (/^(08|57P)/.test(code) && !message.startsWith("bind message")) {
    return unreachable(message);
  }
  if (code === "23505") return new BridgeError("conflict", message);
  const reason = /^(55P03|40P01|40001)$/.test(code) ? "locked" : undefined;
  return new BridgeError("database_error", message, {
    reason,
    suggestion: reason ? LOCK_ADVICE : suggestion,
    details: { sqlstate: code },
  });
}
