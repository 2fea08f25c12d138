// Bypasses the environment's proxy for loopback hosts and Unix sockets.
//
// Deno has no option for a direct connection. It reads the proxy variables whenever it creates a
// client, proxies even loopback, and ignores a client's Unix socket if NO_PROXY contains "*".

import { isLoopback } from "../../contract/address.ts";

const PROXIES = ["http", "https", "all"]
  .flatMap((kind) => [`${kind}_proxy`, `${kind.toUpperCase()}_PROXY`]);
const LOOPBACK = "localhost,127.0.0.0/8,::1";

export const PROXY_VARIABLES: string[] = [...PROXIES, "no_proxy", "NO_PROXY"];

type Variables = Record<string, string | undefined>;

/** Returns the environment changes needed to bypass the proxy. `undefined` means unset. */
export function proxyChanges(): Variables {
  const isGranted = (variable: string): boolean =>
    Deno.permissions.querySync({ name: "env", variable }).state === "granted";
  if (!PROXY_VARIABLES.every(isGranted)) return {};
  const exempt = Deno.env.get("NO_PROXY") || Deno.env.get("no_proxy") || "";
  if (exempt.split(/[\s,]/).includes("*")) {
    return Object.fromEntries(PROXY_VARIABLES.map((name) => [name, undefined]));
  }
  if (exempt.endsWith(LOOPBACK) || !PROXIES.some((name) => Deno.env.get(name))) return {};
  return { NO_PROXY: exempt ? `${exempt},${LOOPBACK}` : LOOPBACK };
}

/** The same changes as a shell script, for processes with no permission to read the variables. */
export const PROXY_SCRIPT: string[] = [
  'bridge_exempt="${NO_PROXY:-$no_proxy}"',
  'case ",$bridge_exempt," in',
  `  *[,\\ ]\\*[,\\ ]*) unset ${PROXY_VARIABLES.join(" ")} ;;`,
  `  *) [ -z "$${
    PROXIES.join("$")
  }" ] || export NO_PROXY="\${bridge_exempt:+$bridge_exempt,}${LOOPBACK}" ;;`,
  "esac",
];

export function setVariables(variables: Variables): void {
  for (const [name, value] of Object.entries(variables)) {
    if (value === undefined) Deno.env.delete(name);
    else Deno.env.set(name, value);
  }
}

/**
 * Creates a client with `proxyChanges` applied, then restores the environment so that scripts using
 * the library are unaffected.
 */
export function createClient(options: Deno.CreateHttpClientOptions): Deno.HttpClient {
  const changes = proxyChanges();
  const before = Object.keys(changes).map((name) => [name, Deno.env.get(name)]);
  setVariables(changes);
  try {
    return Deno.createHttpClient(options);
  } finally {
    setVariables(Object.fromEntries(before));
  }
}

/** Returns whether Deno's default client might wrongly send this URL through a proxy. */
export function needsOwnClient({ hostname }: URL): boolean {
  const changes = proxyChanges();
  return "NO_PROXY" in changes && (!changes.NO_PROXY || isLoopback(hostname));
}
