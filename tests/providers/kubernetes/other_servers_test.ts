// Uses a fake server for responses that the live tests' real server never sends.

import assert from "node:assert/strict";
import { makeProject, rejects } from "../../support/project.ts";

const from = "k";
const PREFIX = "/k8s/clusters/c-1";
const metadata = (name) => ({ name, creationTimestamp: "2024-01-01T00:00:00Z" });
const resource = (resource, kind, scope = "Namespaced") => (
  { resource, responseKind: { kind }, scope, verbs: ["get", "list"] }
);
const group = (name, ...versions) => ({ metadata: { name }, versions });

const REPLIES = {
  "/api/v1": { resources: [{ name: "pods", kind: "Pod", namespaced: true, verbs: ["list"] }] },
  "/apis": {
    kind: "APIGroupDiscoveryList",
    items: [
      group(
        "example.com",
        {
          version: "v2",
          resources: [resource("widgets", "Widget"), resource("zones", "Zone", "Cluster")],
        },
        {
          version: "v1",
          resources: [resource("widgets", "Widget"), resource("gadgets", "Gadget")],
        },
      ),
      group("metrics.k8s.io", { version: "v1beta1", resources: [resource("pods", "PodMetrics")] }),
      group("down.example.com", { version: "v1", freshness: "Stale" }),
    ],
  },
  "/api/v1/namespaces/shop/pods": {
    columnDefinitions: [{ name: "Name", type: "string" }, { name: "Restarts", type: "string" }],
    rows: [["a", "10 (5m ago)"], ["b", "3 (1h ago)"]]
      .map((cells) => ({ cells, object: { metadata: metadata(cells[0]) } })),
  },
  // An aggregated API server may not support tables, paging or ordering.
  "/apis/metrics.k8s.io/v1beta1/namespaces/shop/pods": {
    items: ["b", "a"].map((name) => ({ metadata: metadata(name) })),
  },
};

async function withServer(work, replies = REPLIES) {
  const seen = [];
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const path = new URL(request.url).pathname.slice(PREFIX.length);
    seen.push({ path, accept: request.headers.get("accept") });
    if (path.endsWith("/moved")) {
      return Response.redirect(new URL(`${PREFIX}/api/v1/nodes`, request.url));
    }
    if (path.startsWith("/apis/down.")) return Response.json({}, { status: 503 });
    if (replies[path]) return Response.json(replies[path]);
    const message = `${
      request.headers.get("authorization")
    }, error found in #10 byte of ...|stored|...`;
    return Response.json({ message }, { status: 422 });
  });
  const k = {
    type: "kubernetes",
    uri: "k8s://shop",
    server: `http://127.0.0.1:${server.addr.port}${PREFIX}`,
    token: "the-own-token",
  };
  await using bridge = await makeProject({ providers: { k } }).open();
  await work(bridge, seen);
}

Deno.test("one response lists every group's kinds, in their preferred versions", () =>
  withServer(async (bridge, seen) => {
    const { entries, skipped } = await bridge.ls({ from });
    assert.deepEqual(entries.map(({ path, api_version }) => [path, api_version]), [
      ["gadgets", "example.com/v1"],
      ["pods", "v1"],
      ["pods.metrics.k8s.io", "metrics.k8s.io/v1beta1"],
      ["widgets", "example.com/v2"],
    ]);
    assert.match(skipped[0].suggestion, /down\.example\.com\/v1/);
    assert.equal(seen.length, 2);
    assert.match(
      seen.find(({ path }) => path === "/apis").accept,
      /^application\/json;g=apidiscovery\.k8s\.io;v=v2;as=APIGroupDiscoveryList,/,
    );
    await rejects(bridge.read({ from, path: "zones" }), "path_traversal");
  }));

Deno.test("a server before 1.27 is queried group by group", () => {
  const versions = (...names) => names.map((version) => ({ version }));
  const listing = (...names) => ({
    resources: names.map((name) => ({ name, kind: "K", namespaced: true, verbs: ["list"] })),
  });
  return withServer(async (bridge) => {
    const { entries, skipped } = await bridge.ls({ from });
    assert.deepEqual(entries.map(({ path, api_version }) => [path, api_version]), [
      ["gadgets", "example.com/v1"],
      ["pods", "v1"],
      ["widgets", "example.com/v2"],
    ]);
    assert.match(skipped[0].suggestion, /down\.example\.com\/v1/);
  }, {
    ...REPLIES,
    "/apis": {
      groups: [
        { name: "example.com", versions: versions("v2", "v1") },
        { name: "down.example.com", versions: versions("v1") },
      ],
    },
    "/apis/example.com/v2": listing("widgets", "widgets/status"),
    "/apis/example.com/v1": listing("widgets", "gadgets"),
  });
});

Deno.test("restarts compare as numbers, and a plain list still returns rows", () =>
  withServer(async (bridge) => {
    const rows = async (args) => (await bridge.read({ from, ...args })).data.content;
    assert.deepEqual(await rows({ path: "pods", where: ["restarts>5"] }), [{
      name: "a",
      restarts: 10,
    }]);
    assert.deepEqual(
      await rows({ path: "pods.metrics.k8s.io" }),
      ["a", "b"].map((name) => ({ name, created_at: "2024-01-01T00:00:00Z" })),
    );
  }));

Deno.test("no redirect is followed, and an error quotes neither the token nor an object", () =>
  withServer(async (bridge, seen) => {
    await rejects(bridge.read({ from, path: "pods/moved" }), "provider_error", /302/);
    assert.equal(seen.length, 1);
    const { message } = await rejects(bridge.read({ from, path: "pods/a" }), "provider_error");
    assert.match(message, /^Kubernetes\b[^:]*\b422\b[^:]*: Bearer \*\*\*$/);
  }));
