// The contract, and a namespace's objects.

import assert from "node:assert/strict";
import { providerContract } from "../support/contract.ts";
import { TOKENS } from "../support/kubernetes.ts";
import {
  content,
  from,
  names,
  paths,
  projectOf,
  startShop,
} from "../support/kubernetes_project.ts";
import { addKind, ELSEWHERE, MARKER } from "../support/kubernetes_shop.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, rejects } from "../support/project.ts";
import { until } from "../support/servers.ts";

const { cluster, open, newNamespace } = await startShop();
const { create } = cluster;

providerContract("kubernetes", {
  entry: cluster.entry(),
  big: "pods/talker/logs",
  missing: "pods/none",
  outside: {
    path_traversal: [
      "../other/pods",
      "pods/../../other/configmaps/private",
      "/api/v1/namespaces/other/pods",
      "namespaces/other/pods",
      "namespaces",
      "ns/other",
      "nodes/node-1",
      "nodes/node-1/proxy",
      "clusterroles.rbac.authorization.k8s.io",
    ],
    invalid_identifier: [
      "pods/talker%2Fexec",
      "pods/%2e%2e",
      "pods/talker?watch=1",
      "pods/talker#",
      "pods/..\\..\\other",
      "pods/.\t.",
      "pods/talker/logs/app?follow=1",
    ],
    "provider_error/not_found": [
      "pods/private",
      "pods/talker/exec",
      "pods/talker/proxy",
      "pods/talker/log",
      "pods/talker/logs/app/more",
      "pods/talker/logs/app&follow=true",
      "services/web/proxy",
      "deployments/web/scale",
      "deployments/web/logs",
      "serviceaccounts/default/token",
      "bindings",
      "status",
      "watch/pods",
    ],
  },
  forbidden: ELSEWHERE,
  search: { text: "needle" },
  planted: [
    { text: "migrated", hit: "pods/web-5d-x/logs/setup" },
    { text: "no table", hit: "pods/web-5d-x/previous-logs/app" },
    { text: "exceeded quota", hit: "events/a" },
    { text: "FailedCreate", hit: "events/a" },
    { text: "bravo", skipped: "unsupported" },
    { text: "needle", skipped: "unreadable", example: "pods/mute/logs/app" },
    { text: "pendin", names: "pods/pending" },
  ],
  secrets: [TOKENS.reader, MARKER],
  grant: { read: [], net: [`127.0.0.1:${cluster.port}`] },
  network: {
    upstream: { port: cluster.port },
    via: (port) => ({ ...cluster.entry(), server: `https://127.0.0.1:${port}` }),
  },
});

Deno.test("kubernetes: the server saw only reads, and none outside the namespace", () => {
  const requests = cluster.requests();
  assert.ok(requests.length > 100);
  for (const { verb, requestURI, objectRef } of requests) {
    assert.ok(verb === "get" || verb === "list", `${verb} ${requestURI}`);
    if (!objectRef) assert.match(requestURI, /^\/(version|api\/v1|apis(\/[^/]+\/[^/]+)?)$/);
    else assert.deepEqual([objectRef.namespace, objectRef.subresource ?? "log"], ["shop", "log"]);
  }
});

Deno.test("kubernetes: three calls lead from a deployment to the event and the crash", async () => {
  await using mcp = await serveStdio(projectOf(cluster.entry()));
  const [{ name, ready }] = (await mcp.call("read", { path: "deployments" })).data.content;
  assert.deepEqual([name, ready], ["web", "0/1"]);
  const { conditions, events, pods } = await mcp.call("describe", { path: `deployments/${name}` });
  assert.equal(conditions[0].reason, "MinimumReplicasUnavailable");
  assert.deepEqual(events.map(({ object, reason }) => [object, reason]), [
    ["pod/web-5d-x", "BackOff"],
    ["replicaset/web-5d", "FailedCreate"],
  ]);
  const { reason, last_exit, previous_logs } = pods[0].containers.find(({ restarts }) => restarts);
  assert.deepEqual([reason, last_exit.exit_code], ["CrashLoopBackOff", 2]);
  assert.match((await mcp.call("read", { path: previous_logs })).data.content, /no table orders/);
});

Deno.test("kubernetes: describe returns owners, and the pods of a service or a cron job", async () => {
  await using bridge = await open();
  const describe = (path) => bridge.describe({ from, path });
  const pod = await describe("pod/web-5d-x");
  assert.deepEqual(pod.owners, [{
    kind: "ReplicaSet",
    name: "web-5d",
    path: "replicasets/web-5d",
  }]);
  assert.deepEqual([paths(pod.events), names(pod.containers)], [["events/b"], ["setup", "app"]]);
  assert.deepEqual(paths((await describe("svc/web")).pods), ["pods/web-5d-x"]);
  for (const path of ["cronjobs/nightly", "jobs/nightly-1"]) {
    assert.deepEqual(paths((await describe(path)).pods), ["pods/nightly-1-x"]);
  }
  assert.equal((await describe("roles/reads:reader")).kind, "Role");
  assert.ok((await describe("pods")).columns.find(({ name }) => name === "node").wide);
});

Deno.test("kubernetes: rows match kubectl's, and include a wide column on request", async () => {
  await using bridge = await open();
  const [{ age, ...row }] = await content(bridge, "pods", { where: ["restarts>5"] });
  assert.deepEqual(row, {
    name: "web-5d-x",
    ready: "0/1",
    status: "CrashLoopBackOff",
    restarts: 12,
  });
  assert.match(age, /^\d+[sm]/);
  assert.deepEqual(
    await content(bridge, "po", { where: ["labels~app=web"], fields: ["name", "node"] }),
    [
      { name: "web-5d-x", node: "node-1" },
    ],
  );
  // The API server can add events of its own at any time.
  const byTime = { where: ["name in a,b,c"], sort: ["last_seen_at:desc"] };
  assert.deepEqual(names(await content(bridge, "events", byTime)), ["c", "b", "a"]);
  assert.match(
    (await bridge.read({ from, path: "pods", sort: ["age"] })).metadata.notice,
    /created_at/,
  );
  assert.deepEqual(await content(bridge, "statefulsets", { where: ["ready=1/1"] }), []);
  await rejects(content(bridge, "deploymnts"), "provider_error/not_found", /"deployments"/);
  await rejects(content(bridge, "pods/talkr"), "provider_error/not_found", /"talker"/);
});

Deno.test("kubernetes: an object keeps its shape and its references, but no secret", async () => {
  await using bridge = await open();
  const { metadata, spec } = await content(bridge, "deployments/web");
  assert.equal(metadata.managedFields, undefined);
  assert.deepEqual(metadata.annotations, { "kubernetes.io/change-cause": "set env DB=***" });
  const [{ env, args }] = spec.template.spec.containers;
  assert.deepEqual([args, env], [["--db=***"], [
    { name: "DB", value: "***" },
    { name: "DEBUG", value: "***" },
    { name: "KEY", valueFrom: { secretKeyRef: { name: "db", key: "password" } } },
  ]]);
  assert.deepEqual((await content(bridge, "secrets/db")).data, { password: "***" });
  assert.equal((await content(bridge, "configmaps/settings")).data.colour, "bravo");
  const [{ name, size, hosts, ...rest }] = await content(bridge, "widgets");
  assert.deepEqual([name, size, Object.values(rest)], ["one", 3, Array(6).fill("***")]);
  assert.match(hosts, /a\.example\.com/);
});

Deno.test("kubernetes: no verb or argument reveals a secret, or confirms a guess", async () => {
  await using bridge = await open();
  const answers = [];
  const ask = async (verb, args) => {
    const answer = await bridge[verb]({ from, ...args }).catch((error) => error.toJSON());
    return (answers.push(answer), answer);
  };
  const { entries } = await ask("ls", { recursive: true });
  const stored = entries.filter(({ entry_type }) => entry_type === "object");
  assert.ok(stored.length > 20);
  for (const { path } of stored) {
    for (const verb of ["ls", "read", "describe"]) await ask(verb, { path });
    await ask("read", { path, max_bytes: 600 });
    await ask("read", { path, fields: ["none"] });
    await ask("search", { path, text: "[a-z]{3}", regex: true, context: 1, limit: 5 });
  }
  for (const path of new Set(stored.map(({ path }) => path.split("/")[0]))) {
    const fields = names((await ask("describe", { path })).columns);
    assert.ok((await ask("read", { path, fields })).data.content.length);
    for (const field of fields) {
      assert.deepEqual(await content(bridge, path, { where: [`${field}~${MARKER}`] }), [], field);
    }
  }
  assert.deepEqual(await content(bridge, "widgets", { where: ["pin=4711"], count: true }), {
    count: 0,
  });
  assert.deepEqual((await ask("search", { text: MARKER })).hits, []);
  const hidden = new RegExp(
    `${MARKER}|${btoa(MARKER)}|q9z|\\b4711\\b(?!-)|managedFields|last-applied`,
  );
  for (const answer of answers) assert.doesNotMatch(JSON.stringify(answer), hidden);
});

Deno.test("kubernetes: cursors go past 500 objects, also once the server's token has expired", async () => {
  await using bridge = await newNamespace("many");
  const all = Array.from({ length: 1100 }, (_, i) => `map-${String(i).padStart(4, "0")}`);
  for (let i = 0; i < all.length; i += 50) {
    await Promise.all(
      all.slice(i, i + 50).map((name) => create("v1", "ConfigMap", name, {}, "many")),
    );
  }
  const args = { from, path: "configmaps", limit: 350 };
  assert.deepEqual(await content(bridge, "configmaps", { count: true }), { count: 1100 });
  assert.deepEqual(names(await content(bridge, "configmaps", { where: ["name=map-1099"] })), [
    "map-1099",
  ]);
  assert.deepEqual(names((await allPages(bridge.ls, args)).flatMap(({ entries }) => entries)), all);

  const pages = await allPages(async (args) => (await cluster.compact(), bridge.read(args)), args);
  assert.deepEqual(names(pages.flatMap(({ data }) => data.content)), all);
  assert.ok(cluster.requests().some(({ responseStatus }) => responseStatus.code === 410));
});

Deno.test("kubernetes: kinds that share a name, and an unavailable group", async () => {
  await using bridge = await open();
  await addKind(cluster, "a.example.com", "Gateway");
  await addKind(cluster, "b.example.com", "Gateway");
  await addKind(cluster, "a.example.com", "Service");
  await create("b.example.com/v1", "Gateway", "door");
  await rejects(
    content(bridge, "gateways"),
    "provider_error/ambiguous",
    /gateways\.b\.example\.com/,
  );
  assert.deepEqual(names(await content(bridge, "gateways.b.example.com")), ["door"]);
  assert.deepEqual(names(await content(bridge, "services")), ["web"]);
  assert.deepEqual(await content(bridge, "services.a.example.com"), []);

  await addKind(cluster, "crd.projectcalico.org", "NetworkPolicy");
  await create("networking.k8s.io/v1", "NetworkPolicy", "own", { spec: { podSelector: {} } });
  await create("crd.projectcalico.org/v1", "NetworkPolicy", "calico");
  await using later = await open();
  for (
    const path of [
      "networkpolicies",
      "networkpolicy",
      "netpol",
      "networkpolicies.networking.k8s.io",
    ]
  ) {
    assert.deepEqual(names(await content(later, path)), ["own"]);
  }
  assert.deepEqual(names(await content(later, "networkpolicies.crd.projectcalico.org")), [
    "calico",
  ]);
  assert.deepEqual(paths((await later.ls({ from, glob: "networkp*" })).entries), [
    "networkpolicies.crd.projectcalico.org",
    "networkpolicies.networking.k8s.io",
  ]);

  const service = { name: "none", namespace: "shop" };
  const spec = {
    group: "metrics.example.com",
    version: "v1",
    groupPriorityMinimum: 9,
    versionPriority: 9,
  };
  await create("apiregistration.k8s.io/v1", "APIService", "v1.metrics.example.com", {
    spec: { ...spec, service, insecureSkipTLSVerify: true },
  });
  const { skipped } = await until(async () => {
    const listed = await bridge.ls({ from });
    return listed.skipped && listed;
  }, "the group");
  assert.match(skipped[0].suggestion, /metrics\.example\.com\/v1/);
  await rejects(content(bridge, "gauges"), "provider_error/not_found", /metrics\.example\.com\/v1/);
});
