// Chooses the keys that a login offers, from files and from the agent.

import { Buffer } from "node:buffer";
import { authFailed } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { allows, fieldsOf, isTooShort } from "./algorithms.ts";
import type { Demands, Login } from "./login.ts";
import { loadKey } from "./private_key.ts";
import { type Agent, type Key, ssh2, type SshConfig } from "./ssh2.ts";

const RSA_ALGORITHMS: Record<string, string> = {
  sha256: "rsa-sha2-256",
  sha512: "rsa-sha2-512",
  sha1: "ssh-rsa",
};
const MAGIC = "openssh-key-v1\0";
const RULED_OUT = "PubkeyAcceptedAlgorithms or RequiredRSASize in the SSH config excludes";

export interface Credentials {
  methods: SshConfig["authHandler"];
  /** What is offered, in words. */
  offered: string;
  /** Why some keys were of no use. It grows during the login. */
  problems: string[];
}

/** Without `hash`, whether it may sign with any. */
function maySign(key: Key, demands: Demands, hash?: string): boolean {
  const rsa = hash ? [RSA_ALGORITHMS[hash] ?? hash] : Object.values(RSA_ALGORITHMS);
  return !isTooShort(key.getPublicSSH(), demands) &&
    (key.type === "ssh-rsa" ? rsa : [key.type]).some((n) => allows(demands.pubkeyAlgorithms, n));
}

/** OpenSSH's own format has the public key in clear, whatever the passphrase. */
function publicKeyIn(path: string, passphrase?: string): Buffer | undefined {
  const text = Deno.readTextFileSync(path);
  if (!text.includes("BEGIN OPENSSH PRIVATE KEY")) {
    const key = ssh2.utils.parseKey(text, passphrase);
    return key instanceof Error ? undefined : key.getPublicSSH();
  }
  const body = Buffer.from(text.replace(/-----.*-----/g, ""), "base64").subarray(MAGIC.length);
  // Three strings about the cipher and a count of keys come first.
  const start = fieldsOf(body).take(3).reduce((sum, field) => sum + 4 + field.length, 4);
  return fieldsOf(body.subarray(start)).next().value;
}

function choosyAgent(socket: string, { identity, demands }: Login, problems: string[]): Agent {
  const wanted = identity.publicFiles.map((path) => {
    try {
      return publicKeyIn(path, identity.passphrase);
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
      const usable = keys.filter((key) => maySign(key, demands));
      if (usable.length < keys.length) problems.push(`${RULED_OUT} some agent keys.`);
      done(null, usable.sort((a, b) => Number(isWanted(b)) - Number(isWanted(a))));
    });
  return Object.assign(agent, {
    sign(key: Key, data: Buffer, options: { hash?: "sha256" }, done: (e?: Error | null) => void) {
      if (maySign(key, demands, options.hash)) sign(key, data, options, done);
      else done(new Error(`${RULED_OUT} the signature type`));
    },
  });
}

function fileKey(path: string, { identity, demands }: Login): Key {
  const key = loadKey(path, identity.passphrase);
  if (!maySign(key, demands)) throw authFailed(`${RULED_OUT} ${path}`, "Use another key.");
  const sign = key.sign.bind(key);
  return Object.assign(key, {
    sign: (data: Buffer, hash?: string) =>
      maySign(key, demands, hash) ? sign(data, hash) : new Error(`${RULED_OUT} the signature type`),
  });
}

/** A file that is of no use is passed over, unless nothing else is left. */
export function credentials(login: Login): Credentials {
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
    ? [{ type: "agent", username, agent: choosyAgent(agent, login, problems) } as const]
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
