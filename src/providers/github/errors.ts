// Converts GitHub's error responses into errors with suggestions.

import { authFailed, BridgeError, notFound, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type Http, type HttpReply, retryAfter } from "../../kit/http/client.ts";

// GitHub's recommended wait for a secondary rate limit that gives no reset time.
const DEFAULT_WAIT_SECONDS = 60;

export const SET_TOKEN = "Set a token on the provider, such as token: ${GITHUB_TOKEN}.";

/** Extracts GitHub's message from an error response. */
function serverMessage({ body }: HttpReply): string {
  try {
    const { message, errors = [] } = JSON.parse(new TextDecoder().decode(body)) as {
      message?: string;
      errors?: (string | { message?: string; field?: string; code?: string })[];
    };
    const causes = errors.map((error) =>
      typeof error === "string" ? error : error.message ?? `${error.field} is ${error.code}`
    );
    return [message, ...causes].filter(Boolean).join(": ").slice(0, 500);
  } catch {
    return "";
  }
}

/** Returns the seconds to wait if rate limited. Primary and secondary limits use 403 or 429. */
export function rateLimitWait(reply: HttpReply): number | undefined {
  const { status, headers } = reply;
  if (status !== 403 && status !== 429) return undefined;
  const delay = retryAfter(headers);
  if (delay !== undefined) return delay;
  const exhausted = headers.get("x-ratelimit-remaining") === "0";
  const reset = Number(headers.get("x-ratelimit-reset"));
  // The reset time uses GitHub's clock, which may differ from ours.
  const now = Date.parse(headers.get("date") ?? "") || Date.now();
  if (exhausted && reset) return Math.max(1, Math.ceil(reset - now / 1000));
  const limited = exhausted || status === 429 || /rate limit|abuse/i.test(serverMessage(reply));
  return limited ? DEFAULT_WAIT_SECONDS : undefined;
}

/** Detects a response from the website instead of the API. The API's 406s have a JSON message. */
export function isWebSite(reply: HttpReply): boolean {
  if (reply.status === 406) return !serverMessage(reply);
  const isPage = /^text\/html\b/i.test(reply.headers.get("content-type") ?? "");
  return isPage && (reply.status === 200 || reply.status === 404);
}

function likelyApi(apiUrl: string): string {
  const { hostname, origin } = new URL(apiUrl);
  const hosted = /^(?:www\.|api\.)?(github\.com|[\w-]+\.ghe\.com)$/.exec(hostname)?.[1];
  return hosted ? `https://api.${hosted}` : `${origin}/api/v3`;
}

export function notTheApi(apiUrl: string): BridgeError {
  const likely = likelyApi(apiUrl);
  const scheme = apiUrl.startsWith("http:") ? "the server requires https, or " : "";
  return providerError(
    `${apiUrl} does not look like the GitHub API`,
    `${likely}/` === apiUrl
      ? `Check whether ${scheme}a proxy or sign-in page is intercepting requests.`
      : `The API is at a different URL. Set "api_url: ${likely}" on this provider.`,
  );
}

/** Builds the error for a non-2xx response. `what` names the requested resource. */
export function replyError(
  http: Http,
  reply: HttpReply,
  what: string,
  hasToken: boolean,
): BridgeError {
  const { status } = reply;
  const detail = serverMessage(reply);
  const wait = rateLimitWait(reply);
  if (wait !== undefined) {
    return new BridgeError("provider_error", `GitHub rate limit exceeded; wait ${wait} s`, {
      reason: "rate_limited",
      suggestion: `Try again in ${wait} s.${hasToken ? "" : ` A token allows more. ${SET_TOKEN}`}`,
      details: { retry_after: wait },
    });
  }
  if (status === 404) {
    return notFound(`${what} not found`, {
      suggestion: `GitHub also returns 404 for a private repository${
        hasToken ? " that the token cannot access." : `. ${SET_TOKEN}`
      }`,
    });
  }
  if (status === 410) return notFound(`${what} is gone: ${detail}`);
  if (status >= 300 && status < 400) return notFound(`${what} has moved out of this repository`);
  if (status === 406) {
    return new BridgeError("limit_exceeded", `${what} exceeds a GitHub limit: ${detail}`);
  }
  const error = http.failure(reply, detail);
  if (error.reason !== "auth_failed") return error;
  const advice = hasToken ? "Check that the token is valid and has this permission." : SET_TOKEN;
  return authFailed(error.message, advice);
}

/** Returns the error if GitHub caused it. Rethrows cancellations and all other errors. */
export function githubFailure(error: unknown, { signal }: Call): BridgeError {
  const fromGithub = error instanceof BridgeError && !signal.aborted &&
    ["provider_error", "limit_exceeded"].includes(error.code);
  if (!fromGithub) throw error;
  return error;
}
