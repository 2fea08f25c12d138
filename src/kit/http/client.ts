// The HTTP client of every provider that has one: retries, redirects and errors.

import { gather } from "../../content/bytes.ts";
import { BridgeError, type ErrorReason } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import type { Awaitable, Call } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import { VERSION } from "../../contract/version.ts";
import { sleep } from "../../runtime/waiting.ts";
import { connectionFailure } from "./failures.ts";
import { createClient, needsOwnClient } from "./proxy.ts";

const ATTEMPTS = 3;
const FIRST_BACKOFF_MS = 100;
const MAX_WAIT_MS = 10_000;
const MAX_REDIRECTS = 5;
const MAX_REPLY_BYTES = 128 * 1024 * 1024;
const MAX_ERROR_BYTES = 1024 * 1024;
const RETRIED = [429, 500, 502, 503, 504];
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
  /** Never credentials: those come from `authorize`. */
  headers?: Record<string, string>;
  body?: string | Uint8Array<ArrayBuffer>;
  /** Whether it may be sent twice. By default only GET and HEAD may. */
  idempotent?: boolean;
  /** False hands a redirect to the caller. */
  follow?: boolean;
}

export interface HttpReply {
  status: number;
  ok: boolean;
  headers: Headers;
  /** Where it came from, after redirects. */
  url: URL;
  /** The whole body. One that was cut short never gets here. */
  body: Uint8Array<ArrayBuffer>;
}

export interface HttpOptions {
  /** The back end's name, for messages. */
  label: string;
  /** The headers that carry credentials. They are never sent on to another origin. */
  authorize?(request: HttpRequest): Awaitable<Record<string, string>>;
  /** The seconds that a reply asks to wait, for a back end with more ways than `Retry-After`. */
  waitFor?(reply: HttpReply): number | undefined;
  client?: Deno.HttpClient;
}

export interface Http {
  /** Gives the reply whatever its status, once retries are spent. */
  send(request: HttpRequest, call: Call): Promise<HttpReply>;
  /** For a body that may be too large to hold. Never retried. `refusal` words a reply that is not ok. */
  stream<T>(
    request: HttpRequest,
    call: Call,
    consume: (body: AsyncIterable<Uint8Array>) => Promise<T>,
    refusal: (reply: HttpReply) => BridgeError,
  ): Promise<T>;
  /** The body as JSON, with exact numbers. */
  json<T = Json>(reply: HttpReply): T;
  /** The error for a reply that is not ok. `detail` is the back end's own explanation. */
  failure(reply: HttpReply, detail?: string): BridgeError;
}

/** The HTTP status behind an error, if its provider has put it in `details`. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof BridgeError ? Object(error.details).status : undefined;
}

/** The seconds that `Retry-After` asks for. */
export function retryAfter(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value));
  // Date.parse takes nearly any number for a day long past, which would mean no wait at all.
  const seconds = /^[a-z]{3}.*\d:\d/i.test(value)
    ? Math.ceil((Date.parse(value) - Date.now()) / 1000)
    : NaN;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

export function createHttp({ label, authorize, waitFor, client }: HttpOptions): Http {
  function transportError(error: unknown, { signal }: Call): unknown {
    if (signal.aborted) return signal.reason;
    return error instanceof BridgeError ? error : connectionFailure(label, error);
  }

  function ownClient({ url }: HttpRequest, once: boolean): Deno.HttpClient | undefined {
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
      // Not even on the way back: the other origin would choose what they are used for.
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
        // The runtime's own message would quote the value.
        throw new BridgeError(
          "invalid_value",
          `A credential or header value for ${label} contains invalid characters`,
        );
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
      // Other redirects would turn a write into a read, or carry its body to another host.
      const follows = reads
        ? [301, 302, 303, 307, 308].includes(response.status) &&
          (next?.protocol === "https:" || next?.protocol === url.protocol)
        : [307, 308].includes(response.status) && next?.origin === url.origin;
      if (!follow || !next || !follows || hops === MAX_REDIRECTS) return [response, url];
      await response.body?.cancel();
      request = { ...request, url: next };
    }
  }

  async function exchange(request: HttpRequest, call: Call, once: boolean): Promise<HttpReply> {
    // When a reused connection breaks, fetch sends the request again unasked, even if the server
    // has carried it out. So what may be sent only once gets a connection of its own.
    using own = ownClient(request, once);
    const [{ status, ok, headers, body }, url] = await open(request, call, own);
    const bytes = body
      ? await gather(body, MAX_REPLY_BYTES, `The response from ${label}`)
      : new Uint8Array();
    return { status, ok, headers, url, body: bytes };
  }

  return {
    async send(request, call): Promise<HttpReply> {
      const { method = "GET", idempotent = method === "GET" || method === "HEAD" } = request;
      for (let attempt = 1;; attempt++) {
        const outcome = await exchange(request, call, !idempotent).then(
          (reply) => ({ reply, error: undefined }),
          (error) => ({ reply: undefined, error: transportError(error, call) }),
        );
        const { reply, error } = outcome;
        const passing = reply
          ? RETRIED.includes(reply.status)
          : Object(error).reason === "unreachable";
        const asked = reply && (waitFor?.(reply) ?? retryAfter(reply.headers));
        const wait = asked === undefined
          ? FIRST_BACKOFF_MS * 2 ** (attempt - 1) * (0.5 + Math.random())
          : asked * 1000;
        const inTime = wait <= MAX_WAIT_MS && Date.now() + wait * 1.5 < call.deadline;
        if (!(idempotent && passing && attempt < ATTEMPTS && inTime)) {
          return reply ?? Promise.reject(error);
        }
        await sleep(wait, call.signal);
      }
    },

    async stream(request, call, consume, refusal) {
      try {
        using own = ownClient(request, false);
        const [{ ok, status, headers, body }, url] = await open(request, call, own);
        const chunks = body ?? new Blob().stream();
        if (ok) return await consume(chunks);
        const bytes = await gather(chunks, MAX_ERROR_BYTES, `The response from ${label}`);
        throw refusal({ ok, status, headers, url, body: bytes });
      } catch (error) {
        throw transportError(error, call);
      }
    },

    json<T>({ body }: HttpReply): T {
      try {
        return parseExact(new TextDecoder().decode(body)) as T;
      } catch {
        // Without a length, this is the only sign of a reply that was cut.
        throw new BridgeError(
          "provider_error",
          `The response from ${label} is truncated or invalid JSON`,
          {
            reason: "unreachable",
          },
        );
      }
    },

    failure({ status, headers }, detail): BridgeError {
      const wait = status === 429 ? retryAfter(headers) : undefined;
      const message = `${label} returned HTTP ${status}${
        detail ? `: ${detail.slice(0, 500)}` : ""
      }`;
      return new BridgeError("provider_error", message, {
        reason: REASONS[status],
        ...(wait !== undefined &&
          { suggestion: `Try again in ${wait} s.`, details: { retry_after: wait } }),
      });
    },
  };
}
