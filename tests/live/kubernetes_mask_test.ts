// What is masked in a real API server's objects, and what must stay as kubectl shows it.

import assert from "node:assert/strict";
import { makeCertificate } from "../support/certificates.ts";
import { content, from, names, startShop } from "../support/kubernetes_project.ts";
import { addKind, MARKER } from "../support/kubernetes_shop.ts";

const { cluster, newNamespace } = await startShop();
const createIn = (namespace) => (apiVersion, kind, name, body) =>
  cluster.create(apiVersion, kind, name, body, namespace);

Deno.test("kubernetes: labels, selectors and references stay if a variable repeats them", async () => {
  await using bridge = await newNamespace("labels");
  const create = createIn("labels");
  const labels = { app: "checkout", "secret-type": "none" };
  const spec = {
    serviceAccountName: "checkout",
    volumes: [{ name: "settings", configMap: { name: "checkout" } }],
    containers: [{
      name: "app",
      image: "app:1",
      env: [{ name: "SERVICE_NAME", value: "checkout" }],
    }],
  };
  await create("v1", "Pod", "one", { metadata: { labels }, spec });
  await create("v1", "Pod", "two", { metadata: { labels: { app: "cart" } }, spec });
  await create("apps/v1", "Deployment", "shop", {
    spec: { selector: { matchLabels: labels }, template: { metadata: { labels }, spec } },
  });
  await create("v1", "Secret", "db", { metadata: { labels }, stringData: { user: "checkout" } });
  const message = "Pulled the image for checkout";
  const involvedObject = { kind: "Pod", name: "one", namespace: "labels" };
  await create("v1", "Event", "pulled", { involvedObject, message });

  for (const kind of ["pods", "secrets"]) {
    const path = `/api/v1/namespaces/labels/${kind}?labelSelector=app%3Dcheckout`;
    const expected = (await cluster.api("GET", path)).items.map(({ metadata }) => metadata.name);
    assert.equal(expected.length, 1);
    assert.deepEqual(
      names(await content(bridge, kind, { where: ["labels~app=checkout"] })),
      expected,
    );
  }
  assert.deepEqual(await content(bridge, "deployments", { fields: ["selector"] }), [
    { selector: "app=checkout,secret-type=none" },
  ]);
  const pod = await content(bridge, "pods/one");
  assert.deepEqual(
    [pod.metadata.labels, pod.spec.serviceAccountName, pod.spec.volumes[0].configMap.name],
    [labels, "checkout", "checkout"],
  );
  assert.equal(pod.spec.containers[0].env[0].value, "***");
  const described = await bridge.describe({ from, path: "pods/one" });
  assert.deepEqual([described.labels, described.events[0].message], [labels, message]);
});

Deno.test("kubernetes: a ConfigMap keeps its scripts, and a notice names the masked keys", async () => {
  await using bridge = await newNamespace("scripts");
  const plain = "#!/bin/sh\ncat <<EOF\nenv:\nEOF\necho done\n";
  const deploy = (value) => plain.replace("env:\n", `env:\n- name: DB\n  value: ${value}\n`);
  const data = (value) => ({ "plain.sh": plain, "deploy.sh": deploy(value), DB_PASSWORD: value });
  await createIn("scripts")("v1", "ConfigMap", "all", { data: data(MARKER) });
  await createIn("scripts")("v1", "ConfigMap", "plain", { data: { "plain.sh": plain } });

  const all = await bridge.read({ from, path: "configmaps/all" });
  assert.deepEqual(all.data.content.data, data("***"));
  assert.match(all.metadata.notice, /DB_PASSWORD.*deploy\.sh/);
  assert.doesNotMatch(all.metadata.notice, /plain\.sh/);
  assert.equal((await bridge.read({ from, path: "configmaps/plain" })).metadata.notice, undefined);
});

Deno.test("kubernetes: no verb reveals a probe's header, a credential in text, or a private key", async () => {
  await using bridge = await newNamespace("credentials");
  const create = createIn("credentials");
  const [cert, key] = await makeCertificate("mine")
    .then(({ cert, key }) => [cert, key].map((path) => Deno.readTextFileSync(path)));
  const keyLine = key.split("\n")[2];
  const annotations = {
    "example.com/checks": JSON.stringify([{ host: "db", password: `${MARKER}-a` }]),
    "example.com/snippet": `proxy_set_header Authorization "Bearer ${MARKER}-b";`,
    "example.com/ssl-passthrough": "true",
    "example.com/secret-name": "db",
  };
  const httpHeaders = [{ name: "Authorization", value: `Bearer ${MARKER}-c` }];
  await create("v1", "Pod", "web", {
    metadata: { annotations },
    spec: {
      containers: [{
        name: "app",
        image: "app:1",
        livenessProbe: { httpGet: { port: 80, httpHeaders } },
      }],
    },
    status: {
      message: `Bearer ${MARKER}-d`,
      conditions: [{ type: "A", status: "True", message: key }],
    },
  });
  await create("v1", "ConfigMap", "tls", {
    data: { pem: cert + key },
    binaryData: { der: btoa(key) },
  });
  await create("v1", "Event", "failed", {
    involvedObject: { kind: "Pod", name: "web", namespace: "credentials" },
    message: `Probe failed with Authorization: Bearer ${MARKER}-c and ${key}`,
  });
  const columns = ["note", "pem", "password"]
    .map((name) => ({ name, jsonPath: `.spec.${name}`, type: "string" }));
  await addKind(cluster, "example.com", "Login", columns);
  await create("example.com/v1", "Login", "one", {
    spec: { note: `password=${MARKER}-e`, pem: key, password: `${MARKER}-f` },
  });

  const answers = [];
  for (const path of ["pods/web", "configmaps/tls", "events/failed", "logins/one"]) {
    const [kind] = path.split("/");
    const fields = names((await bridge.describe({ from, path: kind })).columns);
    answers.push(
      await bridge.read({ from, path }),
      await bridge.describe({ from, path }),
      await bridge.read({ from, path: kind, fields }),
    );
  }
  const found = await bridge.search({ from, text: "Probe failed", context: 30 });
  assert.equal(found.hits.length, 1);
  for (const secret of [MARKER, keyLine, btoa(key).slice(60, 120)]) {
    for (const answer of [...answers, found]) {
      assert.ok(!JSON.stringify(answer).includes(secret), JSON.stringify(answer));
    }
    assert.deepEqual((await bridge.search({ from, text: secret })).hits, []);
    assert.deepEqual(await content(bridge, "events", { where: [`message~${secret}`] }), []);
  }
  assert.equal((await content(bridge, "configmaps/tls")).data.pem, `${cert}***\n`);
  assert.deepEqual((await content(bridge, "pods/web")).metadata.annotations, {
    ...annotations,
    "example.com/checks": '[{"host":"db","password":"***"}]',
    "example.com/snippet": 'proxy_set_header Authorization "Bearer ***";',
  });
});
