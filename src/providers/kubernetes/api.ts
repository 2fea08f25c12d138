// Sends GET requests to an API server, and explains its errors.

import { amendError, authFailed, BridgeError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call } from "../../contract/provider.ts";
import { redactText } from "../../contract/secrets.ts";
import { createHttp, type HttpReply, type HttpRequest, statusOf } from "../../kit/http/client.ts";
import { createClient } from "../../kit/http/proxy.ts";
import { misconfigured } from "./files.ts";
import type { KubernetesSettings } from "./settings.ts";

export interface Get {
  /** Path segments from the server's root. Each is encoded, so it cannot add segments. */
  segments: string[];
  query?: Record<string, string | undefined>;
  /** Media type parameters of the formats to prefer over plain JSON. */
  forms?: string[];
  /** The RBAC permission required, for error messages. */
  needs?: string;
}

/** The only access to the server. It can send nothing but GET requests. */
export interface KubernetesApi {
  namespace: string;
  get<T>(get: Get, call: Call): Promise<T>;
  stream(
    get: Get,
    call: Call,
    consume: (body: AsyncIterable<Uint8Array>) => Promise<void>,
  ): Promise<void>;
  close(): void;
}

/** Returns whether the server refused only this request, so that others may still succeed. */
export function isRefusal(error: unknown): error is BridgeError {
  return ![undefined, 401, 429].includes(statusOf(error));
}

function clientFor({ ca, cert, key }: KubernetesSettings): Deno.HttpClient {
  try {
    return createClient({ caCerts: ca ? [ca] : [], ...cert && { cert, key } });
  } catch (error) {
    throw misconfigured(
      `Cannot use the Kubernetes certificates: ${messageOf(error)}`,
      "A client certificate must be X.509 version 3, with a matching unencrypted key.",
    );
  }
}

/**
 * Suggests the `ca` key for an unknown CA, since unlike DENO_CERT it affects only this provider.
 */
function rethrowWithCaAdvice(error: unknown): never {
  if (!(error instanceof BridgeError) || !error.suggestion?.includes("DENO_TLS_CA_STORE")) {
    throw error;
  }
  throw amendError(error, {
    suggestion: `Set "ca" to the cluster CA's PEM file. Bridge always verifies the server, ` +
      "even with insecure-skip-tls-verify.",
  });
}

export function connect(settings: KubernetesSettings): KubernetesApi {
  const { server, namespace, tokenFile } = settings;
  const client = clientFor(settings);
  let token = settings.token;
  const http = createHttp({
    label: "Kubernetes",
    client,
    async authorize(): Promise<Record<string, string>> {
      if (tokenFile) {
        token = (await Deno.readTextFile(tokenFile).catch((error) => {
          throw authFailed(`Cannot read the token file: ${messageOf(error)}`);
        })).trim();
      }
      return token ? { authorization: `Bearer ${token}` } : {};
    },
  });

  function request({ segments, query = {}, forms = [] }: Get): HttpRequest {
    // These could change the URL's path. Checked here because names also come from the server.
    if (segments.some((segment) => /^\.{0,2}$|[/%]/.test(segment))) {
      throw new BridgeError("invalid_identifier", "The name is not valid in a Kubernetes URL");
    }
    const url = new URL(`${server}/${segments.map(encodeURIComponent).join("/")}`);
    for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
    const accept = [...forms.map((form) => `application/json;${form}`), "application/json", "*/*"];
    // A redirect could lead to any endpoint.
    return { url, headers: { accept: accept.join(",") }, follow: false };
  }

  function failure(reply: HttpReply, { needs }: Get): BridgeError {
    let detail: string | undefined;
    try {
      // After this phrase, the server quotes the object that it could not decode.
      detail = http.json<{ message: string }>(reply).message.replace(/,? error found in #.*/s, "");
      detail = redactText(detail.trim(), token ? [token] : []);
    } catch { /* A proxy's page, not the server's JSON. */ }
    const { status } = reply;
    const error = http.failure(reply, detail);
    const suggestion = status === 401
      ? "The token or client certificate has expired, or is not valid for this cluster."
      : status === 403 && needs
      ? `A Role in namespace "${namespace}" must allow ${needs}.`
      : error.suggestion;
    return amendError(error, { suggestion, details: { ...Object(error.details), status } });
  }

  return {
    namespace,
    async get<T>(get: Get, call: Call): Promise<T> {
      const reply = await http.send(request(get), call).catch(rethrowWithCaAdvice);
      if (!reply.ok) throw failure(reply, get);
      return http.json<T>(reply);
    },
    stream: (get, call, consume) =>
      http.stream(request(get), call, consume, (reply) => failure(reply, get)),
    close: () => client.close(),
  };
}
