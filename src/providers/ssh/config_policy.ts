// Applies or rejects each ssh_config setting that tightens security.

import type { ResolveContext } from "../../contract/definition.ts";
import type { SecurityPolicy } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { configError, type Line } from "./config_file.ts";
import type { HostConfig } from "./config_lookup.ts";

/** Expands the tokens and variables in one argument of a line. */
export type Expander = (text: string, line: Line) => string;

export const isYes = (value = ""): boolean => /^(yes|true)$/i.test(value);
const isSet = (value: string): boolean => value.toLowerCase() !== "none";
const isFile = (value: string): boolean => !/^(none|\/dev\/null|nul)$/i.test(value);
const narrows = (list: string): boolean => !/^[+^]/.test(list);

/** For each keyword, tests whether its arguments tighten security. */
type Tests = Map<string, (...args: string[]) => boolean>;

const SUPPORTED: Tests = new Map(Object.entries({
  checkhostip: isYes,
  ciphers: narrows,
  globalknownhostsfile: isFile,
  hostkeyalgorithms: narrows,
  hostkeyalias: isSet,
  identitiesonly: isYes,
  identityagent: (value: string) => !isSet(value),
  kexalgorithms: narrows,
  macs: narrows,
  pubkeyacceptedalgorithms: narrows,
  pubkeyacceptedkeytypes: narrows,
  requiredrsasize: isSet,
  revokedhostkeys: isSet,
  userknownhostsfile: isFile,
}));

const UNSUPPORTED: Tests = new Map(Object.entries({
  knownhostscommand: isSet,
  preferredauthentications: (list: string) => !list.split(",").includes("publickey"),
  pubkeyauthentication: (value: string) => !isYes(value) && value !== "unbound",
  refuseconnection: isSet,
  rekeylimit: (...limits: string[]) => limits.some((limit) => !/^(default|none|0)$/.test(limit)),
}));

const tightens = (tests: Tests, { keyword, args }: Line): boolean =>
  !!tests.get(keyword)?.(...args);

export function policyOf(
  { first, undecided }: HostConfig,
  expand: Expander,
  context: ResolveContext,
): SecurityPolicy {
  for (const { line, match } of undecided) {
    if (!tightens(SUPPORTED, line) && !tightens(UNSUPPORTED, line)) continue;
    throw configError(line, `depends on ${match}, which Bridge never runs`);
  }
  for (const line of first.values()) {
    if (tightens(UNSUPPORTED, line)) {
      throw configError(line, "has a value that Bridge does not support");
    }
  }
  const value = (keyword: string): string | undefined => {
    const line = first.get(keyword);
    return line && tightens(SUPPORTED, line) ? line.args[0] : undefined;
  };
  const size = value("requiredrsasize");
  if (size && !/^\d+$/.test(size)) {
    throw configError(first.get("requiredrsasize")!, "must be a number");
  }
  const [revoked, line] = [value("revokedhostkeys"), first.get("revokedhostkeys")!];
  const revokedHostKeys = revoked && realPathIfExists(context.path(expand(revoked, line)));
  if (revoked && !revokedHostKeys) throw configError(line, "refers to a file that does not exist");
  return {
    hostKeyAlias: value("hostkeyalias")?.toLowerCase(),
    checkHostIp: value("checkhostip") ? true : undefined,
    revokedHostKeys,
    requiredRsaSize: size ? Number(size) : undefined,
    ciphers: value("ciphers"),
    macs: value("macs"),
    kexAlgorithms: value("kexalgorithms"),
    hostKeyAlgorithms: value("hostkeyalgorithms"),
    pubkeyAlgorithms: value("pubkeyacceptedalgorithms"),
  };
}

/** Returns the known_hosts paths, before `~` and symlinks are resolved. */
export function knownHostsOf({ first }: HostConfig, expand: Expander): string[] {
  const [own, global] = [first.get("userknownhostsfile"), first.get("globalknownhostsfile")];
  const filesOf = (line?: Line): string[] =>
    line?.args.filter(isFile).map((arg) => expand(arg, line)) ?? [];
  const defaultFile = "~/.ssh/known_hosts";
  const files = [...own ? filesOf(own) : [defaultFile], ...filesOf(global)];
  if (files.length) return files;
  if (isYes(first.get("stricthostkeychecking")?.args[0])) {
    throw configError(own!, 'specifies no file of trusted host keys. Set "known_hosts"');
  }
  // Listing no file is a way to disable host key checking, which Bridge never allows.
  return [defaultFile];
}
