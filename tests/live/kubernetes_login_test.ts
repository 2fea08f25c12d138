// Each way to authenticate to a cluster, and its errors.

import assert from "node:assert/strict";
import { join } from "node:path";
import { makeCertificate, makePlainCertificate } from "../support/certificates.ts";
import { pinRoot } from "../support/installed.ts";
import { kubeconfig, TOKENS } from "../support/kubernetes.ts";
import { content, from, paths, projectOf, startShop } from "../support/kubernetes_project.ts";
import { numbered } from "../support/kubernetes_shop.ts";
import { connectStdio } from "../support/mcp.ts";
import { commandLine, rejects, writeFiles } from "../support/project.ts";
import { freePort, program, tempDir } from "../support/servers.ts";

const { cluster, open } = await startShop();
const { create, server } = cluster;

const trusted = { server, "certificate-authority": cluster.ca.cert };

Deno.test("kubernetes: a refusal names the permission, and is never an empty answer", async () => {
  await using bridge = await open("shop", "narrow");
  const denied = "provider_error/auth_failed";
  await rejects(
    content(bridge, "secrets"),
    denied,
    /User "narrow".*Role .*"list" on "secrets"/,
  );
  await rejects(content(bridge, "jobs/a"), denied, /"get" on "jobs" in API group "batch"/);
  await rejects(content(bridge, "pods/pair/logs"), denied, /"get" on "pods\/log"/);
  const { hits, skipped } = await bridge.search({ from, text: "needle" });
  assert.deepEqual(hits, []);
  assert.match(
    skipped.find(({ reason }) => reason === "unreadable").suggestion,
    /"events".*"pods\/log"/,
  );
  const described = await bridge.describe({ from, path: "deployments/web" });
  assert.deepEqual(described.skipped.flatMap(({ examples }) => examples), [
    "replicasets",
    "events",
  ]);
  assert.deepEqual(paths(described.pods), ["pods/web-5d-x"]);
  const listed = await bridge.ls({ from, recursive: true });
  assert.ok(paths(listed.entries).includes("pods/pair") && listed.skipped[0].count > 10);

  await using stranger = await projectOf({ ...cluster.entry(), token: "wrong-token" }).open();
  await rejects(stranger.search({ from, text: "a" }), denied, /expired/);
  await using nobody = await projectOf({ ...cluster.entry(), token: undefined }).open();
  assert.equal((await nobody.status()).providers.k.reason, "auth_failed");
  await using mistyped = await open("shpo", "admin");
  await rejects(content(mistyped, "pods"), "provider_error/not_found", /namespace "shpo"/);
  await using wary = await projectOf({ ...cluster.entry(), ca: undefined }).open();
  await rejects(content(wary, "pods"), "provider_error/unreachable", /"ca"/);
});

Deno.test("kubernetes: a client certificate logs in, from files or from the kubeconfig", async () => {
  const { cert, key } = await makeCertificate("reader", { issuer: cluster.ca });
  const old = await makePlainCertificate("reader", cluster.ca);
  const data = (path) => btoa(Deno.readTextFileSync(path));
  const files = {
    "kube/config": kubeconfig("files", {
      files: { cluster: trusted, user: { "client-certificate": cert, "client-key": key } },
      old: { cluster: trusted, user: { "client-certificate": old.cert, "client-key": old.key } },
      data: {
        cluster: { server, "certificate-authority-data": data(cluster.ca.cert) },
        user: { "client-certificate-data": data(cert), "client-key-data": data(key) },
      },
    }),
  };
  const using = (context) => projectOf({ kubeconfig: "kube/config", context }, { files });
  for (const command of [using("data"), await using("files").pin()]) {
    assert.equal((await command.ok("read", "pods/pair", "--from", from)).data.content.kind, "Pod");
  }
  assert.match(
    (await using("old").fails("config_parse_error", "ls", "--from", from)).suggestion,
    /version 3/,
  );
});

Deno.test("kubernetes: a pinned command stays on its cluster, whatever the current context", async () => {
  const user = { token: TOKENS.reader };
  const away = { ...trusted, server: `https://127.0.0.1:${freePort()}` };
  const contexts = { here: { cluster: trusted, user }, away: { cluster: away, user } };
  const dir = tempDir();
  const files = { config: kubeconfig("here", contexts) };
  const project = projectOf({}, { dir, files, env: { KUBECONFIG: join(dir, "config") } });
  const pinned = await project.pin();
  const read = ["read", "pods/pair", "--from", from];
  const expected = await pinned.ok(...read);

  writeFiles(dir, { config: kubeconfig("away", contexts) });
  assert.deepEqual((await project.ok("permissions")).net, [new URL(away.server).host]);
  assert.deepEqual(await pinned.ok(...read), expected);
  assert.deepEqual(await pinned.ok(...read, { env: { KUBECONFIG: join(dir, "none") } }), expected);
  await using mcp = await connectStdio({ command: pinned.command, args: ["serve"] });
  assert.deepEqual(await mcp.call("read", { path: "pods/pair" }), expected);

  writeFiles(dir, { config: kubeconfig("here", { here: contexts.away }) });
  await pinned.fails("sandbox_denied", ...read);
  writeFiles(dir, files);
  project.configure({ k: { type: "kubernetes", uri: "k8s://other" } });
  await pinned.fails("sandbox_denied", ...read);
});

Deno.test("kubernetes: a pod's service account logs in, and its token may rotate", async () => {
  const run = tempDir();
  const folder = join(run, "secrets/kubernetes.io/serviceaccount");
  await create("v1", "ServiceAccount", "agent");
  await cluster.allow("system:serviceaccount:shop:agent", ["pods", "pods/log"]);
  /** Rotates the token as the kubelet does: writes a new folder, then swaps a symlink. */
  async function rotate(name, former) {
    const { metadata: { uid } } = await create("v1", "Secret", name);
    const { status } = await cluster.api(
      "POST",
      "/api/v1/namespaces/shop/serviceaccounts/agent/token",
      {
        spec: { boundObjectRef: { apiVersion: "v1", kind: "Secret", name, uid } },
      },
    );
    writeFiles(join(folder, name), {
      token: status.token,
      "ca.crt": Deno.readTextFileSync(cluster.ca.cert),
    });
    Deno.symlinkSync(name, join(folder, "..new"));
    Deno.renameSync(join(folder, "..new"), join(folder, "..data"));
    if (former) Deno.removeSync(join(folder, former), { recursive: true });
  }
  await rotate("first");
  for (const name of ["token", "ca.crt"]) Deno.symlinkSync(`..data/${name}`, join(folder, name));

  // Only these processes see that folder as /var/run.
  const env = {
    KUBECONFIG: join(run, "none"),
    KUBERNETES_SERVICE_HOST: "127.0.0.1",
    KUBERNETES_SERVICE_PORT: String(cluster.port),
  };
  const script = `${program("mount")} --no-mtab --bind "$0" /var/run && exec "$@"`;
  const inPod = (...words) => ["--mount", "/bin/sh", "-c", script, run, ...words];
  const project = projectOf({}, { env });
  const pod = commandLine(program("unshare"), { cwd: project.dir, env });
  const installed = await pod.ok(
    ...inPod(project.command, "install", "--root", pinRoot(), "--force"),
  );
  assert.deepEqual((await pod.ok(...inPod(installed.path, "permissions"))).read, [
    "/var/run/secrets/kubernetes.io/serviceaccount/token",
  ]);
  await using mcp = await connectStdio({
    command: pod.command,
    args: inPod(installed.path, "serve"),
    env,
  });
  const lastLine = { path: "pods/talker/logs", tail: 1 };
  assert.equal((await mcp.call("read", lastLine)).data.content, numbered(700, 700));

  await rotate("second", "first");
  assert.equal((await mcp.call("read", lastLine)).data.content, numbered(700, 700));
  await pod.ok(...inPod(installed.path, "status", "--check"));
  writeFiles(folder, { "second/token": "no-longer-valid" });
  assert.equal((await mcp.fails("provider_error", "read", lastLine)).reason, "auth_failed");
});
