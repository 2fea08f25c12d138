// Tests whether a store enforces conditional requests.

import { utf8 } from "../../content/bytes.ts";
import type { Call } from "../../contract/provider.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { TEMPORARY_PATTERN } from "../../runtime/disk/temporary.ts";
import { type Client, errorCode, type S3Request, succeeded } from "./client.ts";
import { foldersOf } from "./keys.ts";
import { multipart, sendWithGrace } from "./upload.ts";

// Many stores accept a precondition but ignore it, some only for certain operations. So before
// relying on one, send a precondition that must fail to a temporary key.

export type Operation = "put" | "multipart" | "delete";
export type Precondition = "if-match" | "if-none-match";

const FAILING = { "if-match": `"${"0".repeat(32)}"`, "if-none-match": "*" };

export function withHeaders(request: S3Request, headers: Record<string, string>): S3Request {
  return { ...request, headers: { ...request.headers, ...headers } };
}

/** Returns whether the store rejected a request because its precondition failed. */
export function wasRefused(reply: HttpReply): boolean {
  return reply.status === 412 ||
    /^(PreconditionFailed|NoSuchKey|ConditionalRequestConflict|ConcurrentModification)$/
      .test(errorCode(reply) ?? "");
}

/** Tests whether the store enforces a precondition on an operation, in the folder of `near`. */
export async function enforces(
  client: Client,
  operation: Operation,
  condition: Precondition,
  near: string,
  call: Call,
): Promise<boolean> {
  const key = (foldersOf(near).at(-1) ?? "") + TEMPORARY_PATTERN.replace("*", crypto.randomUUID());
  const body = utf8("x");
  let mayExist = false;

  async function isRefused(header: Precondition): Promise<boolean> {
    let refused = false;
    const attempt = async (request: S3Request): Promise<boolean> => {
      const existed = mayExist;
      mayExist = true;
      const reply = await client.send(withHeaders(request, { [header]: FAILING[header] }), call);
      if (succeeded(reply)) return true;
      mayExist = existed;
      refused = wasRefused(reply);
      const unknown = reply.status === 501 || errorCode(reply) === "NotImplemented";
      if (!refused && !unknown) throw client.failure(reply);
      return false;
    };
    await (operation === "multipart"
      ? multipart(client, { key }, [{ bytes: body, last: true }], call, attempt)
      : attempt(operation === "put" ? { method: "PUT", key, body } : { method: "DELETE", key }));
    return refused;
  }

  try {
    // Most stores that enforce preconditions reject this, so nothing gets written.
    if (operation !== "delete" && await isRefused("if-match")) return true;
    // Others check them only against an object that exists.
    if (!mayExist) {
      mayExist = true;
      const reply = await client.send({ method: "PUT", key, body }, call);
      if (!succeeded(reply)) throw client.failure(reply);
    }
    return await isRefused(condition);
  } finally {
    const remove = { method: "DELETE", key, idempotent: true };
    if (mayExist) await sendWithGrace(client, remove, call).catch(() => {});
  }
}
