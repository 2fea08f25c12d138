// Converts other tools' connection strings to a libpq URI.

import { BridgeError } from "../../contract/errors.ts";
import { normalize } from "./security.ts";

type Pairs = [key: string, value: string][];

const QUOTED = String.raw`'(?:[^'\\]|\\.)*'|"[^"]*"`;
const PSQL_FLAGS = { h: "host", p: "port", U: "user", username: "user", d: "dbname" };
/** Maps normalized .NET keys to libpq keywords. */
const DOTNET_NAMES = new Map(Object.entries({
  server: "host",
  host: "host",
  port: "port",
  database: "dbname",
  userid: "user",
  username: "user",
  user: "user",
  password: "password",
  pwd: "password",
  rootcertificate: "sslrootcert",
  searchpath: "search_path",
}));

function unquoted(text: string): string {
  if (!/^(['"]).*\1$/s.test(text)) return text;
  return text[0] === '"' ? text.slice(1, -1) : text.slice(1, -1).replace(/\\(.)/gs, "$1");
}

/** Percent-encodes a value, except `${VAR}`, so that `connect` can tell it from a secret. */
function encode(text: string): string {
  return /^\$\{\w+\}$/.test(text) ? text : encodeURIComponent(text.toWellFormed());
}

function uriOf(pairs: Pairs): string {
  const rest = new Map(pairs);
  const take = (key: string, pattern = /./s): string => {
    const value = rest.get(key) ?? "";
    return pattern.test(value) && rest.delete(key) ? encode(value) : "";
  };
  const user = take("user");
  const password = user && take("password");
  const host = take("host", /^[\w.-]+$/);
  const port = host && take("port", /^\d+$/);
  const address = `${user && `${user}${password && `:${password}`}@`}${host}${port && `:${port}`}`;
  const database = take("dbname");
  // Keep duplicates, so that conflicting security settings are detected.
  const query = pairs.filter(([key]) => rest.has(key)).map((pair) => pair.map(encode).join("="));
  return `postgres://${address}/${database}${query.length ? `?${query.join("&")}` : ""}`;
}

/** Parses key-value pairs. Returns undefined unless they make up the whole text. */
function pairsIn(text: string, pair: RegExp): Pairs | undefined {
  const found = [...text.matchAll(pair)];
  const length = found.reduce((sum, [whole]) => sum + whole.length, 0);
  return length && length === text.length
    ? found.map(([, key, value]) => [key!, value!])
    : undefined;
}

/** Converts `host=h dbname=d`, or .NET's `Server=h;Database=d`. */
function fromPairs(text: string): string | undefined {
  const isDotNet = /^[\w ]+=[^;=]*;\s*[\w ]+=|;\s*(server|host|database)\s*=/i.test(text);
  const pairs = isDotNet
    ? pairsIn(text, /\s*([\w ]*\w)\s*=\s*("[^"]*"|'[^']*'|[^;]*)(?:;|$)/gy)
      ?.map((
        [key, value],
      ): Pairs[0] => [DOTNET_NAMES.get(normalize(key)) ?? key, unquoted(value.trim())])
    : pairsIn(text, /\s*(\w+)\s*=\s*('(?:[^'\\]|\\.)*'|(?:[^\s\\']|\\.)(?:[^\s\\]|\\.)*|$)/gsy)
      ?.map(([key, value]): Pairs[0] => [key, unquoted(value[0] === "'" ? value : `'${value}'`)]);
  return pairs?.some(([key]) => /^(host(addr)?|dbname|user)$/.test(key)) ? uriOf(pairs) : undefined;
}

/** Converts the arguments of a `psql` command: a connection string or flags. */
function fromCommand(rest: string): string | undefined {
  const words = (rest.match(new RegExp(`${QUOTED}|\\S+`, "gs")) ?? []).filter((word) =>
    word !== "\\"
  );
  if (words.length === 1 && words[0]![0] !== "-") return toUri(words[0]!) ?? words[0];
  const pairs: Pairs = [];
  for (let word; (word = words.shift());) {
    if (/^(-[wW]|--(no-)?password)$/.test(word)) continue;
    const [, flag = "", value] = /^--?(host|port|username|dbname|[hpUd])(?:=?(.+))?$/.exec(word) ??
      [];
    if (!flag) return undefined;
    pairs.push([PSQL_FLAGS[flag as "h"] ?? flag, unquoted(value ?? words.shift() ?? "")]);
  }
  return pairs.length ? uriOf(pairs) : undefined;
}

/** Converts a JDBC or SQLAlchemy URL. Their query strings are form-encoded, so `+` is a space. */
function withFormQuery(rest: string, isJdbc: boolean): string {
  const [, address = "", query] = /^(.*?)(?:\?([^@]*|(?:.*&)?(?:user|password)=.*))?$/s.exec(rest)!;
  let parameters = query?.replaceAll("+", "%20").split("&").filter(Boolean) ?? [];
  const has = (pattern: RegExp): boolean => parameters.some((one) => pattern.test(one));
  if (isJdbc && has(/^ssl(=true)?$/i)) {
    // In JDBC, ssl=true without other options verifies the certificate.
    const mode = has(/^sslmode=|^sslfactory=.*NonValidating/i) ? "true" : "verify-full";
    parameters = parameters.map((one) => /^ssl(=true)?$/i.test(one) ? `ssl=${mode}` : one);
  }
  // SQLAlchemy lists several hosts as repeated parameters.
  const hosts = parameters.flatMap((one) => /^host=([\w.-]+(?::\d+)?)$/.exec(one)?.[1] ?? []);
  const isListed = hosts.length > 0 && /(^|@)\/[^/]*$/.test(address);
  if (isListed) parameters = parameters.filter((one) => !one.startsWith("host="));
  const whole = isListed ? address.replace(/\/[^/]*$/, (path) => hosts.join() + path) : address;
  return `postgres://${whole}${parameters.length ? `?${parameters.join("&")}` : ""}`;
}

/** Converts a connection string to a URI. Returns undefined if it is already one, or is unknown. */
export function toUri(given: string): string | undefined {
  const text = unquoted(
    given.trim().replace(/^(export )?[A-Z][A-Z\d_]*=(?=["']?(postgres|jdbc))/, ""),
  );
  if (/^postgres(ql)?:\/\//i.test(text)) return text === given ? undefined : text;
  if (/^prisma(\+postgres)?:\/\//i.test(text)) {
    throw new BridgeError(
      "invalid_uri",
      "This URL is for Prisma's HTTP service, not for Postgres",
      {
        suggestion:
          "Use the direct connection string: postgres://user:password@host:5432/database.",
      },
    );
  }
  const [, scheme, slashes, rest = ""] =
    /^(jdbc:postgresql|postgres(?:ql)?\+\w+):(\/\/)?(.*)$/is.exec(text) ?? [];
  if (scheme) return withFormQuery(slashes ? rest : `/${rest}`, /^jdbc/i.test(scheme));
  return /^psql\s/.test(text) ? fromCommand(text.slice("psql".length)) : fromPairs(text);
}
