// Checks a host's key against a known_hosts file.

import { Buffer } from "node:buffer";
import { createHash, createHmac } from "node:crypto";
import { dirname } from "node:path";
import { shellCommand, shellQuote } from "../../contract/actions.ts";
import { BridgeError, type ErrorExtras } from "../../contract/errors.ts";
import { SSH_PORT } from "./login.ts";
import { matchesList } from "./patterns.ts";

/** The known_hosts entries for one host. Keys are in base64. */
export interface HostRecord {
  /** The host as written in the file. */
  name: string;
  keys: string[];
  /** Keys listed without a port. As in OpenSSH, they can match but never cause a mismatch. */
  portless: string[];
  revoked: string[];
  /** Whether a `@cert-authority` line matches the host. */
  hasCa?: boolean;
}

/** Signature algorithms by key type, in order of preference. SHA-1 is excluded. */
const ALGORITHMS: Record<string, string[]> = {
  "ssh-ed25519": ["ssh-ed25519"],
  "ecdsa-sha2-nistp256": ["ecdsa-sha2-nistp256"],
  "ecdsa-sha2-nistp384": ["ecdsa-sha2-nistp384"],
  "ecdsa-sha2-nistp521": ["ecdsa-sha2-nistp521"],
  "ssh-rsa": ["rsa-sha2-512", "rsa-sha2-256"],
};

/** Returns the key type stored in the key's first field. */
function typeOf(key: string): string | undefined {
  const blob = Buffer.from(key, "base64");
  return blob.length > 4 ? blob.toString("latin1", 4, 4 + blob.readUInt32BE(0)) : undefined;
}

/** Returns true on a match, false on a negated match, and undefined if nothing matches. */
function matchesHost(hosts: string, name: string): boolean | undefined {
  if (hosts.startsWith("|")) {
    const [, version, salt, hash] = hosts.split("|");
    if (version !== "1" || !salt) return undefined;
    const expected = createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64");
    return hash === expected || undefined;
  }
  return matchesList(hosts.toLowerCase().split(","), name);
}

/** Finds a host's entries in known_hosts text. Ignores malformed lines, as OpenSSH does. */
export function lookUp(text: string, host: string, port: number): HostRecord {
  const name = port === SSH_PORT ? host : `[${host}]:${port}`;
  const record: HostRecord = { name, keys: [], portless: [], revoked: [] };
  for (const line of text.split("\n")) {
    const fields = line.trim().split(/\s+/);
    const marker = fields[0]!.startsWith("@") ? fields.shift() : undefined;
    const [hosts = "", type, written = ""] = fields;
    const key = Buffer.from(written, "base64").toString("base64");
    if (hosts.startsWith("#") || !type || typeOf(key) !== type) continue;
    // A revocation applies to every host, whichever one the line names.
    if (marker === "@revoked") record.revoked.push(key);
    const verdict = matchesHost(hosts, name);
    if (marker === "@cert-authority" && (verdict ?? matchesHost(hosts, host))) {
      record.hasCa = true;
    }
    if (marker) continue;
    if (verdict) record.keys.push(key);
    else if (verdict === undefined && matchesHost(hosts, host)) record.portless.push(key);
  }
  return record;
}

/** Lists algorithms with known key types first, since the server uses the first one it has. */
export function hostKeyAlgorithms({ keys, portless, revoked }: HostRecord): string[] {
  const known = (keys.length ? keys : portless).filter((key) => !revoked.includes(key)).map(typeOf);
  return Object.entries(ALGORITHMS)
    .sort(([a], [b]) => Number(known.includes(b)) - Number(known.includes(a)))
    .flatMap(([, algorithms]) => algorithms);
}

/** Returns an error if the server's key is untrusted. */
export function hostKeyError(
  record: HostRecord,
  presented: Buffer,
  ...files: string[]
): BridgeError | undefined {
  const { name, keys, portless, revoked, hasCa } = record;
  const file = files.join(" or ");
  const key = presented.toString("base64");
  const type = typeOf(key) ?? "";
  const digest = createHash("sha256").update(presented).digest("base64").replace(/=+$/, "");
  const subject = `The host key of ${name} (${type} SHA256:${digest})`;
  const error = (problem: string, extras?: ErrorExtras): BridgeError =>
    new BridgeError("provider_error", `${subject} ${problem}`, extras);
  if (revoked.includes(key)) return error(`is revoked in ${file}`);
  if ((keys.length ? keys : portless).includes(key)) return undefined;
  const authority = hasCa
    ? ". A @cert-authority line matches this host, but host certificates are not supported"
    : "";
  if (keys.length) {
    // Suggest no command: an agent would run it, and this may be a man-in-the-middle attack.
    return error(`differs from the one in ${file}${authority}`, {
      suggestion: "Someone may be intercepting the connection. If the host's owner confirms the " +
        "new fingerprint, replace the host's line in that file.",
    });
  }
  const folder = shellCommand("mkdir", "-p", "-m", "700", dirname(files[0]!));
  // The leading newline covers a file that does not end with one.
  const append = shellCommand("printf", "\\n%s\\n", `${name} ${type} ${key}`);
  return error(`is not in ${file}${authority}`, {
    suggestion: "Verify the fingerprint with the host's owner before trusting the key.",
    actions: [`${folder} && ${append} >> ${shellQuote(files[0]!)}`],
  });
}
