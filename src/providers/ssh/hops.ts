// Resolves an address to a login and its jump hosts, using ~/.ssh/config.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { SSH_PORT, type SshLogin } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { configError, type Line } from "./config_file.ts";
import { type HostConfig, hostNameOf, lookUpHost } from "./config_lookup.ts";
import { type Expander, knownHostsOf, policyOf } from "./config_policy.ts";
import { expand, localUser } from "./config_tokens.ts";
import { type EntryOptions, identityOf } from "./identity.ts";
import { parseUri, type SshUri } from "./uri.ts";

type Address = Omit<SshUri, "root">;

const MAX_JUMPS = 8;
const ROUTE = ["hostname", "user", "port", "proxyjump", "proxycommand"];
const KEYS = ["identityfile", "identityagent"];
const UNSUPPORTED = [
  "bindaddress",
  "bindinterface",
  "canonicalizehostname",
  "certificatefile",
  "pkcs11provider",
];

const isOn = ({ keyword, args }: Line): boolean =>
  !(keyword === "canonicalizehostname" ? /^(no|false)$/i : /^none$/i).test(args[0]!);

/** Drops the routing settings of `Host *` for a host that no block names, so that its URI wins. */
function preferUri(
  { first, notes }: HostConfig,
  address: Address,
  context: ResolveContext,
): void {
  for (const keyword of ROUTE) {
    const line = first.get(keyword);
    if (!line || line.args[0] === "%h" || line.keyword === "proxycommand") continue;
    if (
      keyword === "user" ? address.user || !localUser(context) : keyword === "port" && address.port
    ) {
      continue;
    }
    if (keyword === "proxyjump" && !isOn(line)) continue;
    notes.push(`${line.label} is ignored because no Host line names ${address.host}.`);
    first.delete(keyword);
  }
}

/**
 * Reports settings that Bridge cannot apply. For an alias, an unusable route is an error. A real
 * hostname is tried directly, with a note that appears if the connection fails.
 */
function reportUnsupported({ first, undecided, notes }: HostConfig, isAlias: boolean): void {
  const report = (line: Line, why: string): void => {
    if (isAlias && ROUTE.includes(line.keyword)) throw configError(line, why);
    notes.push(`${line.label} ${why}.`);
  };
  for (const { line, match } of undecided) {
    if (![...ROUTE, ...KEYS].includes(line.keyword)) continue;
    report(line, `depends on ${match}, which Bridge never runs`);
  }
  for (const line of [...first.values()].filter(isOn)) {
    if (line.keyword === "proxycommand") {
      report(line, "is never run by Bridge. Use ProxyJump instead");
    }
    if (UNSUPPORTED.includes(line.keyword)) report(line, "is not supported");
  }
}

function parseAddress(text: string, line: Line): Address {
  try {
    const { root, ...address } = parseUri(text.startsWith("ssh://") ? text : `ssh://${text}`);
    if (root === ".") return address;
  } catch { /* That error would refer to the entry's URI. */ }
  throw configError(line, "has an invalid host or port");
}

/** Resolves a login. For a jump host, `via` lists the earlier hops and overrides its ProxyJump. */
export function resolveLogin(
  address: Address,
  own: EntryOptions,
  context: ResolveContext,
  via: Address[] = [],
  depth = 0,
): SshLogin {
  const config = lookUpHost(address.host, address.user, context);
  const { first, home, notes } = config;
  if (!config.named && !depth) preferUri(config, address, context);
  if (via.length) first.delete("proxyjump");
  const [hostLine, portLine, proxy] = ["hostname", "port", "proxyjump"].map((k) => first.get(k));
  const host = hostNameOf(config, address.host, context);
  if (!/^(\w[\w.-]*|[\da-f.]*:[\da-f:.]*)$/.test(host)) {
    throw configError(hostLine!, "is not a valid hostname");
  }
  reportUnsupported(config, host !== address.host || depth > 0);
  const port = address.port ??
    (portLine ? parseAddress(`host:${portLine.args[0]}`, portLine).port! : SSH_PORT);
  const user = address.user ?? first.get("user")?.args[0] ?? localUser(context);
  if (!user) {
    throw new BridgeError("invalid_uri", "The SSH URI needs a user, as in ssh://user@host/srv");
  }
  const k = first.get("hostkeyalias")?.args[0] ?? address.host;
  const tokens = { d: home, h: host, k, n: address.host, p: String(port), r: user };
  const expandHere: Expander = (text, line) => expand(text, line, tokens, context);
  const jumps = proxy?.keyword === "proxyjump" && isOn(proxy)
    ? expandHere(proxy.args[0]!, proxy).split(",").map((text) => parseAddress(text, proxy))
    : via;
  if (proxy && jumps.length && depth >= MAX_JUMPS) {
    throw configError(proxy, `forms a loop or has more than ${MAX_JUMPS} hosts`);
  }
  const last = jumps.at(-1);
  return {
    host,
    port,
    user,
    policy: policyOf(config, expandHere, context),
    identity: identityOf(config, own, depth > 0, expandHere, context),
    knownHosts: (own.known_hosts ? [own.known_hosts] : knownHostsOf(config, expandHere))
      .map((path) => context.path(path)).map((path) => realPathIfExists(path) ?? path),
    jump: last && resolveLogin(last, own, context, jumps.slice(0, -1), depth + 1),
    ignored: [...new Set(notes)],
  };
}
