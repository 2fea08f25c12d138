// A real Kubernetes API server with its etcd, and a stand-in kubelet that serves logs.

import assert from "node:assert/strict";
import { join } from "node:path";
import { stringify } from "yaml";
import { makeCertificate } from "./certificates.ts";
import {
  atEnd,
  forgeProgram,
  freePort,
  program,
  startProcess,
  tempDir,
  untilReady,
} from "./servers.ts";

const CLUSTER_WIDE = ["Namespace", "Node", "CustomResourceDefinition", "APIService"];
const PIECE = 16384;
const text = Deno.readTextFileSync;

export const pluralOf = (kind) => `${kind.toLowerCase().replace(/cy$/, "cie")}s`;

/** By user. Only `admin` may do anything until a test binds a role. */
export const TOKENS = Object.fromEntries(
  ["admin", "reader", "narrow"].map((user) => [user, `token-of-${user}-5e1f09`]),
);

export function kubeconfig(current, contexts) {
  const named = (key, value) =>
    Object.entries(contexts).map(([name, context]) => ({ name, [key]: value(context, name) }));
  return stringify({
    apiVersion: "v1",
    kind: "Config",
    "current-context": current,
    clusters: named("cluster", ({ cluster }) => cluster),
    users: named("user", ({ user = {} }) => user),
    contexts: named("context", (_, name) => ({ cluster: name, user: name, namespace: "other" })),
  });
}

/**
 * Serves `logs`, by `<pod>/<container>` and `<pod>/<container>/previous`. A log is a text, or a
 * function that returns a Response. As in a kubelet, a long line is stored in pieces, which
 * `tailLines` counts. With `stampsPieces` each gets a timestamp, as in the kubelet of 1.20.
 */
function startKubelet({ cert, key }) {
  const kubelet = { logs: new Map(), stampsPieces: false };
  const options = { hostname: "127.0.0.1", port: 0, cert: text(cert), key: text(key) };
  const server = Deno.serve({ ...options, onListen() {} }, (request) => {
    const { pathname, searchParams: query } = new URL(request.url);
    const [pod, container] = pathname.split("/").slice(3);
    const previous = query.get("previous") === "true";
    const log = kubelet.logs.get(`${pod}/${container}${previous ? "/previous" : ""}`);
    if (typeof log === "function") return log(request);
    if (log === undefined) {
      const which = `container "${container}" in pod "${pod}"`;
      const why = previous
        ? `previous terminated ${which} not found`
        : `${which} is waiting to start`;
      return new Response(why, { status: 400 });
    }
    const pieces =
      (log.match(new RegExp(`[^\\n]{0,${PIECE - 1}}\\n|[^\\n]{1,${PIECE}}`, "g")) ?? [])
        .map((piece, i) => ({ piece, time: Date.UTC(2024, 0, 1) + i * 100 }));
    const tail = Number(query.get("tailLines") ?? Infinity);
    const given = pieces.slice(Math.max(0, pieces.length - tail))
      .filter(({ time }) => time >= Date.parse(query.get("sinceTime") ?? "2000"));
    return new Response(
      given.map(({ piece, time }, i) => {
        const starts = !i || given[i - 1].piece.endsWith("\n") || kubelet.stampsPieces;
        const stamp = new Date(time).toISOString().replace("Z", "000000Z ");
        return (starts && query.get("timestamps") === "true" ? stamp : "") + piece;
      }).join(""),
    );
  });
  server.unref();
  return Object.assign(kubelet, { port: server.addr.port });
}

export async function startKubernetes() {
  const dir = tempDir();
  const ca = await makeCertificate("cluster-ca");
  const serving = await makeCertificate("server", { issuer: ca, names: "IP:127.0.0.1" });
  const [port, etcd, peer] = [freePort(), ...[0, 1].map(() => `http://127.0.0.1:${freePort()}`)];
  const file = (
    name,
    content,
  ) => (Deno.writeTextFileSync(join(dir, name), content), join(dir, name));
  const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);
  const users = Object.entries(TOKENS)
    .map(([user, token]) =>
      `${token},${user},${user},${user === "admin" ? "system:masters" : "people"}\n`
    );
  const audited = { level: "Metadata", users: ["reader"], omitStages: ["RequestReceived"] };

  const store = startProcess(
    program("etcd"),
    flags({
      "data-dir": join(dir, "etcd"),
      "listen-client-urls": etcd,
      "advertise-client-urls": etcd,
      "listen-peer-urls": peer,
      "initial-advertise-peer-urls": peer,
      "initial-cluster": `default=${peer}`,
    }),
    { clearEnv: true },
  );
  const apiServer = startProcess(
    forgeProgram("kube-apiserver"),
    flags({
      "etcd-servers": etcd,
      "bind-address": "127.0.0.1",
      "advertise-address": "127.0.0.1",
      "endpoint-reconciler-type": "none",
      "secure-port": port,
      "tls-cert-file": serving.cert,
      "tls-private-key-file": serving.key,
      "client-ca-file": ca.cert,
      "token-auth-file": file("tokens.csv", users.join("")),
      "authorization-mode": "RBAC",
      "service-account-issuer": "https://issuer.invalid",
      "service-account-key-file": serving.key,
      "service-account-signing-key-file": serving.key,
      "service-cluster-ip-range": "10.0.0.0/24",
      "disable-admission-plugins": "ServiceAccount",
      "kubelet-preferred-address-types": "InternalIP",
      "audit-log-path": join(dir, "audit.log"),
      "audit-policy-file": file(
        "audit.yaml",
        stringify({ apiVersion: "audit.k8s.io/v1", kind: "Policy", rules: [audited] }),
      ),
    }),
    { clearEnv: true },
  );

  const server = `https://127.0.0.1:${port}`;
  const client = Deno.createHttpClient({ caCerts: [text(ca.cert)] });
  atEnd(() => client.close());
  async function api(method, path, body) {
    const type = method === "PATCH" ? "merge-patch+json" : "json";
    const response = await fetch(server + path, {
      client,
      method,
      headers: { authorization: `Bearer ${TOKENS.admin}`, "content-type": `application/${type}` },
      body: body && JSON.stringify(body),
    });
    const answer = await response.text();
    assert.ok(response.ok, `${method} ${path}: ${answer}`);
    return answer.startsWith("{") ? JSON.parse(answer) : answer;
  }
  await untilReady([store, apiServer], () => api("GET", "/readyz"), 120_000);

  /** Creates an object and sets its `status`, since no controllers are running. */
  async function create(
    apiVersion,
    kind,
    name,
    { metadata, status, ...rest } = {},
    namespace = "shop",
  ) {
    const path = [
      apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`,
      ...CLUSTER_WIDE.includes(kind) ? [] : ["namespaces", namespace],
      pluralOf(kind),
    ].join("/");
    const made = await api("POST", path, {
      apiVersion,
      kind,
      metadata: { name, ...metadata },
      ...rest,
    });
    return status ? await api("PATCH", `${path}/${name}/status`, { status }) : made;
  }

  const kubelet = startKubelet(serving);
  await create("v1", "Node", "node-1", {
    status: {
      addresses: [{ type: "InternalIP", address: "127.0.0.1" }],
      daemonEndpoints: { kubeletEndpoint: { Port: kubelet.port } },
    },
  });

  return {
    server,
    port,
    ca,
    kubelet,
    api,
    create,
    entry: (namespace = "shop", user = "reader") => (
      { type: "kubernetes", uri: `k8s://${namespace}`, server, token: TOKENS[user], ca: ca.cert }
    ),

    /** Lets a user, or a service account, read these resources. */
    async allow(subject, resources, namespace = "shop") {
      const [apiVersion, name] = ["rbac.authorization.k8s.io/v1", `reads:${subject}`];
      const rules = [{ apiGroups: ["*"], resources, verbs: ["get", "list"] }];
      await create(apiVersion, "Role", name, { rules }, namespace);
      const subjects = [{ kind: "User", name: subject }];
      await create(
        apiVersion,
        "RoleBinding",
        name,
        { subjects, roleRef: { kind: "Role", name } },
        namespace,
      );
    },

    /** Returns the audit log of the user `reader`'s requests. */
    requests: () =>
      text(join(dir, "audit.log")).split("\n").slice(0, -1).map((line) => JSON.parse(line)),

    /** Expires every continue token, as waiting five minutes would. */
    async compact() {
      const post = async (path, body) => {
        const response = await fetch(`${etcd}/v3/kv/${path}`, {
          method: "POST",
          body: JSON.stringify(body),
        });
        assert.ok(response.ok, await response.clone().text());
        return await response.json();
      };
      const { header } = await post("put", { key: btoa("tick"), value: "" });
      await post("compaction", { revision: header.revision, physical: true });
    },
  };
}
