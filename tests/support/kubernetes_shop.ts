// Fills a cluster with a shop whose deployment is not ready, and with secrets in many places.

import { stringify } from "yaml";
import { pluralOf } from "./kubernetes.ts";
import { until } from "./servers.ts";

/** Every secret has this word in it. */
export const MARKER = "zq7marker";
export const ELSEWHERE = "only-in-the-other-namespace";
export const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";

export const numbered = (from, to) =>
  Array.from({ length: to - from + 1 }, (_, i) => `line ${from + i} é needle\n`).join("");

const running = (name) => ({
  name,
  image: "app:1",
  imageID: "",
  ready: true,
  restartCount: 0,
  state: { running: {} },
});
const ownedBy = (
  { apiVersion, kind, metadata: { name, uid } },
) => [{ apiVersion, kind, name, uid }];

/** A pod whose containers run, and have these logs. */
export function addPod({ create, kubelet }, name, logs, namespace = "shop") {
  const names = Object.keys(logs);
  for (const container of names) kubelet.logs.set(`${name}/${container}`, logs[container]);
  return create("v1", "Pod", name, {
    spec: { nodeName: "node-1", containers: names.map((name) => ({ name, image: "app:1" })) },
    status: { phase: "Running", containerStatuses: names.map(running) },
  }, namespace);
}

export async function addKind({ create, api }, group, kind, columns = []) {
  const plural = pluralOf(kind);
  const schema = {
    openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true },
  };
  const versions = [{
    name: "v1",
    served: true,
    storage: true,
    schema,
    additionalPrinterColumns: columns,
  }];
  await create("apiextensions.k8s.io/v1", "CustomResourceDefinition", `${plural}.${group}`, {
    spec: { group, scope: "Namespaced", names: { plural, kind }, versions },
  });
  await until(async () => {
    const { resources } = await api("GET", `/apis/${group}/v1`);
    return resources.some(({ name }) => name === plural) &&
      (await api("GET", "/apis")).groups.some(({ name }) => name === group);
  }, plural);
}

export async function fillShop(cluster) {
  const { create, kubelet } = cluster;
  for (const name of ["shop", "other"]) await create("v1", "Namespace", name);
  await cluster.allow("reader", ["*"]);
  await cluster.allow("reader", ["*"], "other");
  await cluster.allow("narrow", ["pods", "deployments"]);
  await create("v1", "ConfigMap", "private", { data: { a: ELSEWHERE } }, "other");
  await addPod(cluster, "private", { app: `${ELSEWHERE}\n` }, "other");

  const value = `${MARKER}-of-env`;
  const env = [
    { name: "DB", value },
    { name: "DEBUG", value: "1" },
    { name: "KEY", valueFrom: { secretKeyRef: { name: "db", key: "password" } } },
  ];
  const annotations = { [LAST_APPLIED]: JSON.stringify({ former: `${MARKER}-applied` }) };
  const labels = { app: "web" };
  const container = { name: "app", image: "web:2", env, args: [`--db=${value}`] };
  const template = {
    metadata: { labels, annotations },
    spec: { initContainers: [{ ...container, name: "setup" }], containers: [container] },
  };
  const spec = { selector: { matchLabels: labels }, template };
  const deployment = await create("apps/v1", "Deployment", "web", {
    metadata: {
      annotations: { ...annotations, "kubernetes.io/change-cause": `set env DB=${value}` },
    },
    spec,
    status: {
      replicas: 1,
      conditions: [{ type: "Available", status: "False", reason: "MinimumReplicasUnavailable" }],
    },
  });
  const set = await create("apps/v1", "ReplicaSet", "web-5d", {
    metadata: { labels, ownerReferences: ownedBy(deployment) },
    spec,
  });
  const pod = await create("v1", "Pod", "web-5d-x", {
    metadata: { ...template.metadata, ownerReferences: ownedBy(set) },
    spec: { ...template.spec, nodeName: "node-1" },
    status: {
      phase: "Running",
      initContainerStatuses: [{ ...running("setup"), state: { terminated: { exitCode: 0 } } }],
      containerStatuses: [{
        ...running("app"),
        ready: false,
        restartCount: 12,
        state: { waiting: { reason: "CrashLoopBackOff" } },
        lastState: { terminated: { exitCode: 2, reason: "Error", message: `bad ${value}` } },
      }],
    },
  });
  kubelet.logs.set("web-5d-x/setup", "migrated");
  kubelet.logs.set("web-5d-x/app", "starting\n");
  kubelet.logs.set("web-5d-x/app/previous", "starting\npanic: no table orders\n");

  const event = (name, { kind, metadata }, reason, message, minute) =>
    create("v1", "Event", name, {
      involvedObject: { kind, name: metadata.name, uid: metadata.uid, namespace: "shop" },
      type: "Warning",
      reason,
      message,
      lastTimestamp: `2024-01-01T00:0${minute}:00Z`,
    });
  await event("a", set, "FailedCreate", "exceeded quota, needle", 1);
  await event("b", pod, "BackOff", "Back-off restarting failed container", 2);
  await event(
    "c",
    { ...pod, metadata: { name: "web-5d-x", uid: "earlier" } },
    "Killing",
    "Stopping",
    3,
  );

  await addPod(cluster, "talker", { app: numbered(1, 700) });
  await addPod(cluster, "pair", { app: numbered(1, 300), proxy: "\x1b[31mred\x1b[0m\r\nno end" });
  await addPod(cluster, "mute", { app: () => new Response("disk failure", { status: 500 }) });
  await create("v1", "Pod", "pending", { spec: { containers: [{ name: "app", image: "app:1" }] } });

  const secret = { apiVersion: "v1", kind: "Secret", stringData: { password: `${MARKER}-stored` } };
  await create("v1", "Secret", "db", {
    ...secret,
    metadata: {
      annotations: { ...annotations, "example.com/former": `${MARKER}-former` },
    },
  });
  await create("v1", "ConfigMap", "settings", {
    data: { colour: "bravo", "all.yaml": stringify(secret), "pod.json": JSON.stringify(template) },
  });
  await create("apps/v1", "ControllerRevision", "db-1", { revision: 1, data: { spec } });
  const once = { ...template, spec: { ...template.spec, restartPolicy: "Never" } };
  const cron = await create("batch/v1", "CronJob", "nightly", {
    spec: { schedule: "0 0 * * *", jobTemplate: { spec: { template: once } } },
  });
  const job = await create("batch/v1", "Job", "nightly-1", {
    metadata: { ownerReferences: ownedBy(cron) },
    spec: { template: { ...once, metadata: {} } },
  });
  await create("v1", "Pod", "nightly-1-x", {
    metadata: { labels: job.spec.selector.matchLabels, ownerReferences: ownedBy(job) },
    spec: once.spec,
  });
  await create("v1", "Service", "web", { spec: { selector: labels, ports: [{ port: 80 }] } });

  const column = (name, jsonPath, type = "string") => ({ name, jsonPath, type });
  await addKind(cluster, "example.com", "Widget", [
    column("Size", ".spec.size", "integer"),
    column("Hosts", ".spec.hosts"),
    column("First value", ".spec.steps[0].env[0].value"),
    column("Pin", ".spec.extraEnv.PIN", "integer"),
    column("Short", ".spec.extraEnv.SHORT"),
    column("Steps", ".spec.steps"),
    column("Notes", ".metadata.annotations"),
    column("Held", ".spec.objects[0].data.key"),
  ]);
  await create("example.com/v1", "Widget", "one", {
    metadata: { annotations },
    spec: {
      size: 3,
      hosts: ["a.example.com"],
      steps: [{ env, template }],
      extraEnv: { PIN: 4711, SHORT: "q9z" },
      objects: [{ kind: "Secret", data: { key: btoa(`${MARKER}-nested`) } }],
    },
  });
}
