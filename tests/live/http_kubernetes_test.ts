// The http provider on a real API: the Kubernetes API server, with its own OpenAPI documents.

import assert from "node:assert/strict";
import { startKubernetes, TOKENS } from "../support/kubernetes.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject } from "../support/project.ts";
import { until } from "../support/servers.ts";

const from = "api";
const cluster = await startKubernetes();
const names = Array.from({ length: 12 }, (_, i) => `map-${String(i).padStart(2, "0")}`);
await cluster.create("v1", "Namespace", "shop");
for (const name of names) await cluster.create("v1", "ConfigMap", name, { data: { name } });
await cluster.create("v1", "Pod", "web", {
  spec: {
    containers: [{ name: "web", image: "web" }],
    terminationGracePeriodSeconds: JSON.rawJSON("9007199254740993"),
  },
});
await cluster.allow("reader", ["configmaps", "pods"]);

const entry = (path, user, keys) => ({
  type: "http",
  uri: cluster.server + path,
  headers: { Authorization: `Bearer ${TOKENS[user] ?? user}` },
  allow: ["query"],
  ...keys,
});
const env = { DENO_CERT: cluster.ca.cert };

for (
  const [published, base, prefix] of [
    ["/openapi/v2", "", "api/v1/"],
    ["/openapi/v3/api/v1", "/api/v1", ""],
  ]
) {
  Deno.test(`http: reads Kubernetes with the document at ${published}`, async () => {
    const document = await until(() => cluster.api("GET", published), published);
    const keys = { openapi: "./openapi.json" };
    const project = makeProject({
      providers: { api: entry(base, "reader", keys) },
      files: { "openapi.json": JSON.stringify(document) },
      env,
    });
    const pinned = await project.pin();
    await using mcp = await serveStdio(project);
    await pinned.ok("status", "--check");

    const listed = await allPages((args) => mcp.call("ls", args), { from });
    assert.deepEqual(
      listed.flatMap(({ entries }) => entries.map(({ path }) => path)).sort(),
      Object.keys(document.paths).filter((key) => document.paths[key].get)
        .map((key) => key.slice(base.length + 1) || "/").sort(),
    );
    const maps = `${prefix}namespaces/shop/configmaps`;
    const { parameters } = await pinned.ok("describe", maps, "--from", from);
    const byName = Object.fromEntries(parameters.map((it) => [it.name, it]));
    assert.partialDeepStrictEqual(byName, {
      namespace: { in: "path", required: true, type: "string" },
      limit: { in: "query", type: "integer" },
    });

    // The list's resourceVersion changes between the pages, but its rows do not.
    const args = {
      from,
      path: maps,
      view: "rows",
      part: "/items",
      fields: ["data.name"],
      limit: 5,
    };
    const pages = await allPages(async (args) => {
      await cluster.create("v1", "Namespace", `n-${crypto.randomUUID()}`);
      return await mcp.call("read", args);
    }, args);
    assert.deepEqual(
      pages.flatMap(({ data }) => data.content.map((row) => row["data.name"])),
      names,
    );
    const statement = `SELECT count(*) AS n FROM "${maps}?limit=7#/items"`;
    const { data, metadata } = await pinned.ok("query", statement, "--from", from);
    assert.deepEqual(data.content, [{ n: 7 }]);
    assert.match(metadata.notice, /Only this reply was read/);

    const read = (path, ...flags) => ["read", prefix + path, "--from", from, ...flags];
    const { stdout } = await project.run(...read("namespaces/shop/pods/web", "--part", "/spec"));
    assert.match(stdout, /"terminationGracePeriodSeconds": ?9007199254740993\b/);
    const reasonOf = async (path) => (await pinned.fails("provider_error", ...read(path))).reason;
    assert.equal(await reasonOf("namespaces/shop/pods/none"), "not_found");
    assert.equal(await reasonOf("namespaces/shop/secrets"), "auth_failed");
    await pinned.fails("path_excluded", ...read("namespaces/shop/pods/web/eviction"));
    await pinned.fails("path_excluded", ...read("namespaces/shop/pods/..%2Fsecrets"));
  });
}

Deno.test("http: a large reply, a wrong token and an endless watch", async () => {
  const keys = { paths: ["openapi/v2", "api/v1/pods"] };
  const providers = { api: entry("", "admin", keys), wrong: entry("", "not-a-token", keys) };
  const project = makeProject({ providers, env });
  const { data } = await project.ok("read", "openapi/v2", "--from", from, "--part", "/info/title");
  assert.equal(data.content, "Kubernetes");
  const error = await project.fails("provider_error", "read", "openapi/v2", "--from", "wrong");
  assert.equal(error.reason, "auth_failed");
  await project.fails(
    "timeout",
    "read",
    "api/v1/pods?watch=true",
    "--from",
    from,
    "--timeout",
    "1",
  );
});
