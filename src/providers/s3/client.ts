// Signs and sends requests to S3.

import { createHash } from "node:crypto";
import { AwsV4Signer } from "aws4fetch";
import { BridgeError, type ErrorReason } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createHttp, type HttpReply, type HttpRequest } from "../../kit/http/client.ts";
import { isRegion, type Query, requestUrl } from "./address.ts";
import type { S3Settings } from "./settings.ts";
import { type Element, rootOf, textOf } from "./xml.ts";

// Where the status alone would mislead.
const REASONS = new Map<string | undefined, ErrorReason>([
  ["AuthorizationHeaderMalformed", "auth_failed"],
  ["ExpiredToken", "auth_failed"],
  ["InvalidToken", "auth_failed"],
  ["TokenRefreshRequired", "auth_failed"],
  ["SlowDown", "rate_limited"],
]);

export const ARCHIVED = "InvalidObjectState";

const BY_HOST = {
  message: "This store requires virtual-hosted-style URLs",
  suggestion: 'Set "addressing: virtual" on this provider.',
};

/** These come as 403, but the credentials are not at fault. */
const EXPLAINED = new Map<string | undefined, { message: string; suggestion: string }>([
  [ARCHIVED, {
    message: "The object is archived, and cannot be read until it is restored",
    suggestion: "Restore it, for example with `aws s3api restore-object`. That can take hours.",
  }],
  ["PathStyleDomainForbidden", BY_HOST],
  ["SecondLevelDomainForbidden", BY_HOST],
]);

export interface S3Request extends Omit<HttpRequest, "url" | "follow"> {
  /** From the provider's prefix. Without one, the request is for the bucket. */
  key?: string;
  query?: Query;
}

export interface Client {
  prefix: string;
  /** Gives the reply whatever its status. */
  send(request: S3Request, call: Call): Promise<HttpReply>;
  failure(reply: HttpReply): BridgeError;
  /** The root element of a successful reply. Throws for any other, such as a 200 with an error. */
  result(reply: HttpReply, root: string): Element;
}

/** The store's own name for a failure. */
export function errorCode({ body }: HttpReply): string | undefined {
  return textOf(rootOf(body, "Error"), "Code");
}

export function succeeded(reply: HttpReply): boolean {
  return reply.ok && !rootOf(reply.body, "Error");
}

/** An ETag without its quotes. */
export function toVersion(etag: string | null | undefined): string | undefined {
  return etag?.replace(/^(?:W\/)?"(.*)"$/, "$1") || undefined;
}

export function isAscii(text: string): boolean {
  return /^\p{ASCII}*$/u.test(text);
}

export function badReply(problem: string): BridgeError {
  return new BridgeError("provider_error", `The response from S3 ${problem}`);
}

export function createClient({ base, prefix, region, credentials }: S3Settings): Client {
  const cache = new Map<string, ArrayBuffer>();
  const http = createHttp({
    label: "S3",
    async authorize({ url, method = "GET", headers, body = "" }): Promise<Record<string, string>> {
      if (!credentials) return {};
      // With the body's hash signed, the store refuses content that was damaged on the way.
      // Web Crypto would copy each part first.
      const hash = createHash("sha256").update(body).digest("hex");
      // The signer would hash other bytes than are sent, and only x-amz- headers must be signed.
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
    // The other elements may echo the request, with its token.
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
    return new BridgeError(general.code, general.message, { reason, suggestion, details });
  }

  return {
    prefix,
    send({ key, query, ...request }, call): Promise<HttpReply> {
      const url = requestUrl(base, key === undefined ? undefined : prefix + key, query);
      // A bucket with Object Lock takes no content without this, even with its hash signed.
      const digest = request.method === "PUT" &&
        createHash("md5").update(request.body ?? "").digest("base64");
      const headers = { ...request.headers, ...(digest && { "content-md5": digest }) };
      // A redirect leads out of the grant, or out of the prefix.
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
