// Converts server and mysql2 errors to `BridgeError`.

import { authFailed, BridgeError, providerError, unreachable } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";
import { LOCK_ADVICE } from "../../kit/sql/errors.ts";
import type { TlsMessages } from "../../kit/sql/tls.ts";

// Server error numbers. SQLSTATE is not used, because too many of them share HY000.
const LOGIN_REFUSED = [1044, 1045, 1130, 1251, 1698, 1820, 1862, 3118, 3159, 3955, 4150, 4151];
const PLUGIN_NOT_LOADED = 1524;
const CONNECTION_GONE = [1040, 1053, 1129, 1152, 1158, 1159, 1160, 1161, 1184, 1203, 1927, 4031];
const STOPPED = [1317, 1969, 3024];
const DUPLICATE = [1022, 1062, 1586];
const LOCKED = [1205, 1213, 3572];
const TOO_MANY_CONNECTIONS = [1040, 1203];
const ACCOUNT_LIMIT = 1226;
const UNKNOWN_DATABASE = 1049;
const PACKET_TOO_LARGE = 1153;

export const DENIED = [1142, 1143];
/** The table does not exist, or its name is invalid. */
export const NO_SUCH_TABLE = [1059, 1103, 1146, 1300];
export const NOT_SUPPORTED = 1235;
export const OUT_OF_SORT_MEMORY = 1038;
export const READ_ONLY = 1792;
/** A string has characters outside the column's character set. */
export const CHARSET_ERRORS = [1267, 1270, 1300, 3854, 3988];
/** A value cannot be stored in its column. */
export const VALUE_ERRORS = [1264, 1265, 1292, 1366, 1367, 1406, 1416, 3140];

/** The message and suggestion for each mysql2 code that means it aborted a login. */
const LOGIN_ABORTS: Record<string, [string, string]> = {
  MYSQL_CLEAR_PASSWORD_NOT_ENABLED: [
    "The server requested the password in cleartext, so it was not sent",
    "If the account requires this, add enable-cleartext-plugin=true&ssl-mode=VERIFY_IDENTITY.",
  ],
  PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED: [
    "This authentication method requires TLS, so the password was not sent",
    "Use TLS, or add get-server-public-key=true if you trust the network.",
  ],
};

/** Returns the server's error number, or 0 if the error did not come from the server. */
export function errorNumber(error: unknown): number {
  const { sqlMessage, errno, details } = Object(error);
  return (sqlMessage === undefined ? details?.errno : errno) ?? 0;
}

export function isFatal(error: unknown): boolean {
  if (Object(error).code === "unsupported_operation") return false;
  return !errorNumber(error) || CONNECTION_GONE.includes(errorNumber(error));
}

export function isAtLimit(error: unknown): boolean {
  const errno = errorNumber(error);
  // An account's hourly limits use the same error number.
  return TOO_MANY_CONNECTIONS.includes(errno) ||
    (errno === ACCOUNT_LIMIT && messageOf(error).includes("max_user_connections"));
}

export const TLS_MESSAGES: TlsMessages = {
  server: "MySQL",
  ca: "ssl-ca",
  cert: "ssl-cert",
  keyAdvice: "Set ssl-key to an unencrypted PEM key. A CA certificate goes in ssl-ca.",
};

function connectionError(error: unknown): BridgeError {
  const [{ code }, message] = [Object(error), messageOf(error)];
  // mysql2 drops the code of an error thrown by an authentication plugin.
  const stopped = LOGIN_ABORTS[
    message.includes("allowPublicKeyRetrieval") ? "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED" : code
  ];
  if (stopped) return authFailed(...stopped);
  const plugin = /unknown plugin (\w+)/.exec(message)?.[1];
  if (plugin) {
    return authFailed(
      `The account uses the unsupported authentication plugin ${plugin}`,
      "Use an account with mysql_native_password or caching_sha2_password.",
    );
  }
  if (code === "HANDSHAKE_NO_SSL_SUPPORT") {
    return providerError("The server does not support TLS, but ssl-mode requires it");
  }
  return sandboxDenial(error) ?? unreachable(`The connection to MySQL failed: ${message}`);
}

export function mysqlError(error: unknown): BridgeError {
  if (error instanceof BridgeError) return error;
  const errno = errorNumber(error);
  if (!errno) return connectionError(error);
  const message = messageOf(error);
  if (errno === UNKNOWN_DATABASE) {
    return new BridgeError("provider_error", message, { reason: "not_found" });
  }
  if (errno === PACKET_TOO_LARGE) return new BridgeError("limit_exceeded", message);
  if (errno === OUT_OF_SORT_MEMORY) {
    return new BridgeError("limit_exceeded", "The rows are too large for the server to sort", {
      suggestion: "Omit the largest columns from fields or from the statement.",
    });
  }
  if (CONNECTION_GONE.includes(errno)) return unreachable(message);
  if (STOPPED.includes(errno)) return new BridgeError("timeout", message);
  if (DUPLICATE.includes(errno)) return new BridgeError("conflict", message);
  return new BridgeError("database_error", message, {
    ...LOCKED.includes(errno) && { reason: "locked", suggestion: LOCK_ADVICE },
    details: { sqlstate: Object(error).sqlState || undefined, errno },
  });
}

/**
 * Maps an error while connecting. After login, the same numbers mean that a statement is denied.
 */
export function connectError(error: unknown): BridgeError {
  const errno = errorNumber(error);
  if (isAtLimit(error)) {
    return new BridgeError("provider_error", messageOf(error), {
      reason: "unreachable",
      details: { errno },
    });
  }
  // To hide which accounts exist, MySQL assigns an unknown user a random, possibly unloaded,
  // plugin.
  if (errno === PLUGIN_NOT_LOADED) {
    return authFailed(
      messageOf(error),
      "Check the user name. If it is correct, switch the account to a plugin that the server has loaded.",
    );
  }
  return LOGIN_REFUSED.includes(errno) ? authFailed(messageOf(error)) : mysqlError(error);
}
