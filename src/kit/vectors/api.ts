// Calls the JSON API of a vector store or an embedding model.

import { amendError, BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { isObject } from "../../contract/json.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { MAYBE_APPLIED } from "../changes.ts";
import { createHttp, type HttpReply } from "../http/client.ts";

export interface ApiOptions {
  label: string;
  /** Each request's path is added to it. */
  url: string;
  headers?: Record<string, string>;
  credentials?: Record<string, string>;
  /** What to try when the server refuses the credentials, and when it cannot be reached. */
  hints: { auth_failed: string; unreachable: string };
}

export interface ApiRequest {
  path?: string;
  /** POST with a body and GET without one, unless given. */
  method?: string;
  query?: Record<string, string | number | boolean | string[] | undefined>;
  body?: object;
  /** It is never sent twice: a second one could undo another writer's work. */
  changes?: boolean;
  /** The reply's numbers are only floats, which are much quicker to read than exact ones. */
  floats?: boolean;
}

/** Sends a request, and gives the JSON object that answers it. */
export type Api = <T>(request: ApiRequest, call: Call) => Promise<T>;

/** Not URLSearchParams, whose "+" for a space Pinecone takes literally. */
function queryString(query: ApiRequest["query"] = {}): string {
  const pairs = Object.entries(query).flatMap(([key, values]) =>
    [values ?? []].flat().map((value) => `${key}=${encodeURIComponent(value)}`)
  );
  return pairs.length ? `?${pairs.join("&")}` : "";
}

/** The server's own words, wherever its kind of API puts them. */
function explanation({ body }: HttpReply): string | undefined {
  const text = new TextDecoder().decode(body).trim();
  try {
    const { status, error, message } = JSON.parse(text);
    return [status?.error, error?.message, error, message].find((v) => typeof v === "string");
  } catch {
    return text.startsWith("<") ? undefined : text;
  }
}

function plainJson({ body }: HttpReply): Json {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    return null;
  }
}

/** A 429 that waiting does not end. */
export class QuotaError extends BridgeError {}

/** OpenAI answers 429 both to a rate limit and to an account without credit. */
function isOutOfQuota(reply: HttpReply): boolean {
  return reply.status === 429 && Object(plainJson(reply)).error?.code === "insufficient_quota";
}

export function strangeReply(label: string): BridgeError {
  return new BridgeError(
    "provider_error",
    `Unexpected response: the server does not look like ${label}`,
    {
      suggestion: "Check the host, port and path in the URI.",
    },
  );
}

/** Whether the store said no, and would say so again. */
export function isRefusal(error: unknown): error is BridgeError {
  return error instanceof BridgeError && error.code === "provider_error" && !isTransient(error);
}

export function createApi({ label, url, headers, credentials, hints }: ApiOptions): Api {
  const http = createHttp({ label, authorize: () => credentials ?? {} });

  async function send(request: ApiRequest, call: Call): Promise<JsonObject> {
    const { path = "", query, body, method = body ? "POST" : "GET", changes } = request;
    const reply = await http.send({
      url: new URL(url + path + queryString(query)),
      method,
      headers: { ...headers, ...(body && { "content-type": "application/json" }) },
      body: body && JSON.stringify(body),
      idempotent: !changes,
    }, call);
    if (reply.status === 408) {
      const { message } = http.failure(reply, explanation(reply));
      throw new BridgeError("timeout", message, {
        suggestion: changes ? MAYBE_APPLIED : undefined,
      });
    }
    if (isOutOfQuota(reply)) {
      throw new QuotaError("provider_error", http.failure(reply, explanation(reply)).message, {
        reason: "rate_limited",
        suggestion: "The account's quota is exhausted. Check its plan and billing.",
      });
    }
    if (!reply.ok) throw http.failure(reply, explanation(reply));
    const answer = request.floats && plainJson(reply) || http.json<Json>(reply);
    if (!isObject(answer)) throw strangeReply(label);
    return answer;
  }

  return async <T>(request: ApiRequest, call: Call): Promise<T> => {
    try {
      return await send(request, call) as T;
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      const { reason } = error;
      if (reason !== "auth_failed" && (reason !== "unreachable" || request.changes)) throw error;
      throw amendError(error, { suggestion: error.suggestion ?? hints[reason] });
    }
  };
}

/** The hints for a store whose API is at `url`. */
export function storeHints(url: string): ApiOptions["hints"] {
  return {
    auth_failed: 'Check that "api_key" is valid and has permission for this operation.',
    unreachable: "Check the URI, and that the server is running." +
      (url.startsWith("https:") ? "" : ' If it needs TLS, set "tls: true".'),
  };
}

const AT_ONCE = 8;

/** Maps with a few requests in flight at a time. */
export async function mapFew<T, U>(items: T[], work: (item: T) => Promise<U>): Promise<U[]> {
  const results: U[] = [];
  for (let i = 0; i < items.length; i += AT_ONCE) {
    results.push(...await Promise.all(items.slice(i, i + AT_ONCE).map(work)));
  }
  return results;
}
