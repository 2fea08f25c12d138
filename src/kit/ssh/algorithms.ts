// Restricts a connection's algorithms and keys to those that ssh_config allows.

import type { Buffer } from "node:buffer";
import { providerError } from "../../contract/errors.ts";
import type { SecurityPolicy } from "./login.ts";
import { matchesList } from "./patterns.ts";
import { defaultAlgorithms, type SshConfig } from "./ssh2.ts";

/**
 * Returns whether an ssh_config list allows an algorithm. A list that starts with `+` or `^` only
 * adds to the defaults, so it excludes nothing. Bridge never enables the additions.
 */
export function allows(list: string | undefined, algorithm: string): boolean {
  if (!list || /^[+^]/.test(list)) return true;
  const listed = !!matchesList(list.replace(/^-/, "").split(","), algorithm);
  return list.startsWith("-") ? !listed : listed;
}

function restrict(
  keyword: string,
  list: string | undefined,
  defaults: string[],
): string[] {
  const allowed = defaults.filter((algorithm) => allows(list, algorithm));
  if (allowed.length) return allowed;
  throw providerError(
    `${keyword} in the SSH config allows no supported algorithm. Supported: ${defaults.join(", ")}`,
  );
}

function inListedOrder(keyword: string, list: string | undefined, defaults: string[]): string[] {
  const order = list?.split(",") ?? [];
  return restrict(keyword, list, defaults).sort((a, b) => order.indexOf(a) - order.indexOf(b));
}

export function algorithmsFor(policy: SecurityPolicy, hostKey: string[]): SshConfig["algorithms"] {
  return {
    serverHostKey: restrict("HostKeyAlgorithms", policy.hostKeyAlgorithms, hostKey),
    kex: inListedOrder("KexAlgorithms", policy.kexAlgorithms, defaultAlgorithms.DEFAULT_KEX),
    cipher: inListedOrder("Ciphers", policy.ciphers, defaultAlgorithms.DEFAULT_CIPHER),
    hmac: inListedOrder("MACs", policy.macs, defaultAlgorithms.DEFAULT_MAC),
  } as SshConfig["algorithms"];
}

/** Yields the length-prefixed fields of a key in SSH wire format. */
export function* fieldsOf(blob: Buffer): Generator<Buffer, undefined> {
  for (let at = 0; at + 4 <= blob.length;) {
    yield blob.subarray(at + 4, at += 4 + blob.readUInt32BE(at));
  }
}

export function isTooShort(publicKey: Buffer, { requiredRsaSize }: SecurityPolicy): boolean {
  const [type, , modulus] = fieldsOf(publicKey);
  if (!requiredRsaSize || String(type) !== "ssh-rsa") return false;
  return BigInt(`0x0${modulus?.toString("hex") ?? ""}`).toString(2).length < requiredRsaSize;
}
