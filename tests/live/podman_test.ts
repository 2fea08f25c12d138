// The docker provider on a real Podman, whose logs differ from Docker's.

import assert from "node:assert/strict";
import { join } from "node:path";
import { busyboxImage } from "../support/docker.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";
import {
  freePort,
  listensOn,
  program,
  run,
  startProcess,
  tempDir,
  untilReady,
} from "../support/servers.ts";

const dir = tempDir();
const [socket, port] = [join(dir, "socket"), freePort()];
const OWN = [
  ...["root", "runroot", "tmpdir"].map((name) => `--${name}=${join(dir, name)}`),
  ...["--storage-driver=vfs", "--cgroup-manager=cgroupfs", "--events-backend=none"],
  `--runtime=${program("runc")}`,
];
const podman = (...args) => run(program("podman"), [...OWN, ...args]);
// Two lines are stored in pieces: one is long, and one is printed with a pause in the middle.
const SCRIPT = `echo one; head -c 40000 /dev/zero | tr '\\0' x; echo
  printf ha; sleep 2; echo lf; printf end`;
const LOG = `one\n${"x".repeat(40000)}\nhalf\nend`;

await podman("import", await busyboxImage(dir), "test");
for (const [name, ...flags] of [["plain"], ["tty", "--tty"], ["mute", "--log-driver=none"]]) {
  await podman(
    ...["run", `--name=${name}`, "--pull=never", "--network=none", "--log-driver=k8s-file"],
    // Podman's own limits are higher than some machines allow.
    ...["--ulimit=nofile=1024", "--ulimit=nproc=1024", "--env=DB_PASSWORD=s3cr3t-of-the-shop"],
    ...[...flags, "test", "/bin/sh", "-c", SCRIPT],
  );
}
const serve = (address) =>
  startProcess(program("podman"), [...OWN, "system", "service", "--time=0", address]);
await Promise.all([
  untilReady(serve(`unix://${socket}`), () => Deno.statSync(socket)),
  untilReady(serve(`tcp://127.0.0.1:${port}`), listensOn(port)),
]);

const project = makeProject({
  providers: {
    socket: { type: "docker", uri: `docker://${socket}` },
    tcp: { type: "docker", uri: `docker://127.0.0.1:${port}` },
  },
});

for (const from of ["socket", "tcp"]) {
  Deno.test(`podman over ${from}: containers are listed, masked, and their logs are readable`, async () => {
    await using bridge = await project.open();
    const read = (path, more) => bridge.read({ from, path: `containers/${path}`, ...more });
    const { entries } = await bridge.ls({ from, path: "containers" });
    assert.deepEqual(entries.map(({ name }) => name), ["mute", "plain", "tty"]);
    assert.ok((await read("plain")).data.content.Config.Env.includes("DB_PASSWORD=***"));
    assert.equal((await read("plain/logs")).data.content, LOG);
    assert.equal((await read("plain/logs", { tail: 2 })).data.content, "half\nend");
    const pages = await allPages(bridge.read, {
      from,
      path: "containers/plain/logs",
      max_bytes: 15000,
    });
    assert.equal(pages.map(({ data }) => data.content).join(""), LOG);
    await rejects(read("mute/logs"), "provider_error", /log driver/);

    const { data, metadata } = await read("tty/logs");
    assert.equal(from === "tcp" ? data.content : data.content.replace(/\d{4}-\S+ /g, ""), LOG);
    assert.equal(/timestamps/.test(metadata.notice), from === "socket");
  });
}
