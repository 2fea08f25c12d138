// Chooses the keys that a login offers, from files and from the agent.

import { Buffer } from "node:buffer";
import { authFailed } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { allows, fieldsOf, isTooShort } from "./algorithms.ts";
import type { SecurityPolicy, SshLogin } from "./login.ts";
import { loadKey } from "./private_key.ts";
import { type Agent, type Key, ssh2, type SshConfig } from "./ssh2.ts";

const RSA_ALGORITHMS: Record<string, string> = {
  sha256: "rsa-sha2-256",
  sha512: "rsa-sha2-512",
  sha1: "ssh-rsa",
};
const MAGIC = "openssh-key-v1\0";
const EXCLUDED = "PubkeyAcceptedAlgorithms or RequiredRSASize in the SSH config excludes";

export interface Credentials {
  methods: SshConfig["authHandler"];
  /** Describes the offered keys, for error messages. */
  offered: string;
  /** Explains why keys were unusable. More entries are added during the login. */
  problems: string[];
}

/** Returns whether ssh_config lets the key sign with `hash`, or with any hash if it is omitted. */
function maySign(key: Key, policy: SecurityPolicy, hash?: string): boolean {
  const rsa = hash ? [RSA_ALGORITHMS[hash] ?? hash] : Object.values(RSA_ALGORITHMS);
  return !isTooShort(key.getPublicSSH(), policy) &&
    (key.type === "ssh-rsa" ? rsa : [key.type]).some((n) => allows(policy.pubkeyAlgorithms, n));
}

/** Reads a key file's public key. The OpenSSH format stores it unencrypted. */
function readPublicKey(path: string, passphrase?: string): Buffer | undefined {
  const text = Deno.readTextFileSync(path);
  if (!text.includes("BEGIN OPENSSH PRIVATE KEY")) {
    const key = ssh2.utils.parseKey(text, passphrase);
    return key instanceof Error ? undefined : key.getPublicSSH();
  }
  const body = Buffer.from(text.replace(/-----.*-----/g, ""), "base64").subarray(MAGIC.length);
  // Skip the three cipher fields and the key count.
  const start = fieldsOf(body).take(3).reduce((sum, field) => sum + 4 + field.length, 4);
  return fieldsOf(body.subarray(start)).next().value;
}

function filteredAgent(socket: string, { identity, policy }: SshLogin, problems: string[]): Agent {
  const wanted = identity.publicFiles.map((path) => {
    try {
      return readPublicKey(path, identity.passphrase);
    } catch (error) {
      problems.push(`${messageOf(error)}.`);
    }
  });
  const isWanted = (key: Key): boolean => wanted.some((one) => one?.equals(key.getPublicSSH()));
  const agent = ssh2.createAgent(socket) as Agent;
  const [list, sign] = [agent.getIdentities.bind(agent), agent.sign.bind(agent)];
  agent.getIdentities = (done) =>
    list((error, all) => {
      if (error) return done(error);
      const keys = (all as Key[]).filter((key) => !identity.only || isWanted(key));
      if (keys.length < all!.length) problems.push("IdentitiesOnly excludes some agent keys.");
      const usable = keys.filter((key) => maySign(key, policy));
      if (usable.length < keys.length) problems.push(`${EXCLUDED} some agent keys.`);
      done(null, usable.sort((a, b) => Number(isWanted(b)) - Number(isWanted(a))));
    });
  return Object.assign(agent, {
    sign(key: Key, data: Buffer, options: { hash?: "sha256" }, done: (e?: Error | null) => void) {
      if (maySign(key, policy, options.hash)) sign(key, data, options, done);
      else done(new Error(`${EXCLUDED} the signature type`));
    },
  });
}

function fileKey(path: string, { identity, policy }: SshLogin): Key {
  const key = loadKey(path, identity.passphrase);
  if (!maySign(key, policy)) throw authFailed(`${EXCLUDED} ${path}`, "Use another key.");
  const sign = key.sign.bind(key);
  return Object.assign(key, {
    sign: (data: Buffer, hash?: string) =>
      maySign(key, policy, hash) ? sign(data, hash) : new Error(`${EXCLUDED} the signature type`),
  });
}

/** Loads the keys to offer. Skips unusable files, and throws only if there is no key or agent. */
export function credentials(login: SshLogin): Credentials {
  const { user: username, identity: { files, agent, named } } = login;
  const errors: unknown[] = [];
  const usable = files.flatMap((path) => {
    try {
      return { path, key: fileKey(path, login) };
    } catch (error) {
      errors.push(error);
      return [];
    }
  });
  if (!usable.length && !agent) throw errors[0];
  const problems = errors.map((error) => `${messageOf(error)}.`);
  const fromFiles = usable.map(({ key }) => ({ type: "publickey", username, key } as const));
  const fromAgent = agent
    ? [{ type: "agent", username, agent: filteredAgent(agent, login, problems) } as const]
    : [];
  return {
    methods: named ? [...fromFiles, ...fromAgent] : [...fromAgent, ...fromFiles],
    offered: [
      ...usable.map(({ path }) => `the key ${path}`),
      ...agent ? ["any key from the SSH agent"] : [],
    ].join(" or "),
    problems,
  };
}
