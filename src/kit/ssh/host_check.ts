// Verifies a host key against a login's known_hosts and revocation files.

import type { Buffer } from "node:buffer";
import { type BridgeError, providerError } from "../../contract/errors.ts";
import { isMissing } from "../../runtime/disk/paths.ts";
import { isTooShort } from "./algorithms.ts";
import { hostKeyAlgorithms, hostKeyError, lookUp } from "./known_hosts.ts";
import { SSH_PORT, type SshLogin } from "./login.ts";

export interface HostCheck {
  /** Host key algorithms to request, in order of preference. */
  algorithms: string[];
  /**
   * Returns an error if the key is untrusted. `address` is the peer's IP, if connected directly.
   */
  verify(key: Buffer, address?: string): BridgeError | undefined;
}

function readKnownHosts(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (isMissing(error)) return "";
    throw error;
  }
}

/** Reads a file of revoked keys. Throws on a line that is not a key, as it may be a revocation. */
function readRevokedKeys(path: string): string[] {
  const lines = Deno.readTextFileSync(path).split("\n").map((line) => line.trim())
    .filter((line) => line && !line.startsWith("#")).map((line) => `@revoked * ${line}`);
  const { revoked } = lookUp(lines.join("\n"), "", SSH_PORT);
  if (revoked.length === lines.length) return revoked;
  throw providerError(
    `RevokedHostKeys file ${path} is not a list of public keys. KRL files are not supported`,
  );
}

export function hostCheck({ host, port, knownHosts, policy }: SshLogin): HostCheck {
  const { hostKeyAlias, revokedHostKeys, checkHostIp, requiredRsaSize } = policy;
  const text = knownHosts.map(readKnownHosts).join("\n");
  // An alias replaces both the host and the port.
  const record = hostKeyAlias ? lookUp(text, hostKeyAlias, SSH_PORT) : lookUp(text, host, port);
  const revoked = revokedHostKeys ? readRevokedKeys(revokedHostKeys) : [];
  return {
    algorithms: hostKeyAlgorithms({ ...record, revoked: [...record.revoked, ...revoked] }),
    verify(key, address): BridgeError | undefined {
      if (revoked.includes(key.toString("base64"))) {
        return hostKeyError({ ...record, revoked }, key, revokedHostKeys!);
      }
      if (isTooShort(key, policy)) {
        return providerError(
          `The host key of ${record.name} is shorter than RequiredRSASize, ${requiredRsaSize} bits`,
        );
      }
      const byAddress = checkHostIp && address ? lookUp(text, address, port) : undefined;
      return hostKeyError(record, key, ...knownHosts) ??
        (byAddress?.keys.length ? hostKeyError(byAddress, key, ...knownHosts) : undefined);
    },
  };
}
