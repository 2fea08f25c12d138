// Decompresses a reply. fetch would do that too, but silently stops after the first gzip member.

import { providerError, unreachable } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import { type HttpReply, MAX_REPLY_BYTES } from "../../kit/http/client.ts";

/** With this header, fetch leaves the body as it is. Some servers compress it regardless. */
export const UNCOMPRESSED: Record<string, string> = { "accept-encoding": "identity" };

const DECODERS = new Map<string, "gunzipSync" | "inflateSync" | "brotliDecompressSync">([
  ["gzip", "gunzipSync"],
  ["x-gzip", "gunzipSync"],
  ["deflate", "inflateSync"],
  ["br", "brotliDecompressSync"],
]);

export async function decompressed(reply: HttpReply): Promise<HttpReply> {
  const encoding = reply.headers.get("content-encoding")?.toLowerCase() ?? "";
  // Some servers put a character set here.
  if (/^(identity|none|utf-?8)?$/.test(encoding) || !reply.body.length) return reply;
  const decoder = DECODERS.get(encoding);
  if (!decoder) throw providerError(`The reply has the unsupported Content-Encoding "${encoding}"`);
  const zlib = await import("node:zlib");
  try {
    const body = zlib[decoder](reply.body, { maxOutputLength: MAX_REPLY_BYTES });
    return { ...reply, body: new Uint8Array(body) };
  } catch (error) {
    throw Object(error).code === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge("The decompressed reply", MAX_REPLY_BYTES)
      : unreachable(`The reply is truncated or invalid ${encoding} data`);
  }
}
