// Reads one version of an object, in ranges.

import { SNIFF_BYTES } from "../../content/encoding.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { ByteSource, Call } from "../../contract/provider.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { ARCHIVED, badReply, type Client, errorCode, toVersion } from "./client.ts";
import { pathOf } from "./keys.ts";
import { isoTime, type Item } from "./listing.ts";

const MAX_RANGE_BYTES = 4 * 1024 * 1024;
const READ_AHEAD = 2 * 1024 * 1024;

/** One version of an object, without its content. */
export interface ObjectFacts extends Item {
  size: number;
  version: string;
  /** Of the first reply. */
  headers: Headers;
}

export interface StoredObject extends ObjectFacts {
  /** Its first bytes, which came with that reply. */
  head: Uint8Array;
}

/** Whether its Content-Encoding says that the stored bytes are packed. */
export function isCompressed({ headers }: ObjectFacts): boolean {
  return /\b(gzip|br|deflate|zstd|compress)\b/i.test(headers.get("content-encoding") ?? "");
}

function range(offset: number, length: number): Record<string, string> {
  return { range: `bytes=${offset}-${offset + length - 1}` };
}

/** The bytes that were asked for, and the whole object's size. */
function received(reply: HttpReply, offset: number, length: number): [Uint8Array, number] {
  const { status, headers, body } = reply;
  // A store may answer a range with the whole.
  if (status === 200) return [body.subarray(offset, offset + length), body.length];
  const [, first, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
  if (Number(first) === offset && body.length === Math.min(length, Number(size) - offset)) {
    return [body, Number(size)];
  }
  throw badReply("does not match the requested range");
}

function factsOf(key: string, size: number, { headers }: HttpReply): ObjectFacts {
  const version = toVersion(headers.get("etag"));
  if (!version) throw badReply("has no ETag");
  return { key, size, updated_at: isoTime(headers.get("last-modified")), version, headers };
}

/** Undefined if there is none. It asks with GET, since the failure of a HEAD does not say why. */
export async function findObject(
  client: Client,
  key: string,
  call: Call,
  headBytes: number = SNIFF_BYTES,
): Promise<StoredObject | undefined> {
  let reply = await client.send({ key, headers: range(0, headBytes) }, call);
  // An empty object has no first byte.
  if (reply.status === 416) reply = await client.send({ key }, call);
  if (reply.status === 404 && errorCode(reply) !== "NoSuchBucket") return undefined;
  if (!reply.ok) throw client.failure(reply);
  const [head, size] = received(reply, 0, headBytes);
  return { ...factsOf(key, size, reply), head };
}

/** For what needs no content, and so works on an archived object too. Undefined if there is none. */
export async function findFacts(
  client: Client,
  key: string,
  call: Call,
): Promise<ObjectFacts | undefined> {
  try {
    return await findObject(client, key, call, 1);
  } catch (error) {
    if (Object(error).details?.s3_code !== ARCHIVED) throw error;
  }
  // Else fetch drops the length and the Content-Encoding of an object that is stored packed.
  const headers = { "accept-encoding": "identity" };
  const reply = await client.send({ method: "HEAD", key, headers }, call);
  if (reply.status === 404) return undefined;
  if (!reply.ok) throw client.failure(reply);
  const length = reply.headers.get("content-length");
  if (!length) throw badReply("has no Content-Length");
  return factsOf(key, Number(length), reply);
}

/** The content of exactly that version. */
export function contentOf(client: Client, object: StoredObject, call: Call): ByteSource {
  const { key, size, version, head } = object;

  async function fetchRange(offset: number, length: number): Promise<Uint8Array> {
    const headers = { ...range(offset, length), "if-match": `"${version}"` };
    const reply = await client.send({ key, headers }, call);
    if (!reply.ok && ![404, 412, 416].includes(reply.status)) throw client.failure(reply);
    // The ETag is compared here too, for a store that ignores the condition.
    if (!reply.ok || toVersion(reply.headers.get("etag")) !== version) {
      throw new BridgeError("conflict", `"${pathOf(key)}" changed while it was being read`, {
        suggestion: "Try again.",
      });
    }
    const [bytes, total] = received(reply, offset, length);
    if (total !== size) throw badReply("reports a different size for the same version");
    return bytes;
  }

  let held = { offset: 0, bytes: head };
  let previousEnd = -1;
  return {
    size,
    async read(offset, length): Promise<Uint8Array> {
      const inSequence = offset === previousEnd;
      previousEnd = offset + length;
      if (length > MAX_RANGE_BYTES) {
        // In pieces, so that a large page is in memory once, and a retry repeats little.
        const whole = new Uint8Array(length);
        for (let done = 0; done < length; done += MAX_RANGE_BYTES) {
          whole.set(
            await fetchRange(offset + done, Math.min(MAX_RANGE_BYTES, length - done)),
            done,
          );
        }
        return whole;
      }
      if (length && (offset < held.offset || offset + length > held.offset + held.bytes.length)) {
        const wanted = Math.min(Math.max(length, inSequence ? READ_AHEAD : 0), size - offset);
        held = { offset, bytes: await fetchRange(offset, wanted) };
      }
      return held.bytes.subarray(offset - held.offset, offset - held.offset + length);
    },
  };
}
