// Honours or refuses each setting of ssh_config that asks for more security.

import type { ResolveContext } from "../../contract/definition.ts";
import type { Demands } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { type Line, refused } from "./config_file.ts";
import type { HostConfig } from "./config_lookup.ts";

/** Expands an argument of a line. */
export type Expander = (text: string, line: Line) => string;

export const isYes = (value = ""): boolean => /^(yes|true)$/i.test(value);
const isSet = (value: string): boolean => value.toLowerCase() !== "none";
const isFile = (value: string): boolean => !/^(none|\/dev\/null|nul)$/i.test(value);
const narrows = (list: string): boolean => !/^[+^]/.test(list);

/** By keyword, whether its arguments demand something. */
type Tests = Map<string, (...args: string[]) => boolean>;

const HONOURED: Tests = new Map(Object.entries({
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

const REFUSED: Tests = new Map(Object.entries({
  knownhostscommand: isSet,
  preferredauthentications: (list: string) => !list.split(",").includes("publickey"),
  pubkeyauthentication: (value: string) => !isYes(value) && value !== "unbound",
  refuseconnection: isSet,
  rekeylimit: (...limits: string[]) => limits.some((limit) => !/^(default|none|0)$/.test(limit)),
}));

const demandsIn = (tests: Tests, { keyword, args }: Line): boolean =>
  !!tests.get(keyword)?.(...args);

export function demandsOf(
  { first, undecided }: HostConfig,
  expand: Expander,
  context: ResolveContext,
): Demands {
  for (const { line, match } of undecided) {
    if (!demandsIn(HONOURED, line) && !demandsIn(REFUSED, line)) continue;
    throw refused(line, `depends on ${match}, which Bridge never runs`);
  }
  for (const line of first.values()) {
    if (demandsIn(REFUSED, line)) throw refused(line, "has a value that Bridge does not support");
  }
  const value = (keyword: string): string | undefined => {
    const line = first.get(keyword);
    return line && demandsIn(HONOURED, line) ? line.args[0] : undefined;
  };
  const size = value("requiredrsasize");
  if (size && !/^\d+$/.test(size)) throw refused(first.get("requiredrsasize")!, "must be a number");
  const [revoked, line] = [value("revokedhostkeys"), first.get("revokedhostkeys")!];
  const revokedHostKeys = revoked && realPathIfExists(context.path(expand(revoked, line)));
  if (revoked && !revokedHostKeys) throw refused(line, "refers to a file that does not exist");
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

/** The files of trusted host keys, as they are spelt. */
export function knownHostsOf({ first }: HostConfig, expand: Expander): string[] {
  const [own, global] = [first.get("userknownhostsfile"), first.get("globalknownhostsfile")];
  const filesOf = (line?: Line): string[] =>
    line?.args.filter(isFile).map((arg) => expand(arg, line)) ?? [];
  const usual = "~/.ssh/known_hosts";
  const files = [...own ? filesOf(own) : [usual], ...filesOf(global)];
  if (files.length) return files;
  if (isYes(first.get("stricthostkeychecking")?.args[0])) {
    throw refused(own!, 'specifies no file of trusted host keys. Set "known_hosts"');
  }
  // Naming no file is a way to switch the check off, which is never followed.
  return [usual];
}
