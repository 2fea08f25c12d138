// URL helpers for network grants and transport security checks.

import { hostPort, isLoopback } from "../../contract/address.ts";

/** Returns the `host:port` that must be granted to reach a URL. */
export function urlAddress({ hostname, port, protocol }: URL): string {
  return hostPort(hostname, port || (protocol === "https:" ? 443 : 80));
}

/** Returns whether requests to this URL cross a network unencrypted. */
export function isUnencrypted(url: string): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === "http:" && !isLoopback(hostname);
}

/** Parses `host[:port][/]` into the `host:port` form used in grants. */
export function parseAddress(text: string, fallback: number): string | undefined {
  const [, host, port = fallback] = /^(\w[\w.-]*|\[[\da-f:.]+\])(?::(\d+))?\/?$/i.exec(text) ??
    [];
  const url = host && Number(port) > 0 ? URL.parse(`http://${host}:${port}`) : null;
  return url ? hostPort(url.hostname, Number(port)) : undefined;
}

/** Parses an http(s) URL. Returns undefined if it has credentials, a query or a fragment. */
export function parseBaseUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) return url;
}
