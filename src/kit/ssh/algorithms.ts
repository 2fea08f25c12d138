// Narrows the algorithms and the keys of a connection to those that ssh_config allows.

import type { Buffer } from "node:buffer";
import { BridgeError } from "../../contract/errors.ts";
import type { Demands } from "./login.ts";
import { matchesList } from "./patterns.ts";
import { type SshConfig, usualAlgorithms } from "./ssh2.ts";

/** A list with `+` or `^` only adds to the usual ones, and Bridge never adds any. */
export function allows(list: string | undefined, algorithm: string): boolean {
  if (!list || /^[+^]/.test(list)) return true;
  const listed = !!matchesList(list.replace(/^-/, "").split(","), algorithm);
  return list.startsWith("-") ? !listed : listed;
}

function narrowed(keyword: string, list: string | undefined, usual: string[]): string[] {
  const left = usual.filter((algorithm) => allows(list, algorithm));
  if (left.length) return left;
  throw new BridgeError(
    "provider_error",
    `${keyword} in the SSH config allows no supported algorithm. Supported: ${usual.join(", ")}`,
  );
}

function inListedOrder(keyword: string, list: string | undefined, usual: string[]): string[] {
  const order = list?.split(",") ?? [];
  return narrowed(keyword, list, usual).sort((a, b) => order.indexOf(a) - order.indexOf(b));
}

export function algorithmsFor(demands: Demands, hostKey: string[]): SshConfig["algorithms"] {
  return {
    serverHostKey: narrowed("HostKeyAlgorithms", demands.hostKeyAlgorithms, hostKey),
    kex: inListedOrder("KexAlgorithms", demands.kexAlgorithms, usualAlgorithms.DEFAULT_KEX),
    cipher: inListedOrder("Ciphers", demands.ciphers, usualAlgorithms.DEFAULT_CIPHER),
    hmac: inListedOrder("MACs", demands.macs, usualAlgorithms.DEFAULT_MAC),
  } as SshConfig["algorithms"];
}

/** The strings, each behind its length, that SSH encodes a key as. */
export function* fieldsOf(blob: Buffer): Generator<Buffer, undefined> {
  for (let at = 0; at + 4 <= blob.length;) {
    yield blob.subarray(at + 4, at += 4 + blob.readUInt32BE(at));
  }
}

export function isTooShort(publicKey: Buffer, { requiredRsaSize }: Demands): boolean {
  const [type, , modulus] = fieldsOf(publicKey);
  if (!requiredRsaSize || String(type) !== "ssh-rsa") return false;
  return BigInt(`0x0${modulus?.toString("hex") ?? ""}`).toString(2).length < requiredRsaSize;
}
