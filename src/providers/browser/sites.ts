// Parses the `sites` option, and matches URLs against it.

import { isLoopback } from "../../contract/address.ts";
import type { BrowserSettings } from "./settings.ts";

const SITE = /^(\*\.)?([^\s/\\:@?#*%[\]]+|\[[\da-f:.]+\])(?::([1-9]\d*))?$/i;
const IP_ADDRESS = /^(\[|[\d.]+$)/;

/** Returns the host name without a trailing dot, which names the same host. */
function hostOf({ hostname }: URL): string {
  return hostname.replace(/\.$/, "");
}

/** Normalizes an item of `sites` to lower case and Punycode. Returns undefined if it is invalid. */
export function normalizeSite(text: string): string | undefined {
  const [, wildcard = "", name, port] = SITE.exec(text) ?? [];
  const url = name && URL.parse(`http://${name}:${port ?? 80}`);
  const host = url && hostOf(url);
  if (!host || !/^([\w-]+(\.[\w-]+)*|\[.*\])$/.test(host)) return undefined;
  if (wildcard && IP_ADDRESS.test(host)) return undefined;
  return `${wildcard}${host}${port ? `:${port}` : ""}`;
}

export function isInSites({ sites, address }: BrowserSettings, text: string): boolean {
  const url = URL.parse(text);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") return false;
  const host = hostOf(url);
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  // Never match the debugging port's own pages, which list every tab.
  if (address === `${host}:${port}` || (isLoopback(host) && address.endsWith(`:${port}`))) {
    return false;
  }
  return sites.some((site) =>
    [host, `${host}:${port}`].some((name) =>
      site.startsWith("*.") ? name.endsWith(site.slice(1)) : name === site
    )
  );
}
