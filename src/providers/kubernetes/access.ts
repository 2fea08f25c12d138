// Resolves an entry to an API server and its credentials.

import { delimiter } from "node:path";
import { hostPort } from "../../contract/address.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isUnencrypted, parseBaseUrl } from "../../kit/http/url.ts";
import { misconfigured, readIfExists, readPem } from "./files.ts";
import { chooseContext, type Kubeconfig, loadKubeconfig, loginOf, pemOf } from "./kubeconfig.ts";
import type { Access } from "./settings.ts";

const SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";

export interface AccessOptions {
  kubeconfig?: string;
  context?: string;
  server?: string;
  token?: string;
  ca?: string;
}

/** `inferredOptions` selects the same cluster again, even if the current context changes. */
type Found = Access & { inferredOptions?: Record<string, string> };

function serverUrl(text: string): string {
  const url = parseBaseUrl(text.includes("://") ? text.trim() : `https://${text.trim()}`);
  if (url) return url.href.replace(/\/+$/, "");
  throw new BridgeError(
    "invalid_uri",
    "The Kubernetes server must be a URL like https://host:6443, without a user or query",
  );
}

/** Returns the kubeconfig paths that kubectl would read. */
function kubeconfigPaths(named: string | undefined, context: ResolveContext): string[] {
  const listed = named ?? context.env("KUBECONFIG");
  if (listed) return listed.split(delimiter).filter(Boolean).map((path) => context.path(path));
  try {
    return [context.path("~/.kube/config")];
  } catch (error) {
    // A pod may have no home folder.
    if (error instanceof BridgeError && error.code === "env_var_not_set") return [];
    throw error;
  }
}

function fromKubeconfig(
  config: Kubeconfig,
  { kubeconfig, context: name, token, ca }: AccessOptions,
  context: ResolveContext,
): Found {
  const current = chooseContext(config, name);
  const server = serverUrl(String(current.cluster.values.server ?? ""));
  const { "proxy-url": proxy, "tls-server-name": tlsName } = current.cluster.values;
  if (proxy || (tlsName && tlsName !== new URL(server).hostname)) {
    throw misconfigured(
      `Context "${current.name}" uses unsupported ${proxy ? "proxy-url" : "tls-server-name"}`,
      'Run `kubectl proxy`, and set only "server: http://127.0.0.1:8001".',
    );
  }
  return {
    server,
    ca: ca ?? pemOf(current.cluster, "certificate-authority", context),
    // Like kubectl, never send a kubeconfig's credentials over a network unencrypted.
    ...token ? { token } : isUnencrypted(server) ? {} : loginOf(current, context),
    inferredOptions: {
      kubeconfig: kubeconfig || config.paths.join(delimiter),
      context: current.name,
    },
  };
}

function fromPod(ca: string | undefined, context: ResolveContext): Access | undefined {
  const [host, port = "443"] = ["HOST", "PORT"].map((part) =>
    context.env(`KUBERNETES_SERVICE_${part}`)
  );
  if (!host) return undefined;
  const tokenFile = context.path(`${SERVICE_ACCOUNT}/token`);
  if (readIfExists(tokenFile) === undefined) {
    throw misconfigured(
      `This pod has no service account token at ${tokenFile}`,
      'Set automountServiceAccountToken in the pod spec, or set "server" and "token".',
    );
  }
  return {
    server: serverUrl(hostPort(host, port)),
    ca: ca ?? readPem(context.path(`${SERVICE_ACCOUNT}/ca.crt`), "The service account CA"),
    tokenFile,
  };
}

/** Uses the first available of the entry's `server`, a kubeconfig and the pod's service account. */
export function findAccess(options: AccessOptions, context: ResolveContext): Found {
  const { server, kubeconfig, context: name } = options;
  const token = options.token?.trim();
  const ca = !options.ca || options.ca.includes("-----BEGIN ")
    ? options.ca || undefined
    : readPem(context.path(options.ca), 'The "ca"');
  if (server) {
    if (!kubeconfig && !name) return { server: serverUrl(server), token, ca };
    throw misconfigured('"server" cannot be combined with "kubeconfig" or "context"');
  }
  if (token && !kubeconfig && !name) {
    throw misconfigured(
      '"token" requires "server", "context" or "kubeconfig"',
      "Otherwise the token would be sent to whichever cluster is current.",
    );
  }
  const paths = kubeconfigPaths(kubeconfig, context);
  const config = loadKubeconfig(paths, context);
  if (config) return fromKubeconfig(config, { ...options, token, ca }, context);
  const pod = !kubeconfig && !name && fromPod(ca, context);
  if (pod) return pod;
  throw misconfigured(
    `No kubeconfig found${paths.length ? ` at ${paths.join(" or ")}` : ""}`,
    'Set "kubeconfig" to its path, or set "server", "token" and "ca".',
  );
}
