import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { delimiter } from "node:path";
import { loadConfig } from "../../../src/config/load.ts";
import { openProject } from "../../../src/config/project.ts";
import { BUILT_IN } from "../../../src/providers/registry.ts";
import { kubeconfig } from "../../support/kubernetes.ts";
import { makeProject, rejects, writeFiles } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

// Nothing here is contacted: entries are only resolved.
const cluster = { server: "https://one.invalid:6443" };
const PEM = "-----BEGIN CERTIFICATE-----\nAA==\n-----END CERTIFICATE-----\n";
const entry = (keys) => ({ k: { type: "kubernetes", uri: "k8s://shop", ...keys } });

function bind(keys, files) {
  const { config } = makeProject({ providers: entry(keys), files });
  return Promise.try(() => openProject(loadConfig(config), BUILT_IN).bind("k"));
}

const withContext = (context, keys) =>
  bind({ kubeconfig: "config", ...keys }, {
    config: kubeconfig("dev", { dev: { cluster, ...context } }),
  });

Deno.test("the first kubeconfig wins, and paths are relative to their own file", async () => {
  const second = {
    server: "https://two.invalid/k8s/clusters/c-1/",
    "certificate-authority": "ca.pem",
  };
  const files = {
    "a/config": kubeconfig("", { dev: { cluster, user: { token: "first-token" } } }),
    "b/config": kubeconfig("prod", {
      dev: { cluster: second, user: { token: "second-token" } },
      prod: { cluster: second, user: { tokenFile: "token" } },
    }),
    "b/ca.pem": PEM,
  };
  const list = ["none", "a/config", "b/config"].join(delimiter);
  const prod = await bind({ kubeconfig: list }, files);
  assert.deepEqual(prod.target, [["https://two.invalid/k8s/clusters/c-1", "shop"]]);
  assert.deepEqual([prod.settings.ca, prod.grant.net], [PEM, ["two.invalid:443"]]);
  assert.match(prod.grant.read.join(), /^[^,]*b.token$/);
  const dev = await bind({ kubeconfig: list, context: "dev" }, files);
  assert.deepEqual([dev.settings.server, dev.secrets, dev.grant.read], [cluster.server, [
    "first-token",
  ], []]);
});

Deno.test("a kubeconfig may be UTF-16 or have a byte-order mark, as PowerShell writes it", async () => {
  const text = `\ufeff${kubeconfig("é", { é: { cluster, user: { token: "a-token" } } })}`;
  const utf16 = () => Buffer.from(text.replaceAll("\n", "\r\n"), "utf16le");
  for (const config of [text, utf16(), utf16().swap16()]) {
    const { settings } = await bind({ kubeconfig: "config", context: "é" }, { config });
    assert.deepEqual([settings.server, settings.token], [cluster.server, "a-token"]);
  }
});

Deno.test("by default it uses KUBECONFIG, then ~/.kube/config", async () => {
  const HOME = tempDir();
  const project = makeProject({
    providers: entry(),
    files: { named: kubeconfig("a", { a: { cluster } }) },
    env: { HOME, USERPROFILE: HOME },
  });
  const failed = await project.fails("config_parse_error", "ls", "--from", "k");
  assert.match(failed.message, /kubeconfig .*\.kube/);
  writeFiles(HOME, {
    ".kube/config": kubeconfig("a", { a: { cluster: { server: "home.invalid:1" } } }),
  });
  assert.deepEqual((await project.ok("permissions")).net, ["home.invalid:1"]);
  const env = { KUBECONFIG: project.path("named") };
  assert.deepEqual((await project.ok("permissions", { env })).net, ["one.invalid:6443"]);
});

Deno.test("an exec plugin's error shows both workarounds, and both resolve", async () => {
  const user = { exec: { command: "aws", env: [{ name: "A", value: "plugin-secret" }] } };
  const error = await rejects(withContext({ user }), "provider_error/auth_failed", /exec plugin/);
  assert.match(error.suggestion, /kubectl --context dev proxy.*server: http:\/\/127\.0\.0\.1:8001/);
  assert.match(error.suggestion, /token: \$\{K8S_TOKEN\}/);
  assert.doesNotMatch(JSON.stringify(error), /plugin-secret/);
  const { settings } = await withContext({ user }, { token: "given\n", context: "dev" });
  assert.deepEqual([settings.server, settings.token], [cluster.server, "given"]);
  assert.deepEqual((await bind({ server: "http://127.0.0.1:8001" })).grant.net, ["127.0.0.1:8001"]);
});

Deno.test("unsupported and invalid settings are rejected", async () => {
  for (const user of [{ token: "t", as: "viewer" }, { "auth-provider": {} }, { username: "a" }]) {
    await rejects(withContext({ user }), "provider_error/auth_failed", /kubectl.*proxy/);
  }
  for (const more of [{ "proxy-url": "socks5://proxy.invalid" }, { "tls-server-name": "other" }]) {
    await rejects(
      withContext({ cluster: { ...cluster, ...more } }),
      "config_parse_error",
      /kubectl proxy/,
    );
  }
  await rejects(
    withContext({ user: { "client-key-data": btoa(PEM) } }),
    "config_parse_error",
    /certificate.*key/,
  );
  await rejects(withContext({}, { context: "dve" }), "config_parse_error", /"dev"/);
  await rejects(
    withContext({}, cluster),
    "config_parse_error",
    /"server".*"kubeconfig".*"context"/,
  );
  await rejects(bind({ ...cluster, ca: "none.pem" }), "config_parse_error", /not found.*none\.pem/);
  for (const uri of ["k8s://", "k8s://a/b", "k8s://host:6443", "k8s://..", "k8s://Shop"]) {
    await rejects(bind({ ...cluster, uri }), "invalid_uri");
  }
  for (const server of ["https://me:pw@a.invalid", "https://a.invalid?x=1", "ftp://a.invalid"]) {
    await rejects(bind({ server }), "invalid_uri");
  }
});

Deno.test("a credential is never sent to an unnamed cluster, sent unencrypted, or quoted", async () => {
  await rejects(
    bind({ token: "lone-token" }),
    "config_parse_error",
    /"token".*"server".*"context".*"kubeconfig"/,
  );
  const plain = { cluster: { server: "http://one.invalid" }, user: { token: "own-token" } };
  assert.equal((await withContext(plain)).settings.token, undefined);
  const broken = bind({ kubeconfig: "config" }, { config: 'users:\n- token: "cut-token\n  a: [' });
  assert.doesNotMatch(
    JSON.stringify(await rejects(broken, "config_parse_error", /line \d/)),
    /cut-token/,
  );
});
