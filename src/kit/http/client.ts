// The HTTP client shared by providers. Handles retries, redirects and error mapping.

import { readAll } from "../../content/bytes.ts";
import { BridgeError, type ErrorReason, invalidValue, unreachable } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import type { Awaitable, Call } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { VERSION } from "../../contract/version.ts";
import { sleep } from "../../runtime/waiting.ts";
import { connectionFailure } from "./failures.ts";
import { createClient, needsOwnClient } from "./proxy.ts";

const MAX_ATTEMPTS = 3;
const FIRST_BACKOFF_MS = 100;
const MAX_WAIT_MS = 10_000;
const MAX_REDIRECTS = 5;
export const MAX_REPLY_BYTES: number = 128 * 1024 * 1024;
const MAX_ERROR_BYTES = 1024 * 1024;
export const REDIRECTS: number[] = [301, 302, 303, 307, 308];
const RETRY_STATUSES = [429, 500, 502, 503, 504];
const REASONS: Record<number, ErrorReason> = {
  401: "auth_failed",
  403: "auth_failed",
  404: "not_found",
  429: "rate_limited",
  502: "unreachable",
  503: "unreachable",
  504: "unreachable",
};

export interface HttpRequest {
  url: URL;
  method?: string;
  /** Must not include credentials, which come from `authorize`. */
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
  /** Whether the request is safe to retry. Defaults to true for GET and HEAD only. */
  idempotent?: boolean;
  /** Set to false to return redirects to the caller instead of following them. */
  follow?: boolean;
}

export interface HttpReply {
  status: number;
  ok: boolean;
  headers: Headers;
  /** The final URL, after redirects. */
  url: URL;
  /** The complete body. A truncated body is an error instead. */
  body: Uint8Array<ArrayBuffer>;
}

export interface HttpOptions {
  /** The service name to use in messages. */
  label: string;
  /** Returns the credential headers. They are never forwarded to another origin. */
  authorize?(request: HttpRequest): Awaitable<Record<string, string>>;
  /** Returns the retry delay in seconds, for services that use more than `Retry-After`. */
  waitFor?(reply: HttpReply): number | undefined;
  /** Returns the URL to request for a redirect, or throws to refuse it. */
  checkRedirect?(target: URL): URL;
  client?: Deno.HttpClient;
}

export interface Http {
  /** Sends a request with retries, and returns the final response whatever its status. */
  send(request: HttpRequest, call: Call): Promise<HttpReply>;
  /**
   * Streams a response body to `consume`, without retries. `refusal` builds the error for a non-2xx
   * response.
   */
  stream<T>(
    request: HttpRequest,
    call: Call,
    consume: (body: AsyncIterable<Uint8Array>) => Promise<T>,
    refusal: (reply: HttpReply) => BridgeError,
  ): Promise<T>;
  /** Parses the body as JSON, preserving exact numbers. */
  json<T = Json>(reply: HttpReply): T;
  /** Builds the error for a non-2xx response. `detail` is the service's own message. */
  failure(reply: HttpReply, detail?: string): BridgeError;
}

/** Returns an error's HTTP status, if its provider recorded one in `details`. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof BridgeError ? Object(error.details).status : undefined;
}

/** Parses `Retry-After` as a number of seconds. */
export function retryAfter(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value));
  // Date.parse reads almost any number as a date in the past, which would mean no delay.
  const seconds = /^[a-z]{3}.*\d:\d/i.test(value)
    ? Math.ceil((Date.parse(value) - Date.now()) / 1000)
    : NaN;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

export function createHttp(options: HttpOptions): Http {
  const { label, authorize, waitFor, checkRedirect, client } = options;

  function transportError(error: unknown, { signal }: Call): unknown {
    if (signal.aborted) return signal.reason;
    return error instanceof BridgeError ? error : connectionFailure(label, error);
  }

  function dedicatedClient({ url }: HttpRequest, once: boolean): Deno.HttpClient | undefined {
    const needed = !client && (once || needsOwnClient(url));
    return needed ? createClient({ poolMaxIdlePerHost: 0 }) : undefined;
  }

  async function open(
    first: HttpRequest,
    { signal }: Call,
    via = client,
  ): Promise<[Response, URL]> {
    let request = first;
    let trusted = true;
    for (let hops = 0;; hops++) {
      const { url, method = "GET", body, follow = true } = request;
      // Once a redirect leaves the origin, stop sending credentials even if a later one comes back:
      // the other origin would be choosing the URL that they authorize.
      trusted &&= url.origin === first.url.origin;
      const credentials = trusted ? await authorize?.(request) : undefined;
      let headers: Headers;
      try {
        headers = new Headers({
          "user-agent": `bridge/${VERSION}`,
          ...request.headers,
          ...credentials,
        });
      } catch {
        // Deno's own error message would include the value, which may be a secret.
        throw invalidValue(`A credential or header value for ${label} contains invalid characters`);
      }
      const response = await fetch(url, {
        method,
        headers,
        body,
        signal,
        redirect: "manual",
        ...(via && { client: via }),
      });
      const next = URL.parse(response.headers.get("location") ?? "http://[", url);
      const reads = method === "GET" || method === "HEAD";
      // Writes follow only same-origin 307 and 308. Other redirects would turn a write into a GET,
      // or send its body to another host.
      const follows = reads
        ? REDIRECTS.includes(response.status) &&
          (next?.protocol === "https:" || next?.protocol === url.protocol)
        : [307, 308].includes(response.status) && next?.origin === url.origin;
      if (!follow || !next || !follows || hops === MAX_REDIRECTS) return [response, url];
      await response.body?.cancel();
      request = { ...request, url: checkRedirect?.(next) ?? next };
    }
  }

  async function exchange(request: HttpRequest, call: Call, once: boolean): Promise<HttpReply> {
    // When a pooled connection breaks, fetch silently resends the request, even if the server
    // already processed it. So a non-idempotent request gets its own connection.
    using own = dedicatedClient(request, once);
    const [{ status, ok, headers, body }, url] = await open(request, call, own);
    const bytes = body
      ? await readAll(body, MAX_REPLY_BYTES, `The response from ${label}`)
      : new Uint8Array();
    return { status, ok, headers, url, body: bytes };
  }

  return {
    async send(request, call): Promise<HttpReply> {
      const { method = "GET", idempotent = method === "GET" || method === "HEAD" } = request;
      for (let attempt = 1;; attempt++) {
        const { reply, error } = await exchange(request, call, !idempotent).then(
          (reply) => ({ reply, error: undefined }),
          (error) => ({ reply: undefined, error: transportError(error, call) }),
        );
        const transient = reply
          ? RETRY_STATUSES.includes(reply.status)
          : Object(error).reason === "unreachable";
        const delay = reply && (waitFor?.(reply) ?? retryAfter(reply.headers));
        const wait = delay === undefined
          ? FIRST_BACKOFF_MS * 2 ** (attempt - 1) * (0.5 + Math.random())
          : delay * 1000;
        const inTime = wait <= MAX_WAIT_MS && Date.now() + wait * 1.5 < call.deadline;
        if (!(idempotent && transient && attempt < MAX_ATTEMPTS && inTime)) {
          return reply ?? Promise.reject(error);
        }
        await sleep(wait, call.signal);
      }
    },

    async stream(request, call, consume, refusal) {
      try {
        using own = dedicatedClient(request, false);
        const [{ ok, status, headers, body }, url] = await open(request, call, own);
        const chunks = body ?? new Blob().stream();
        if (ok) return await consume(chunks);
        const bytes = await readAll(chunks, MAX_ERROR_BYTES, `The response from ${label}`);
        throw refusal({ ok, status, headers, url, body: bytes });
      } catch (error) {
        throw transportError(error, call);
      }
    },

    json<T>({ body }: HttpReply): T {
      try {
        return parseExact(new TextDecoder().decode(body)) as T;
      } catch {
        // Without a Content-Length, invalid JSON is the only sign of a truncated response.
        throw unreachable(`The response from ${label} is truncated or invalid JSON`);
      }
    },

    failure({ status, headers }, detail): BridgeError {
      const wait = status === 429 ? retryAfter(headers) : undefined;
      const suffix = detail ? `: ${detail.slice(0, 500)}` : "";
      return new BridgeError("provider_error", `${label} returned HTTP ${status}${suffix}`, {
        reason: REASONS[status],
        ...(wait !== undefined &&
          { suggestion: `Try again in ${wait} s.`, details: { retry_after: wait } }),
      });
    },
  };
}
