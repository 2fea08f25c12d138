// Parses a MySQL URI. A parameter is honoured, known to be harmless, or refused.

import { percentDecode } from "../../contract/address.ts";
import { nearest } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import { type Address, SSL_MODES, type SslMode } from "./settings.ts";

/** As the mysql client names them. */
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

/** By folded name, with those of other tools. */
const NAMES = new Map<string, Parameter>([
  ...PARAMETERS.map((name): [string, Parameter] => [fold(name), name]),
  ["unixsocket", "socket"],
  ["socketpath", "socket"],
  ["serversslcert", "ssl-ca"],
  ["allowpublickeyretrieval", "get-server-public-key"],
]);

/** Other tools' switches, and the least mode that each asks for when it is on. */
const SWITCHES = new Map<string, SslMode>([
  ["ssl", "REQUIRED"],
  ["usessl", "REQUIRED"],
  ["requiressl", "REQUIRED"],
  ["tls", "VERIFY_IDENTITY"],
  ["sslaccept", "VERIFY_IDENTITY"],
  ["sslverifyservercert", "VERIFY_IDENTITY"],
  ["verifyservercertificate", "VERIFY_IDENTITY"],
]);

/** By folded name: the modes of MariaDB's JDBC driver, and node-mysql2's `ssl` object. */
const OTHER_MODES = new Map<string, SslMode>([
  ["disable", "DISABLED"],
  ["trust", "REQUIRED"],
  ["verifyfull", "VERIFY_IDENTITY"],
  ['{"rejectunauthorized":false}', "REQUIRED"],
  ['{"rejectunauthorized":true}', "VERIFY_IDENTITY"],
]);

/** They tune another tool's pool or its decoding, and protect nothing. */
const HARMLESS =
  /^(charset|collation|(character)?encoding|useunicode|parsetime|loc|(server)?timezone|serverversion|(auto)?reconnect|pool|connectionlimit|(connect|socket|pool|read|write)?timeout)$/;

const YES = /^(true|1|yes|on|strict)$/i;
const NO = /^(false|0|no|off|accept_invalid_certs)$/i;

function fold(text: string): string {
  return text.toLowerCase().replace(/[-_]/g, "");
}

// No message quotes the URI: in a malformed one, any part may be a piece of the password.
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
  return SSL_MODES.find((mode) => fold(mode) === fold(text)) ??
    OTHER_MODES.get(fold(text).replaceAll(" ", ""));
}

function isOn(name: string, text: string): boolean {
  if (YES.test(text) || NO.test(text)) return YES.test(text);
  throw malformed(`must set ${name} to true or false`, "For TLS, use ssl-mode.");
}

/** The named parameters, and each mode that one of them asks for. */
function readParameters(query: string): { named: Map<Parameter, string>; modes: SslMode[] } {
  const named = new Map<Parameter, string>();
  const modes: SslMode[] = [];
  for (const [i, parameter] of query.split("&").filter(Boolean).entries()) {
    // After a wrong separator, a setting would pass for the end of the value before it.
    const parts = /^([^=]+)=((?![^]*[?#;\s][\w-]+=)[^]*)$/.exec(parameter);
    if (!parts) throw malformed('has a parameter without "=", or two without "&" between them');
    const [key, text] = [fold(decode(parts[1]!)), decode(parts[2]!)];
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
    } else if (!HARMLESS.test(key)) {
      const meant = nearest(parts[1]!, [...PARAMETERS]);
      throw malformed(
        `has an unsupported parameter at position ${i + 1}`,
        meant
          ? `Did you mean ${meant}?`
          : `Remove it. Supported parameters: ${PARAMETERS.join(", ")}.`,
      );
    }
  }
  return { named, modes };
}

/** Its paths are as written. */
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
  if (result.cleartext && !result.socket && !demandsTls(sslMode)) {
    throw malformed(
      "has enable-cleartext-plugin, which would send the password without TLS",
      "Add ssl-mode=VERIFY_IDENTITY, or at least REQUIRED.",
    );
  }
  return result;
}

export function demandsTls(mode: SslMode): boolean {
  return mode !== "DISABLED" && mode !== "PREFERRED";
}

/** The URI that the string of JDBC, SQLAlchemy or Rails stands for. */
export function toUri(text: string): string | undefined {
  const scheme = /^(?:jdbc:(mysql|mariadb)|(mysql|mariadb)(?:\+\w+|2)):(?=\/\/)/i.exec(text);
  return scheme ? `${scheme[1] ?? scheme[2]}:${text.slice(scheme[0].length)}` : undefined;
}
