// Signs and sends requests to S3.

import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import { amendError, BridgeError, type ErrorReason, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createHttp, type HttpReply, type HttpRequest } from "../../kit/http/client.ts";
import { isRegion, type Query, requestUrl } from "./address.ts";
import type { S3Settings } from "./settings.ts";
import { type Element, rootOf, textOf } from "./xml.ts";

// Error codes whose HTTP status alone would give the wrong reason.
const REASONS = new Map<string | undefined, ErrorReason>([
  ["AuthorizationHeaderMalformed", "auth_failed"],
  ["ExpiredToken", "auth_failed"],
  ["InvalidToken", "auth_failed"],
  ["TokenRefreshRequired", "auth_failed"],
  ["SlowDown", "rate_limited"],
]);

export const ARCHIVED = "InvalidObjectState";

const VIRTUAL_HOST_ONLY = {
  message: "This store requires virtual-hosted-style URLs",
  suggestion: 'Set "addressing: virtual" on this provider.',
};

/** Error codes that come with a 403 but are not caused by the credentials. */
const EXPLAINED = new Map<string | undefined, { message: string; suggestion: string }>([
  [ARCHIVED, {
    message: "The object is archived, and cannot be read until it is restored",
    suggestion: "Restore it, for example with `aws s3api restore-object`. That can take hours.",
  }],
  ["PathStyleDomainForbidden", VIRTUAL_HOST_ONLY],
  ["SecondLevelDomainForbidden", VIRTUAL_HOST_ONLY],
]);

export interface S3Request extends Omit<HttpRequest, "url" | "follow"> {
  /** Relative to the provider's prefix. If omitted, the request is for the bucket. */
  key?: string;
  query?: Query;
}

export interface Client {
  prefix: string;
  /** Sends a request and returns the response, whatever its status. */
  send(request: S3Request, call: Call): Promise<HttpReply>;
  failure(reply: HttpReply): BridgeError;
  /** Parses a successful response's root element. Throws otherwise, even for an error in a 200. */
  result(reply: HttpReply, root: string): Element;
}

/** Returns the S3 error code in a response. */
export function errorCode({ body }: HttpReply): string | undefined {
  return textOf(rootOf(body, "Error"), "Code");
}

export function succeeded(reply: HttpReply): boolean {
  return reply.ok && !rootOf(reply.body, "Error");
}

/** Converts an ETag to a version by removing its quotes. */
export function toVersion(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^(?:W\/)?"(.*)"$/, "$1") || undefined;
}

export function isAscii(text: string): boolean {
  return /^\p{ASCII}*$/u.test(text);
}

export function badReply(problem: string): BridgeError {
  return providerError(`The response from S3 ${problem}`);
}

export function createClient({ base, prefix, region, credentials }: S3Settings): Client {
  const cache = new Map<string, ArrayBuffer>();
  const http = createHttp({
    label: "S3",
    async authorize({ url, method = "GET", headers, body = "" }): Promise<Record<string, string>> {
      if (!credentials) return {};
      // Signing the body's hash makes the store reject content corrupted in transit. node:crypto is
      // used because Web Crypto would copy each part first.
      const hash = createHash("sha256").update(body).digest("hex");
      // Skip non-ASCII values, which the signer would encode differently from fetch. Only x-amz-
      // headers have to be signed.
      const signable = Object.entries(headers ?? {}).filter(([, value]) => isAscii(value));
      const signed = await new AwsV4Signer({
        ...credentials,
        url: url.href,
        method,
        headers: { ...Object.fromEntries(signable), "x-amz-content-sha256": hash },
        service: "s3",
        region,
        cache,
      }).sign();
      return Object.fromEntries(signed.headers);
    },
  });

  function failure(reply: HttpReply): BridgeError {
    const error = rootOf(reply.body, "Error");
    const actual = reply.headers.get("x-amz-bucket-region") ?? textOf(error, "Region") ?? "";
    if ([301, 307, 400].includes(reply.status) && isRegion(actual) && actual !== region) {
      return new BridgeError("provider_error", `The bucket is in ${actual}, not in ${region}`, {
        suggestion: `Set "region: ${actual}" on this provider.`,
        details: { region: actual },
      });
    }
    // Use only Code and Message: other elements may echo the request and its token.
    const code = textOf(error, "Code");
    const explained = EXPLAINED.get(code);
    if (explained) {
      const { message, suggestion } = explained;
      return new BridgeError("provider_error", message, { suggestion, details: { s3_code: code } });
    }
    const detail = [code, textOf(error, "Message")].filter(Boolean).join(": ");
    const general = http.failure(reply, detail);
    const reason = REASONS.get(code) ?? general.reason;
    const suggestion = reason === "auth_failed" && !credentials
      ? "The request was anonymous. Set access_key_id and secret_access_key, or profile."
      : general.suggestion;
    const details = code ? { ...Object(general.details), s3_code: code } : general.details;
    return amendError(general, { reason, suggestion, details });
  }

  return {
    prefix,
    send({ key, query, ...request }, call): Promise<HttpReply> {
      const url = requestUrl(base, key === undefined ? undefined : prefix + key, query);
      // Buckets with Object Lock require Content-MD5, even when the payload hash is signed.
      const digest = request.method === "PUT" &&
        createHash("md5").update(request.body ?? "").digest("base64");
      const headers = { ...request.headers, ...(digest && { "content-md5": digest }) };
      // A redirect could lead outside the grant or the prefix.
      return http.send({ ...request, url, headers, follow: false }, call);
    },
    failure,
    result(reply, root): Element {
      const found = reply.ok ? rootOf(reply.body, root) : undefined;
      if (found) return found;
      throw succeeded(reply) ? badReply(`is not a complete ${root}`) : failure(reply);
    },
  };
}
