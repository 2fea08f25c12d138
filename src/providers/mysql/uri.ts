// Parses a MySQL URI. Each parameter is applied, known to be safe to ignore, or rejected.

import { percentDecode } from "../../contract/address.ts";
import { closestMatch } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import { type Address, SSL_MODES, type SslMode } from "./settings.ts";

/** Named as in the mysql client. */
const PARAMETERS = [
  "user",
  "password",
  "socket",
  "ssl-mode",
  "ssl-ca",
  "ssl-cert",
  "ssl-key",
  "enable-cleartext-plugin",
  "get-server-public-key",
] as const;
type Parameter = typeof PARAMETERS[number];

/** Parameters by normalized name, including other tools' aliases. */
const NAMES = new Map<string, Parameter>([
  ...PARAMETERS.map((name): [string, Parameter] => [normalize(name), name]),
  ["unixsocket", "socket"],
  ["socketpath", "socket"],
  ["serversslcert", "ssl-ca"],
  ["allowpublickeyretrieval", "get-server-public-key"],
]);

/** Other tools' boolean options, and the minimum mode that each requires when true. */
const SWITCHES = new Map<string, SslMode>([
  ["ssl", "REQUIRED"],
  ["usessl", "REQUIRED"],
  ["requiressl", "REQUIRED"],
  ["tls", "VERIFY_IDENTITY"],
  ["sslaccept", "VERIFY_IDENTITY"],
  ["sslverifyservercert", "VERIFY_IDENTITY"],
  ["verifyservercertificate", "VERIFY_IDENTITY"],
]);

/** The modes of MariaDB's JDBC driver and node-mysql2's `ssl` object, by normalized name. */
const OTHER_MODES = new Map<string, SslMode>([
  ["disable", "DISABLED"],
  ["trust", "REQUIRED"],
  ["verifyfull", "VERIFY_IDENTITY"],
  ['{"rejectunauthorized":false}', "REQUIRED"],
  ['{"rejectunauthorized":true}', "VERIFY_IDENTITY"],
]);

/** Other tools' pooling and decoding options, which do not affect security. */
const IGNORED =
  /^(charset|collation|(character)?encoding|useunicode|parsetime|loc|(server)?timezone|serverversion|(auto)?reconnect|pool|connectionlimit|(connect|socket|pool|read|write)?timeout)$/;

const YES = /^(true|1|yes|on|strict)$/i;
const NO = /^(false|0|no|off|accept_invalid_certs)$/i;

function normalize(text: string): string {
  return text.toLowerCase().replace(/[-_]/g, "");
}

// Never quote the URI in a message: any part of a malformed one may belong to the password.
function malformed(
  problem: string,
  suggestion =
    'Use the form mysql://user:password@host:3306/database?ssl-mode=REQUIRED. Percent-encode @ / ? # & % in the password, or set the "password" key instead.',
): BridgeError {
  return new BridgeError("invalid_uri", `The MySQL URI ${problem}`, { suggestion });
}

function decode(text: string): string {
  const decoded = percentDecode(text);
  if (decoded === undefined || decoded.includes("\0")) {
    throw malformed("has invalid percent-encoding");
  }
  return decoded;
}

function toMode(text: string): SslMode | undefined {
  return SSL_MODES.find((mode) => normalize(mode) === normalize(text)) ??
    OTHER_MODES.get(normalize(text).replaceAll(" ", ""));
}

function isOn(name: string, text: string): boolean {
  if (YES.test(text) || NO.test(text)) return YES.test(text);
  throw malformed(`must set ${name} to true or false`, "For TLS, use ssl-mode.");
}

/** Parses the query string into known parameters and every TLS mode that it requests. */
function readParameters(query: string): { named: Map<Parameter, string>; modes: SslMode[] } {
  const named = new Map<Parameter, string>();
  const modes: SslMode[] = [];
  for (const [i, parameter] of query.split("&").filter(Boolean).entries()) {
    // Reject a wrong separator, which would hide a setting inside the previous value.
    const parts = /^([^=]+)=((?![^]*[?#;\s][\w-]+=)[^]*)$/.exec(parameter);
    if (!parts) throw malformed('has a parameter without "=", or two without "&" between them');
    const [key, text] = [normalize(decode(parts[1]!)), decode(parts[2]!)];
    const name = NAMES.get(key);
    if (name === "ssl-mode") {
      const mode = toMode(text);
      if (!mode) throw malformed("has an unknown ssl-mode", `Use one of ${SSL_MODES.join(", ")}.`);
      modes.push(mode);
    } else if (name) {
      if ((named.get(name) ?? text) !== text) {
        throw malformed(`sets ${name} twice, with different values`);
      }
      named.set(name, text);
    } else if (SWITCHES.has(key)) {
      const mode = toMode(text) ?? (isOn(key, text) && SWITCHES.get(key));
      if (mode) modes.push(mode);
    } else if (!IGNORED.test(key)) {
      const closest = closestMatch(parts[1]!, [...PARAMETERS]);
      throw malformed(
        `has an unsupported parameter at position ${i + 1}`,
        closest
          ? `Did you mean ${closest}?`
          : `Remove it. Supported parameters: ${PARAMETERS.join(", ")}.`,
      );
    }
  }
  return { named, modes };
}

/** Parses a URI. File paths are not resolved. */
export function parseUri(uri: string): Address {
  const parts =
    /^[^:]*:\/\/(?:([^:@/?#]*)(?::([^@/]*))?@)?(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?(?:\/([^?#&;=@/]*))?(?:\?(.*))?$/is
      .exec(uri);
  if (!parts) throw malformed("is malformed");
  const [, user = "", password = "", address, name, port = "3306", path = "", query = ""] = parts;
  if (Number(port) < 1 || Number(port) > 65535) throw malformed("has an invalid port");
  const { named, modes } = readParameters(query);
  const get = (name: Parameter): string | undefined => named.get(name) || undefined;
  const files = { ca: get("ssl-ca"), cert: get("ssl-cert"), key: get("ssl-key") };
  const sslMode = SSL_MODES.findLast((mode) => modes.includes(mode)) ??
    (files.ca ? "VERIFY_CA" : "PREFERRED");
  const result: Address = {
    host: address ?? (name || "localhost"),
    port: Number(port),
    socket: get("socket"),
    user: get("user") ?? decode(user),
    password: get("password") ?? (decode(password) || undefined),
    database: decode(path),
    sslMode,
    files: sslMode === "DISABLED" ? {} : files,
    cleartext: isOn("enable-cleartext-plugin", get("enable-cleartext-plugin") ?? "no"),
    trustsServerKey: isOn("get-server-public-key", get("get-server-public-key") ?? "no"),
  };
  if (!result.user) throw malformed("is missing a user");
  if (!result.database) throw malformed("is missing a database");
  if (files.key && !files.cert) throw malformed("has ssl-key without ssl-cert", "Set both.");
  if (result.cleartext && !result.socket && !requiresTls(sslMode)) {
    throw malformed(
      "has enable-cleartext-plugin, which would send the password without TLS",
      "Add ssl-mode=VERIFY_IDENTITY, or at least REQUIRED.",
    );
  }
  return result;
}

export function requiresTls(mode: SslMode): boolean {
  return mode !== "DISABLED" && mode !== "PREFERRED";
}

/** Converts a JDBC, SQLAlchemy or Rails connection string to a URI. */
export function toUri(text: string): string | undefined {
  const scheme = /^(?:jdbc:(mysql|mariadb)|(mysql|mariadb)(?:\+\w+|2)):(?=\/\/)/i.exec(text);
  return scheme ? `${scheme[1] ?? scheme[2]}:${text.slice(scheme[0].length)}` : undefined;
}
