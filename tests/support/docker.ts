import { join } from "node:path";
import { writeFiles } from "./project.ts";
import { atEnd, program, run, startProcess, tempDir, untilReady } from "./servers.ts";

const IMAGE = "bridge-test:latest";

/** Removes every container. It runs as a subprocess, because nothing can wait during unload. */
const REMOVE_ALL = `
  const client = Deno.createHttpClient({ proxy: { transport: "unix", path: Deno.args[0] } });
  const url = "http://docker.invalid/containers/";
  const all = await (await fetch(url + "json?all=1", { client })).json();
  await Promise.all(all.map(({ Id }) => fetch(url + Id + "?force=1", { method: "DELETE", client })));
`;

/** Ends a daemon and waits for it, so that it has unmounted its folders before they are removed. */
function endAndWait(pid) {
  Deno.kill(pid, "SIGTERM");
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let i = 0; i < 500 && !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`)); i++) {
    Atomics.wait(pause, 0, 0, 20);
  }
}

/** Builds an image tarball in `dir`, and returns its path. */
export async function busyboxImage(dir) {
  Deno.mkdirSync(join(dir, "image/bin"), { recursive: true });
  Deno.copyFileSync(program("busybox"), join(dir, "image/bin/busybox"));
  for (const name of ["sh", "seq", "sleep", "usleep", "printf", "head", "tr"]) {
    Deno.symlinkSync("busybox", join(dir, "image/bin", name));
  }
  await run("tar", ["-cf", join(dir, "image.tar"), "-C", join(dir, "image"), "."]);
  return join(dir, "image.tar");
}

function startDaemon(name, args) {
  const daemon = startProcess(program(name), args);
  atEnd(() => endAndWait(daemon.child.pid));
  return daemon;
}

/**
 * Starts a private Docker Engine on its own socket, with one busybox image. It needs root, and is
 * stopped with its containers when the test file ends.
 *
 * - `entry`: its entry in bridge.yaml. `socket`: its path.
 * - `print(name, text, options)` runs a container that prints `text`, and waits until it has exited.
 * - `run(name, script, options)` does so with a shell script; with `wait: false` it is left running.
 *   Other options are keys of the engine's create request, such as `Tty`, `Env` and `Labels`.
 * - `api(method, path, body)` is the engine's API.
 */
export async function startDocker() {
  const dir = tempDir();
  const [socket, containerd] = [join(dir, "docker.sock"), join(dir, "containerd.sock")];
  // Up to 20.10 the engine makes a key, in /etc/docker unless told otherwise.
  const makesKey = /version (1\d|20)\./.test(await run(program("dockerd"), ["--version"]));
  writeFiles(dir, {
    "containerd.toml": `version = 2
      root = "${dir}/containerd"
      state = "${dir}/state"
      disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.internal.v1.opt"]
      [grpc]
      address = "${containerd}"`,
    "daemon.json": JSON.stringify(makesKey ? { "deprecated-key-path": join(dir, "key.json") } : {}),
  });
  const runtime = startDaemon("containerd", ["-c", join(dir, "containerd.toml")]);
  await untilReady(runtime, () => Deno.statSync(containerd));
  const engine = startDaemon("dockerd", [
    `--config-file=${dir}/daemon.json`,
    `--containerd=${containerd}`,
    `--data-root=${dir}/data`,
    `--exec-root=${dir}/exec`,
    `--pidfile=${dir}/pid`,
    `--host=unix://${socket}`,
    "--storage-driver=vfs",
    "--bridge=none",
    ...["iptables", "ip6tables", "ip-forward", "ip-masq"].map((flag) => `--${flag}=false`),
  ]);
  atEnd(() =>
    new Deno.Command(Deno.execPath(), { args: ["eval", REMOVE_ALL, socket] }).outputSync()
  );

  const client = Deno.createHttpClient({ proxy: { transport: "unix", path: socket } });
  async function api(method, path, body) {
    const raw = body === undefined || body instanceof Uint8Array;
    const response = await fetch(`http://docker.invalid${path}`, {
      client,
      method,
      headers: raw ? {} : { "content-type": "application/json" },
      body: raw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${text}`);
    return text;
  }
  await untilReady([runtime, engine], () => api("GET", "/_ping"));

  await api(
    "POST",
    `/images/create?fromSrc=-&repo=${IMAGE}`,
    Deno.readFileSync(await busyboxImage(dir)),
  );

  async function runScript(name, script, { wait = true, args = [], HostConfig, ...options } = {}) {
    const { Id } = JSON.parse(
      await api("POST", `/containers/create?name=${name}`, {
        Image: IMAGE,
        Cmd: ["/bin/sh", "-c", script, "sh", ...args],
        HostConfig: { NetworkMode: "none", ...HostConfig },
        ...options,
      }),
    );
    await api("POST", `/containers/${Id}/start`);
    if (wait) await api("POST", `/containers/${Id}/wait`);
    return Id;
  }

  return {
    socket,
    entry: { type: "docker", uri: `docker://${socket}` },
    api,
    run: runScript,
    print: (name, text, options) => runScript(name, 'printf %s "$1"', { ...options, args: [text] }),
  };
}
