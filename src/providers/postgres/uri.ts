// Parses a Postgres URI.

import { percentDecode } from "../../contract/address.ts";
import { BridgeError } from "../../contract/errors.ts";
import { maskUri } from "../../contract/secrets.ts";
import { rejectEmbeddedSetting, toKeywords } from "./parameters.ts";

export interface Address {
  /** A host name, an IP address without brackets, or the directory of a Unix socket. */
  host: string;
  port: number;
}

// Never quote the URI in a message: any part of a malformed one may belong to the password.
function malformed(problem: string): BridgeError {
  return new BridgeError("invalid_uri", `The Postgres URI ${problem}`, {
    suggestion:
      "Use the form postgres://user:password@host:5432/database, and percent-encode @ / ? # % in the password.",
  });
}

function decode(text: string): string {
  const decoded = percentDecode(text);
  if (decoded === undefined || decoded.includes("\0")) {
    throw malformed("has invalid percent-encoding");
  }
  return decoded;
}

/** Masks the password, and replaces Prisma's `sslidentity` with `sslcert` and `sslkey`. */
function correctedUri(uri: string): string {
  const hidden = maskUri(uri, () => "***");
  if (!/[?&]sslidentity=/.test(hidden)) return hidden;
  return hidden.replace(/([?&])sslcert=/, "$1sslrootcert=")
    .replace(/([?&])sslidentity=[^&]*/, "$1sslcert=client.pem&sslkey=client.pem");
}

/** Parses a URI into libpq keywords: `user`, `password`, `host`, `port`, `dbname` and the rest. */
export function parseUri(uri: string): Map<string, string> {
  try {
    return keywordsOf(uri);
  } catch (error) {
    try {
      keywordsOf(correctedUri(uri));
    } catch {
      throw error;
    }
    const how = uri.includes("sslidentity=")
      ? "create that file with: openssl pkcs12 -in <identity file> -out client.pem"
      : 'percent-encode @ / ? # % in the password, or set the "password" key instead';
    const suggestion = `Use ${correctedUri(uri)} and ${how}.`;
    throw new BridgeError("invalid_uri", (error as Error).message, { suggestion });
  }
}

function keywordsOf(uri: string): Map<string, string> {
  const [, user = "", password = "", hosts = "", path = "", query = ""] =
    /^[^:]*:\/\/(?:([^:@/]*)(?::([^@/]*))?@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(uri) ?? [];
  if (`${hosts}${path}`.includes("@") || (!user && /(^|&)(?!user=|password=)[^&]*@/.test(query))) {
    throw malformed('has an unexpected "@"');
  }
  const addresses = hosts.split(",").map((address) => {
    const parts = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/.exec(address);
    if (!parts) throw malformed("has an invalid host or port");
    return { host: decode(parts[1] ?? parts[2]!), port: parts[3] ?? "" };
  });
  const keywords = new Map([
    ["user", decode(user)],
    ["password", decode(password)],
    ["host", addresses.map(({ host }) => host).join()],
    ["port", addresses.some(({ port }) => port) ? addresses.map(({ port }) => port).join() : ""],
    ["dbname", decode(path)],
  ]);
  const parameters = query.split("&").filter(Boolean).map((parameter): [string, string] => {
    const split = parameter.indexOf("=");
    if (split < 1) throw malformed('has a parameter without "="');
    return [parameter.slice(0, split), parameter.slice(split + 1)];
  });
  [user, password, path, ...parameters.map(([, value]) => value)].forEach(rejectEmbeddedSetting);
  const decoded = parameters.map(([key, value]): [string, string] => [decode(key), decode(value)]);
  for (const [keyword, value] of toKeywords(decoded)) keywords.set(keyword, value);
  toAddresses(keywords.get("hostaddr") || keywords.get("host"), keywords.get("port"));
  return keywords;
}

export function toAddresses(hosts = "", ports = ""): Address[] {
  const portList = ports.split(",");
  const hostList = hosts.split(",");
  if (portList.length > 1 && portList.length !== hostList.length) {
    throw malformed("has different numbers of hosts and ports");
  }
  return hostList.map((host, i) => {
    const port = (portList[i] ?? portList[0]) || "5432";
    if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65535) {
      throw malformed("has an invalid port");
    }
    if (!/^(\/.*|[\w.-]*|[\da-f:.]+)$/i.test(host)) throw malformed("has an invalid host");
    return { host, port: Number(port) };
  });
}

export function socketPath({ host, port }: Address): string | undefined {
  return host.startsWith("/") ? `${host}/.s.PGSQL.${port}` : undefined;
}
