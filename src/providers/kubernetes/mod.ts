// Defines the kubernetes provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { urlAddress } from "../../kit/http/url.ts";
import { textOption } from "../../kit/options.ts";
import { findAccess } from "./access.ts";
import type { KubernetesSettings } from "./settings.ts";

function parseUri(uri: string): string {
  const namespace = /^[^:]+:\/\/([a-z\d](?:[a-z\d-]{0,61}[a-z\d])?)\/?$/.exec(uri)?.[1];
  if (namespace) return namespace;
  throw new BridgeError("invalid_uri", "Expected a Kubernetes URI like k8s://<namespace>", {
    suggestion: 'For example, use k8s://default. Set "context" or "server" to select the cluster.',
  });
}

export const kubernetes: ProviderDefinition = defineProvider({
  type: "kubernetes",
  schemes: ["k8s"],
  verbs: ["ls", "read", "search", "describe"],
  paths: [
    "<kind, such as pods, deployments or events>",
    "<kind>/<name>",
    "pods/<name>/logs[/<container>]",
    "pods/<name>/previous-logs[/<container>]",
  ],
  options: {
    kubeconfig: textOption,
    context: textOption,
    server: textOption,
    token: textOption,
    ca: textOption,
  },
  secretOptions: ["token"],
  checkUri: parseUri,
  resolve(options, context) {
    const namespace = parseUri(options.uri);
    const { inferredOptions, ...access } = findAccess(options, context);
    const { server, token, tokenFile, key } = access;
    const settings: KubernetesSettings = { ...access, namespace };
    return {
      settings,
      // Do not resolve the token's path, since its real path changes on each rotation.
      grant: { net: [urlAddress(new URL(server))], read: tokenFile ? [tokenFile] : [] },
      target: [server, namespace],
      secrets: [token, key],
      inferredOptions,
    };
  },
  open: async (settings, context) =>
    (await import("./driver.ts")).openKubernetes(settings, context),
});
