// Sends GET requests to the allowed paths, and converts failures into errors.

import { amendError, type BridgeError, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { redactText } from "../../contract/secrets.ts";
import { createHttp, type HttpReply, REDIRECTS } from "../../kit/http/client.ts";
import { decompressed, UNCOMPRESSED } from "./compression.ts";
import type { Guard } from "./guard.ts";
import { createMask, headerSecrets } from "./secrets.ts";
import type { HttpSettings } from "./settings.ts";

const ACCEPT = { accept: "application/json, */*;q=0.8", ...UNCOMPRESSED };

export interface Api {
  /** Returns the complete, successful reply for a path and query string. */
  get(path: string, call: Call): Promise<HttpReply>;
  /** Like `get`, but without retries, and it does not wait for the body. */
  probe(path: string, call: Call): Promise<void>;
}

export function createApi({ url, headers }: HttpSettings, guard: Guard): Api {
  const secrets = headerSecrets(headers);
  const mask = createMask(secrets);
  const checkRedirect = (target: URL): URL => guard.urlOf(guard.pathOf(target, "A redirect"));
  const http = createHttp({ label: new URL(url).host, authorize: () => headers, checkRedirect });

  function failure(reply: HttpReply): BridgeError {
    const { status } = reply;
    const location = REDIRECTS.includes(status) && reply.headers.get("location");
    const target = location && URL.parse(location, reply.url);
    if (target) {
      // The client returns a redirect to plain HTTP, and the last of too many.
      checkRedirect(target);
      return providerError("The API redirected too many times");
    }
    // Mask first: after the text is shortened, a part of a secret would not be recognised.
    const body = redactText(mask(new TextDecoder().decode(reply.body)), secrets);
    const isText = !body.includes("\0");
    const error = http.failure(reply, isText ? body.replace(/\s+/g, " ").trim() : undefined);
    return amendError(error, {
      details: { ...Object(error.details), status },
      ...(status === 410 && { reason: "not_found" }),
      ...(error.reason === "auth_failed" && {
        suggestion: 'Check the credentials in "headers", and that they may read this path.',
      }),
    });
  }

  return {
    async get(path, call): Promise<HttpReply> {
      const reply = await http.send({ url: guard.urlOf(path), headers: ACCEPT }, call);
      if (reply.ok) return await decompressed(reply);
      throw failure(await decompressed(reply).catch(() => reply));
    },

    probe: (path, call) =>
      http.stream(
        { url: guard.urlOf(path), headers: ACCEPT },
        call,
        async (body) => void await body[Symbol.asyncIterator]().return?.(),
        failure,
      ),
  };
}
