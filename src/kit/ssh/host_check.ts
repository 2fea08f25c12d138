// Decides whether to trust the key that a host shows, by all the files that a login names.

import type { Buffer } from "node:buffer";
import { BridgeError } from "../../contract/errors.ts";
import { isMissing } from "../../runtime/disk/paths.ts";
import { isTooShort } from "./algorithms.ts";
import { hostKeyAlgorithms, lookUp, refusal } from "./known_hosts.ts";
import { type Login, SSH_PORT } from "./login.ts";

export interface HostCheck {
  /** The types of key to ask for, best first. */
  algorithms: string[];
  /** Why the key is not to be trusted. `address` is the peer's, if the connection is direct. */
  refusal(key: Buffer, address?: string): BridgeError | undefined;
}

function readKnownHosts(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (isMissing(error)) return "";
    throw error;
  }
}

/** The file as lines of known_hosts. A line that is no key could be a revocation that is missed. */
function revocations(path: string): string {
  const lines = Deno.readTextFileSync(path).split("\n").map((line) => line.trim())
    .filter((line) => line && !line.startsWith("#")).map((line) => `@revoked * ${line}`);
  const text = lines.join("\n");
  if (lookUp(text, "", SSH_PORT).revoked.length === lines.length) return text;
  throw new BridgeError(
    "provider_error",
    `RevokedHostKeys file ${path} is not a list of public keys. KRL files are not supported`,
  );
}

export function hostCheck({ host, port, knownHosts, demands }: Login): HostCheck {
  const { hostKeyAlias, revokedHostKeys, checkHostIp, requiredRsaSize } = demands;
  const text = knownHosts.map(readKnownHosts).join("\n");
  // An alias stands for the host and its port.
  const record = hostKeyAlias ? lookUp(text, hostKeyAlias, SSH_PORT) : lookUp(text, host, port);
  const revoked = revokedHostKeys ? lookUp(revocations(revokedHostKeys), "", SSH_PORT).revoked : [];
  return {
    algorithms: hostKeyAlgorithms({ ...record, revoked: [...record.revoked, ...revoked] }),
    refusal(key, address): BridgeError | undefined {
      if (revoked.includes(key.toString("base64"))) {
        return refusal({ ...record, revoked }, key, revokedHostKeys!);
      }
      if (isTooShort(key, demands)) {
        return new BridgeError(
          "provider_error",
          `The host key of ${record.name} is shorter than RequiredRSASize (${requiredRsaSize} bits)`,
        );
      }
      const byAddress = checkHostIp && address ? lookUp(text, address, port) : undefined;
      return refusal(record, key, ...knownHosts) ??
        (byAddress?.keys.length ? refusal(byAddress, key, ...knownHosts) : undefined);
    },
  };
}
