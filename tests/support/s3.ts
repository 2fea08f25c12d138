import assert from "node:assert/strict";
import { join } from "node:path";
import { AwsClient } from "aws4fetch";
import {
  freePort,
  listensOn,
  program,
  run,
  startProcess,
  tempDir,
  untilReady,
  whileRunning,
} from "./servers.ts";

// The library runs in the test's own process, where it would see the keys and endpoint of whoever
// runs the tests. Commands start in a bare environment, and files are read only for a named profile.
for (const name of Object.keys(Deno.env.toObject())) {
  if (name.startsWith("AWS_")) Deno.env.delete(name);
}

export const KEYS = {
  access_key_id: "BRIDGETESTKEY",
  secret_access_key: "bridge/test+secret0123456789",
};

function settings(dir, fsid, monitor, port) {
  return `[global]
fsid = ${fsid}
mon host = ${monitor}
public addr = 127.0.0.1
cluster addr = 127.0.0.1
auth cluster required = none
auth service required = none
auth client required = none
ms mon client mode = crc
keyring = ${dir}/keyring
run dir = ${dir}/run
crash dir = ${dir}/run
admin socket = ${dir}/run/$name.$pid.asok
log file = ${dir}/$name.log
mon cluster log file = ${dir}/cluster.log
mon data = ${dir}/mon
mon data avail crit = 1
osd data = ${dir}/osd
osd objectstore = memstore
memstore device bytes = 4294967296
osd pool default size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
paxos propose interval = 0.02
paxos min wait = 0.01
rgw data = ${dir}/rgw
rgw frontends = beast endpoint=127.0.0.1:${port} tcp_nodelay=1
rgw rados pool pg num min = 1
rgw crypt require ssl = false
`;
}

/** A private Ceph: one monitor, one OSD in memory, and a gateway that checks signatures. */
export async function startS3() {
  const dir = tempDir();
  for (const name of ["mon", "osd", "run", "rgw"]) Deno.mkdirSync(join(dir, name));
  const [fsid, osd, port] = [crypto.randomUUID(), crypto.randomUUID(), freePort()];
  const monitor = `[v2:127.0.0.1:${freePort()}]`;
  const [config, map] = [join(dir, "ceph.conf"), join(dir, "monmap")];
  Deno.writeTextFileSync(config, settings(dir, fsid, monitor, port));
  Deno.writeTextFileSync(join(dir, "keyring"), "");
  const options = { clearEnv: true, env: { CEPH_CONF: config, PATH: Deno.env.get("PATH") } };
  const daemons = [];
  const daemon = (name, ...args) =>
    daemons.push(startProcess(program(name), ["-f", ...args], options));
  // A step waits for the daemons, so it would only time out if one of them had failed to start.
  const step = (name, ...args) =>
    whileRunning(
      daemons,
      run(program(name), args, { ...options, signal: AbortSignal.timeout(120_000) }),
    );

  await step("monmaptool", "--create", "--addv", "a", monitor, "--fsid", fsid, map);
  await step("ceph-mon", "--mkfs", "-i", "a", "--monmap", map);
  daemon("ceph-mon", "-i", "a");
  await step("ceph", "osd", "new", osd);
  await step("ceph-osd", "-i", "0", "--mkfs", "--osd-uuid", osd);
  daemon("ceph-osd", "-i", "0");
  await step(
    "radosgw-admin",
    ...["user", "create", "--uid", "test", "--display-name", "test"],
    ...["--access-key", KEYS.access_key_id, "--secret-key", KEYS.secret_access_key],
  );
  daemon("radosgw");
  await untilReady(daemons, listensOn(port));

  const endpoint = `http://127.0.0.1:${port}`;
  const client = new AwsClient({
    accessKeyId: KEYS.access_key_id,
    secretAccessKey: KEYS.secret_access_key,
    service: "s3",
    region: "us-east-1",
    retries: 0,
  });
  const send = (method, path, init) => client.fetch(`${endpoint}/${path}`, { method, ...init });
  /** Sends a request directly, asserts that it succeeds, and returns the response text. */
  async function request(method, path, init) {
    const response = await send(method, path, init);
    const text = await response.text();
    assert.ok(response.ok, `${method} ${path}: ${response.status} ${text}`);
    return text;
  }
  return {
    port,
    send,
    request,
    entry: (path, more) => ({ type: "s3", uri: `s3://${path}`, endpoint, ...KEYS, ...more }),
    /** Creates a bucket containing `objects`, by key. */
    async bucket(name, objects = {}, headers = {}) {
      await request("PUT", name, { headers });
      const queue = Object.entries(objects).values();
      await Promise.all(Array.from({ length: 8 }, async () => {
        for (const [key, body] of queue) {
          const path = key.split("/").map(encodeURIComponent).join("/");
          await request("PUT", `${name}/${path}`, { body, headers });
        }
      }));
    },
  };
}
