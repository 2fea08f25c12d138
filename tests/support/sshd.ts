import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { BARE_ENV } from "./project.ts";
import {
  atEnd,
  freePort,
  handOver,
  program,
  run,
  startProcess,
  tempDir,
  unprivileged,
  untilReady,
} from "./servers.ts";

const SSH_USER = "deploy";

// Bridge reads ~/.ssh and asks the agent, so isolate it from those of the user running the tests.
const apart = { DENO_DIR: denoCache(), HOME: tempDir() };
Object.assign(BARE_ENV, apart);
for (const [name, value] of Object.entries({ ...apart, SSH_AUTH_SOCK: "" })) {
  const before = Deno.env.get(name);
  Deno.env.set(name, value);
  atEnd(() => before === undefined ? Deno.env.delete(name) : Deno.env.set(name, before));
}

/** A new key pair: the private key's `path`, and the `public` one as "type base64". */
export async function makeKey(type = "ed25519", passphrase = "", ...flags) {
  const path = join(tempDir(), `id_${type}`);
  await run(program("ssh-keygen"), [
    ...["-q", "-t", type, "-N", passphrase, "-C", "", "-a", "2", "-f", path],
    ...type === "rsa" ? ["-b", "2048"] : [],
    ...flags,
  ]);
  return { path, public: Deno.readTextFileSync(`${path}.pub`).trim() };
}

/** A new known_hosts file. */
export function knownHosts(...lines) {
  const path = join(tempDir(), "known_hosts");
  Deno.writeTextFileSync(path, lines.join("\n"));
  return path;
}

/** Starts an agent with `keys` and returns its socket. It refuses to sign with `confirm` keys. */
export async function startAgent(...keys) {
  const socket = join(tempDir(), "agent.sock");
  const agent = startProcess(program("ssh-agent"), ["-D", "-a", socket], { clearEnv: true });
  await untilReady(agent, () => existsSync(socket));
  for (const { path, confirm } of keys) {
    const env = { SSH_AUTH_SOCK: socket };
    await run(program("ssh-add"), [...confirm ? ["-c"] : [], path], { clearEnv: true, env });
  }
  return socket;
}

function nssWrapper() {
  const folders = [
    "/usr/lib64",
    "/usr/lib",
    ...readdirSync("/usr/lib").map((n) => `/usr/lib/${n}`),
  ];
  const path = folders.map((folder) => join(folder, "libnss_wrapper.so")).find(existsSync);
  if (path) return path;
  throw new Error("libnss-wrapper is not installed. .ci/run installs what the live tests need.");
}

function descendants(pid) {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean)
      .flatMap((child) => [Number(child), ...descendants(child)]);
  } catch {
    return [];
  }
}

/**
 * A real OpenSSH server with one account, `deploy`, which exists only for it (through nss_wrapper).
 * So no real user's shell or home is involved, and the login is not root, whose commands OpenSSH
 * refuses to signal. `root` is an empty folder to serve, and `entry()` a provider that serves it.
 */
export async function startSshd({ settings = {} } = {}) {
  const home = tempDir();
  const root = join(home, "app");
  const at = (name) => join(home, name);
  const [key, ed25519, ecdsa, rsa] = await Promise.all(
    ["ed25519", "ed25519", "ecdsa", "rsa"].map((type) => makeKey(type)),
  );
  const hostKeys = { ed25519, ecdsa, rsa };
  const { uid = Deno.uid(), gid = Deno.gid() } = unprivileged;
  const port = freePort();
  const config = {
    ListenAddress: `127.0.0.1:${port}`,
    PidFile: "none",
    AuthorizedKeysFile: at("authorized_keys"),
    StrictModes: "no",
    UsePAM: "no",
    PasswordAuthentication: "no",
    LogLevel: "DEBUG1",
    Subsystem: "sftp internal-sftp",
    ...settings,
  };
  const files = {
    passwd: `${SSH_USER}:*:${uid}:${gid}::${home}:/bin/sh\n`,
    group: `${SSH_USER}:x:${gid}:\n`,
    authorized_keys: `${key.public}\n`,
    log: "",
    config: [...Object.entries(config), ...Object.keys(hostKeys).map((n) => ["HostKey", at(n)])]
      .map((pair) => pair.join(" ")).join("\n"),
  };
  for (const [name, { path }] of Object.entries(hostKeys)) {
    files[name] = Deno.readTextFileSync(path);
  }
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(at(name), text, { mode: 0o600 });
    handOver(at(name));
  }
  Deno.mkdirSync(root);
  [home, root].forEach(handOver);

  const server = startProcess(program("sshd"), ["-D", "-E", at("log"), "-f", at("config")], {
    log: at("log"),
    ...unprivileged,
    cwd: home,
    clearEnv: true,
    env: {
      LD_PRELOAD: nssWrapper(),
      NSS_WRAPPER_PASSWD: at("passwd"),
      NSS_WRAPPER_GROUP: at("group"),
    },
  });
  const log = () => Deno.readTextFileSync(at("log"));
  const processes = () => descendants(server.child.pid);
  function dropConnections() {
    for (const pid of processes()) {
      try {
        Deno.kill(pid, "SIGKILL");
      } catch { /* It exited with its parent. */ }
    }
  }
  atEnd(dropConnections);
  await untilReady(server, () => log().includes("Server listening"));

  // Any port, so that the same file serves through a proxy.
  const trusted = knownHosts(`[127.0.0.1]:* ${ed25519.public}`);
  return {
    port,
    home,
    root,
    key,
    hostKeys,
    knownHosts: trusted,
    entry: (more = {}, via = port) => ({
      type: "ssh",
      uri: `ssh://${SSH_USER}@127.0.0.1:${via}${root}`,
      key: key.path,
      known_hosts: trusted,
      ...more,
    }),
    authorize: (other) =>
      Deno.writeTextFileSync(at("authorized_keys"), `${other.public}\n`, { append: true }),
    /** How many times the server has logged `text`. */
    logged: (text) => log().split(text).length - 1,
    /** The ids of the processes that serve connections. */
    processes,
    dropConnections,
  };
}
