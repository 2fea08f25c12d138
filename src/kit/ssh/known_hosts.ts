// Checks a host's key against a known_hosts file.

import { Buffer } from "node:buffer";
import { createHash, createHmac } from "node:crypto";
import { dirname } from "node:path";
import { shellCommand, shellQuote } from "../../contract/actions.ts";
import { BridgeError } from "../../contract/errors.ts";
import { SSH_PORT } from "./login.ts";
import { matchesList } from "./patterns.ts";

/** What a known_hosts file says about one host. Keys are in base64. */
export interface HostRecord {
  /** The host as the file spells it. */
  name: string;
  keys: string[];
  /** Keys filed without the port. As in OpenSSH, they can vouch for it but not speak against it. */
  portless: string[];
  revoked: string[];
  /** Whether a `@cert-authority` line is for it. */
  certified?: boolean;
}

/** The signature algorithms of each type of key, best first. SHA-1 is left out. */
const ALGORITHMS: Record<string, string[]> = {
  "ssh-ed25519": ["ssh-ed25519"],
  "ecdsa-sha2-nistp256": ["ecdsa-sha2-nistp256"],
  "ecdsa-sha2-nistp384": ["ecdsa-sha2-nistp384"],
  "ecdsa-sha2-nistp521": ["ecdsa-sha2-nistp521"],
  "ssh-rsa": ["rsa-sha2-512", "rsa-sha2-256"],
};

/** The type that a key names in its own first field. */
function typeOf(key: string): string | undefined {
  const blob = Buffer.from(key, "base64");
  return blob.length > 4 ? blob.toString("latin1", 4, 4 + blob.readUInt32BE(0)) : undefined;
}

/** False if the line rules the name out, undefined if it does not speak of it. */
function covers(hosts: string, name: string): boolean | undefined {
  if (hosts.startsWith("|")) {
    const [, version, salt, hash] = hosts.split("|");
    if (version !== "1" || !salt) return undefined;
    const expected = createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64");
    return hash === expected || undefined;
  }
  return matchesList(hosts.toLowerCase().split(","), name);
}

/** Lines that cannot be understood are passed over, as OpenSSH does. */
export function lookUp(text: string, host: string, port: number): HostRecord {
  const name = port === SSH_PORT ? host : `[${host}]:${port}`;
  const record: HostRecord = { name, keys: [], portless: [], revoked: [] };
  for (const line of text.split("\n")) {
    const fields = line.trim().split(/\s+/);
    const marker = fields[0]!.startsWith("@") ? fields.shift() : undefined;
    const [hosts = "", type, written = ""] = fields;
    const key = Buffer.from(written, "base64").toString("base64");
    if (hosts.startsWith("#") || !type || typeOf(key) !== type) continue;
    // A revoked key is good for no host, whichever the line names.
    if (marker === "@revoked") record.revoked.push(key);
    const verdict = covers(hosts, name);
    if (marker === "@cert-authority" && (verdict ?? covers(hosts, host))) record.certified = true;
    if (marker) continue;
    if (verdict) record.keys.push(key);
    else if (verdict === undefined && covers(hosts, host)) record.portless.push(key);
  }
  return record;
}

/** The server shows one key, of the first type in this list that it has. So known types lead. */
export function hostKeyAlgorithms({ keys, portless, revoked }: HostRecord): string[] {
  const known = (keys.length ? keys : portless).filter((key) => !revoked.includes(key)).map(typeOf);
  return Object.entries(ALGORITHMS)
    .sort(([a], [b]) => Number(known.includes(b)) - Number(known.includes(a)))
    .flatMap(([, algorithms]) => algorithms);
}

/** Why the key that the server showed is not to be trusted; undefined if it is. */
export function refusal(
  record: HostRecord,
  shown: Buffer,
  ...files: string[]
): BridgeError | undefined {
  const { name, keys, portless, revoked, certified } = record;
  const file = files.join(" or ");
  const key = shown.toString("base64");
  const type = typeOf(key) ?? "";
  const digest = createHash("sha256").update(shown).digest("base64").replace(/=+$/, "");
  const subject = `The host key of ${name} (${type} SHA256:${digest})`;
  if (revoked.includes(key)) {
    return new BridgeError("provider_error", `${subject} is revoked in ${file}`);
  }
  if ((keys.length ? keys : portless).includes(key)) return undefined;
  const authority = certified
    ? ". A @cert-authority line matches this host, but host certificates are not supported"
    : "";
  if (keys.length) {
    // No action: an agent would run it, and this is what an interception looks like.
    return new BridgeError(
      "provider_error",
      `${subject} differs from the one in ${file}${authority}`,
      {
        suggestion:
          "Someone may be intercepting the connection. If the host's owner confirms the " +
          "new fingerprint, replace the host's line in that file.",
      },
    );
  }
  const folder = shellCommand("mkdir", "-p", "-m", "700", dirname(files[0]!));
  // The first line break ends a last line that lacks its own.
  const append = shellCommand("printf", "\\n%s\\n", `${name} ${type} ${key}`);
  return new BridgeError("provider_error", `${subject} is not in ${file}${authority}`, {
    suggestion: "Verify the fingerprint with the host's owner before trusting the key.",
    actions: [`${folder} && ${append} >> ${shellQuote(files[0]!)}`],
  });
}
