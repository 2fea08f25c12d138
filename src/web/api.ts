// Calls the server's HTTP routes, from the explorer page or the extension.

import type { ErrorDocument } from "../contract/errors.ts";
import { parseExact } from "../contract/json.ts";
import type { Grant, Health, Json, JsonObject, ReadResult } from "../contract/values.ts";

/** An HTTP response. Status 0 means that the server is unreachable. */
export interface RawReply {
  status: number;
  text: string;
}

/** Requests a route under /mcp/v1/, with POST if there is a body and GET otherwise. */
export type Transport = (route: string, body?: object, signal?: AbortSignal) => Promise<RawReply>;

export interface Pairing {
  url: string;
  token: string;
}

export interface ProviderInfo {
  name: string;
  type?: string;
  description?: string;
  verbs: string[];
  paths: string[];
}

export type ProviderHealth = Health & { grant?: Grant };

export class ApiError extends Error {
  constructor(
    readonly kind: "down" | "token" | "call",
    message: string,
    readonly suggestion?: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

export function httpTransport({ url, token }: Pairing): Transport {
  return async (route, body, signal) => {
    // A token that is not a valid header value cannot be correct.
    if (!/^[ -~]+$/.test(token)) return { status: 401, text: "" };
    try {
      const response = await fetch(new URL(`mcp/v1/${route}`, url), {
        method: body ? "POST" : "GET",
        headers: { authorization: `Bearer ${token}` },
        body: body && JSON.stringify(body),
        redirect: "error",
        signal,
      });
      return { status: response.status, text: await response.text() };
    } catch {
      return { status: 0, text: "" };
    }
  };
}

export async function request<T>(
  transport: Transport,
  route: string,
  body?: object,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const { status, text } = await transport(route, body, signal);
  signal?.throwIfAborted();
  if (status === 401) throw new ApiError("token", "The server rejected the token");
  let value: unknown;
  try {
    value = parseExact(text);
  } catch {
    throw new ApiError("down", "Bridge is not responding");
  }
  if (status === 200) return value as T;
  const { error } = Object(value) as { error?: ErrorDocument };
  throw new ApiError(
    "call",
    error?.message ?? `The server returned HTTP ${status}`,
    error?.suggestion,
    error?.code,
  );
}

/** Calls a verb on one path. */
export type VerbCaller = <T = ReadResult>(verb: string, args?: object) => Promise<T>;

export interface CallOptions {
  /** Bypasses the server's cache. */
  fresh?: boolean;
  /** A time limit in seconds, if it should be shorter than the server's. */
  timeout?: number;
}

export function verbCaller(
  transport: Transport,
  { from, path }: { from?: string; path?: string },
  signal: AbortSignal,
  { fresh, timeout }: CallOptions = {},
): VerbCaller {
  const query = timeout ? `?timeout=${timeout}` : "";
  return (verb, args) =>
    request(transport, `tools/${verb}${query}`, { from, path, fresh, ...args }, signal);
}

/** Calls `describe` until its last page, and joins the pages' lists. */
export async function describeWhole(call: VerbCaller, args?: object): Promise<JsonObject> {
  const whole: JsonObject = {};
  let cursor: Json | undefined;
  do {
    const page = await call<JsonObject>("describe", { ...args, cursor });
    const { next_cursor, truncated: _, ...structure } = page;
    for (const [key, value] of Object.entries(structure)) {
      whole[key] = Array.isArray(value) ? [...(whole[key] ?? []) as Json[], ...value] : value;
    }
    cursor = next_cursor;
  } while (cursor);
  return whole;
}
