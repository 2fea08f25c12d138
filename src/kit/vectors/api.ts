// The JSON API client for vector stores and embedding endpoints.

import { amendError, BridgeError, providerError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { isObject } from "../../contract/json.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { MAYBE_APPLIED } from "../changes.ts";
import { createHttp, type Http, type HttpReply } from "../http/client.ts";
import type { VectorSettings } from "./entry.ts";

export interface ApiOptions {
  label: string;
  /** The base URL, to which each request's path is appended. */
  url: string;
  headers?: Record<string, string>;
  credentials?: Record<string, string>;
  /** Default suggestions, by error reason. */
  hints: { auth_failed: string; unreachable: string };
}

export interface ApiRequest {
  path?: string;
  /** Defaults to POST if there is a body, and GET otherwise. */
  method?: string;
  query?: Record<string, string | number | boolean | string[] | undefined>;
  body?: object;
  /** Marks a write. Writes are never retried, since a retry could undo another writer's change. */
  isWrite?: boolean;
  /** Parse numbers as plain floats, which is much faster than parsing them exactly. */
  floats?: boolean;
}

/** Sends a request and returns the JSON object in the response. */
export type Api = <T>(request: ApiRequest, call: Call) => Promise<T>;

/** Builds a query string. URLSearchParams encodes spaces as "+", which Pinecone takes literally. */
function queryString(query: ApiRequest["query"] = {}): string {
  const pairs = Object.entries(query).flatMap(([key, values]) =>
    [values ?? []].flat().map((value) => `${key}=${encodeURIComponent(value)}`)
  );
  return pairs.length ? `?${pairs.join("&")}` : "";
}

/** Extracts the server's error message from any of the usual response shapes. */
function serverMessage({ body }: HttpReply): string | undefined {
  const text = new TextDecoder().decode(body).trim();
  try {
    const { status, error, message } = JSON.parse(text);
    return [status?.error, error?.message, error, message].find((v) => typeof v === "string");
  } catch {
    return text.startsWith("<") ? undefined : text;
  }
}

function plainJson({ body }: HttpReply): Json | undefined {
  return orUndefined(() => JSON.parse(new TextDecoder().decode(body)));
}

/** A 429 that retrying will not fix. */
export class QuotaError extends BridgeError {}

function replyError(http: Http, reply: HttpReply, isWrite?: boolean): BridgeError {
  const error = http.failure(reply, serverMessage(reply));
  if (reply.status === 408) {
    return new BridgeError("timeout", error.message, isWrite ? { suggestion: MAYBE_APPLIED } : {});
  }
  // OpenAI returns 429 for an account with no credit, as well as for rate limits.
  if (reply.status !== 429 || Object(plainJson(reply)).error?.code !== "insufficient_quota") {
    return error;
  }
  return new QuotaError("provider_error", error.message, {
    reason: "rate_limited",
    suggestion: "The account's quota is exhausted. Check its plan and billing.",
  });
}

export function unexpectedReply(label: string): BridgeError {
  return providerError(
    `The server does not look like ${label}`,
    "Check the host, port and path in the URI.",
  );
}

/** Returns whether the store rejected the request for a non-transient reason. */
export function isRefusal(error: unknown): error is BridgeError {
  return error instanceof BridgeError && error.code === "provider_error" && !isTransient(error);
}

export function createApi({ label, url, headers, credentials, hints }: ApiOptions): Api {
  const http = createHttp({ label, authorize: () => credentials ?? {} });

  async function send(request: ApiRequest, call: Call): Promise<JsonObject> {
    const { path = "", query, body, method = body ? "POST" : "GET", isWrite } = request;
    const reply = await http.send({
      url: new URL(url + path + queryString(query)),
      method,
      headers: { ...headers, ...(body && { "content-type": "application/json" }) },
      body: body && JSON.stringify(body),
      idempotent: !isWrite,
    }, call);
    if (!reply.ok) throw replyError(http, reply, isWrite);
    const answer = request.floats && plainJson(reply) || http.json<Json>(reply);
    if (!isObject(answer)) throw unexpectedReply(label);
    return answer;
  }

  return async <T>(request: ApiRequest, call: Call): Promise<T> => {
    try {
      return await send(request, call) as T;
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      const { reason } = error;
      if (reason !== "auth_failed" && (reason !== "unreachable" || request.isWrite)) throw error;
      throw amendError(error, { suggestion: error.suggestion ?? hints[reason] });
    }
  };
}

/** Creates a client for a vector store that takes its key in an `api-key` header. */
export function createStoreApi(
  label: string,
  { url, apiKey }: VectorSettings,
  headers?: Record<string, string>,
): Api {
  const credentials = apiKey ? { "api-key": apiKey } : undefined;
  const hints = {
    auth_failed: 'Check that "api_key" is valid and has permission for this operation.',
    unreachable: "Check the URI, and that the server is running." +
      (url.startsWith("https:") ? "" : ' If it needs TLS, set "tls: true".'),
  };
  return createApi({ label, url, headers, credentials, hints });
}

const CONCURRENCY = 8;

/** Maps items asynchronously, with limited concurrency. */
export async function mapLimited<T, U>(items: T[], work: (item: T) => Promise<U>): Promise<U[]> {
  const results: U[] = [];
  for (let i = 0; i < items.length; i += CONCURRENCY) {
    results.push(...await Promise.all(items.slice(i, i + CONCURRENCY).map(work)));
  }
  return results;
}
