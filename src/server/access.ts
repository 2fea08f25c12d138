// Access control for the HTTP server: checks the Host, Origin and bearer token.

import { utf8 } from "../content/bytes.ts";
import { isLoopback } from "../contract/address.ts";
import type { HttpSettings } from "./settings.ts";

export function isExtension(origin: string | null): origin is string {
  return /^(chrome|moz)-extension:\/\/[\w-]+$/.test(origin ?? "");
}

function hostname(host: string): string {
  return host.toLowerCase().replace(/^(\[.*\]|[^:]*):\d+$/, "$1").replace(/^\[(.*)\]$/, "$1");
}

/** Returns the header that disallows a request, if any. The Host check prevents DNS rebinding. */
export function disallowedHeader(
  headers: Headers,
  { allowHosts }: HttpSettings,
): "Host" | "Origin" | undefined {
  const host = headers.get("host") ?? "";
  const name = hostname(host);
  if (!isLoopback(name) && !allowHosts.some((allowed) => hostname(allowed) === name)) return "Host";
  const origin = headers.get("origin");
  const own = ["http", "https"].some((scheme) =>
    origin?.toLowerCase() === `${scheme}://${host.toLowerCase()}`
  );
  return origin === null || own || isExtension(origin) ? undefined : "Origin";
}

export function newToken(): string {
  return crypto.getRandomValues(new Uint8Array(24)).toBase64({ alphabet: "base64url" });
}

/** Checks the bearer token in constant time. */
export function hasToken(headers: Headers, token: string): boolean {
  const given = utf8(/^Bearer +(.*)$/i.exec(headers.get("authorization") ?? "")?.[1] ?? "");
  const expected = utf8(token);
  return expected.reduce(
    (difference, byte, i) => difference | (byte ^ (given[i] ?? 0)),
    given.length ^ expected.length,
  ) === 0;
}
