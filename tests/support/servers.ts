import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";

export const isRoot = Deno.uid() === 0;
const NOBODY = 65534;

const given = new Set();

/**
 * A port below those that the system hands out by itself. One of those could go to another socket
 * before its server starts, or while it restarts.
 */
export function freePort() {
  while (true) {
    const port = 12_000 + Math.floor(Math.random() * 20_000);
    if (given.has(port)) continue;
    given.add(port);
    try {
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Polls until `check` gives something truthy. A check that throws counts as not yet. */
export async function until(check, what, ms = 30_000) {
  const deadline = Date.now() + ms;
  let last;
  while (Date.now() < deadline) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      last = error;
    }
    await sleep(20);
  }
  throw new Error(`Gave up waiting for ${what}${last ? `: ${last.message}` : ""}`);
}

const cleanups = new Set();
addEventListener("unload", () => [...cleanups].reverse().forEach((cleanup) => cleanup()));

/** Runs `cleanup` when the result is disposed of, or at the latest when the test file ends. */
export function atEnd(cleanup) {
  const once = () => {
    if (!cleanups.delete(once)) return;
    try {
      cleanup();
    } catch { /* It has gone already. */ }
  };
  cleanups.add(once);
  return once;
}

/** A canonical temporary folder, removed when the test file ends. */
export function tempDir() {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "bridge-test-" }));
  atEnd(() => Deno.removeSync(path, { recursive: true }));
  return path;
}

/** Servers that refuse to run as root run as nobody. */
export const unprivileged = isRoot ? { uid: NOBODY, gid: NOBODY } : {};

export function handOver(path) {
  if (isRoot) Deno.chownSync(path, NOBODY, NOBODY);
}

/** A program from `first`, PATH or the usual system folders. A missing one fails the test. */
export function program(name, first = []) {
  const folders = [...first, ...Deno.env.get("PATH").split(":"), "/usr/sbin", "/sbin"];
  for (const path of folders.map((folder) => join(folder, name))) {
    try {
      if (Deno.statSync(path).isFile) return path;
    } catch { /* Not in this folder. */ }
  }
  throw new Error(`${name} is not installed. .ci/run installs what the tests need.`);
}

export const SERVERS = Deno.env.get("BRIDGE_TEST_SERVERS") ?? "/opt/bridge-tests";

/** A program that .ci/run takes from conda-forge, since Debian's is too old or is another one. */
export const forgeProgram = (name) => program(name, [join(SERVERS, "bin")]);

/** A program of the oldest supported server version. It is never taken from PATH. */
export function oldProgram(name) {
  const path = join(`${SERVERS}-old`, "bin", name);
  if (existsSync(path)) return path;
  throw new Error(`${path} is not installed. .ci/run installs what the tests need.`);
}

/** Runs a program to its end, and throws unless it succeeds. */
export async function run(command, args, options = {}) {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, ...options })
    .output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command} ${args.join(" ")} failed:\n${out}${err}`);
  return out;
}

/**
 * Starts a server, which is stopped by its process id at the latest when the test file ends. Its
 * output goes to the file `log`, unless `stderr` is given.
 */
export function startProcess(command, args, { signal = "SIGKILL", log, ...options } = {}) {
  if (!log) {
    log = join(tempDir(), "output");
    if (options.uid) handOver(dirname(log));
  }
  // The shell replaces itself with the server, so the process id is the server's.
  const redirected = ["/bin/sh", "-c", 'exec "$@" >>"$0" 2>&1', log];
  const [first, ...rest] = [...options.stderr ? [] : redirected, command, ...args];
  const child = new Deno.Command(first, {
    args: rest,
    stdin: "null",
    stdout: "null",
    stderr: "null",
    ...options,
  }).spawn();
  child.unref();
  const kill = atEnd(() => child.kill(signal));
  return {
    name: basename(command),
    child,
    output: () => existsSync(log) ? Deno.readTextFileSync(log) : "",
    async stop() {
      child.ref();
      kill();
      await child.status;
    },
  };
}

/** Awaits `work`, but fails as soon as one of `servers` exits. A failure shows their output. */
export function whileRunning(servers, work) {
  const exits = servers.map(async ({ name, child }) => {
    const { code, signal } = await child.status;
    throw new Error(`${name} exited with ${signal ?? `code ${code}`}`);
  });
  return Promise.race([work, ...exits]).catch((error) => {
    const logs = servers.map(({ name, output }) => `Output of ${name}:\n${output().slice(-4000)}`);
    throw new Error([error.message, ...logs].join("\n"));
  });
}

/** Polls until `check` passes for a server from `startProcess`, or for a list of them. */
export async function untilReady(started, check, ms) {
  const servers = [started].flat();
  const names = servers.map(({ name }) => name).join(" and ");
  let isOver = false;
  try {
    await whileRunning(servers, until(() => isOver || check(), names, ms));
  } finally {
    isOver = true;
  }
}

/** Starts a server that accepts connections and never answers. */
export function startSilentServer() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const connections = [];
  (async () => {
    for await (const connection of listener) connections.push(connection);
  })();
  return {
    port: listener.addr.port,
    connections,
    [Symbol.dispose]: () => [listener, ...connections].forEach((one) => one.close()),
  };
}

/** A check for `untilReady`. */
export const listensOn = (port) => async () => {
  (await Deno.connect({ hostname: "127.0.0.1", port })).close();
  return true;
};
