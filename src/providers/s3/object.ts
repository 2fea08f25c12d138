// Reads one version of an object, in ranges.

import { SNIFF_BYTES } from "../../content/encoding.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { ByteSource, Call } from "../../contract/provider.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { ARCHIVED, badReply, type Client, errorCode, toVersion } from "./client.ts";
import { pathOf } from "./keys.ts";
import { isoTime, type Item } from "./listing.ts";

const MAX_RANGE_BYTES = 4 * 1024 * 1024;
const READ_AHEAD_BYTES = 2 * 1024 * 1024;

/** The metadata of one version of an object. */
export interface ObjectInfo extends Item {
  size: number;
  version: string;
  /** The headers of the first response. */
  headers: Headers;
}

export interface StoredObject extends ObjectInfo {
  /** The first bytes of the content, from that response. */
  head: Uint8Array;
}

/** Returns whether the object's Content-Encoding says that it is compressed. */
export function isCompressed({ headers }: ObjectInfo): boolean {
  return /\b(gzip|br|deflate|zstd|compress)\b/i.test(headers.get("content-encoding") ?? "");
}

function range(offset: number, length: number): Record<string, string> {
  return { range: `bytes=${offset}-${offset + length - 1}` };
}

/** Validates a range response, and returns the requested bytes and the object's total size. */
function parseRange(reply: HttpReply, offset: number, length: number): [Uint8Array, number] {
  const { status, headers, body } = reply;
  // A store may ignore the range and return the whole object.
  if (status === 200) return [body.subarray(offset, offset + length), body.length];
  const [, first, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
  if (Number(first) === offset && body.length === Math.min(length, Number(size) - offset)) {
    return [body, Number(size)];
  }
  throw badReply("does not match the requested range");
}

function infoOf(key: string, size: number, { headers }: HttpReply): ObjectInfo {
  const version = toVersion(headers.get("etag"));
  if (!version) throw badReply("has no ETag");
  return { key, size, updated_at: isoTime(headers.get("last-modified")), version, headers };
}

/**
 * Fetches an object's metadata and first bytes, or returns undefined if it does not exist. Uses GET
 * because a failed HEAD has no error body.
 */
export async function findObject(
  client: Client,
  key: string,
  call: Call,
  headBytes: number = SNIFF_BYTES,
): Promise<StoredObject | undefined> {
  let reply = await client.send({ key, headers: range(0, headBytes) }, call);
  // Any range is unsatisfiable for an empty object.
  if (reply.status === 416) reply = await client.send({ key }, call);
  if (reply.status === 404 && errorCode(reply) !== "NoSuchBucket") return undefined;
  if (!reply.ok) throw client.failure(reply);
  const [head, size] = parseRange(reply, 0, headBytes);
  return { ...infoOf(key, size, reply), head };
}

/**
 * Fetches only an object's metadata, which also works for archived objects. Returns undefined if it
 * does not exist.
 */
export async function statObject(
  client: Client,
  key: string,
  call: Call,
): Promise<ObjectInfo | undefined> {
  try {
    return await findObject(client, key, call, 1);
  } catch (error) {
    if (Object(error).details?.s3_code !== ARCHIVED) throw error;
  }
  // Otherwise fetch drops the Content-Length and Content-Encoding of a compressed object.
  const headers = { "accept-encoding": "identity" };
  const reply = await client.send({ method: "HEAD", key, headers }, call);
  if (reply.status === 404) return undefined;
  if (!reply.ok) throw client.failure(reply);
  const length = reply.headers.get("content-length");
  if (!length) throw badReply("has no Content-Length");
  return infoOf(key, Number(length), reply);
}

/** Returns a reader for this exact version. Reads throw `conflict` if the object changes. */
export function contentOf(client: Client, object: StoredObject, call: Call): ByteSource {
  const { key, size, version, head } = object;

  async function fetchRange(offset: number, length: number): Promise<Uint8Array> {
    const headers = { ...range(offset, length), "if-match": `"${version}"` };
    const reply = await client.send({ key, headers }, call);
    if (!reply.ok && ![404, 412, 416].includes(reply.status)) throw client.failure(reply);
    // Also compare the ETag, in case the store ignores If-Match.
    if (!reply.ok || toVersion(reply.headers.get("etag")) !== version) {
      throw new BridgeError("conflict", `"${pathOf(key)}" changed while it was being read`, {
        suggestion: "Try again.",
      });
    }
    const [bytes, total] = parseRange(reply, offset, length);
    if (total !== size) throw badReply("reports a different size for the same version");
    return bytes;
  }

  let cached = { offset: 0, bytes: head };
  let previousEnd = -1;
  return {
    size,
    async read(offset, length): Promise<Uint8Array> {
      const inSequence = offset === previousEnd;
      previousEnd = offset + length;
      if (length > MAX_RANGE_BYTES) {
        // Fetch in chunks, so that a large page is in memory only once and retries are cheap.
        const whole = new Uint8Array(length);
        for (let done = 0; done < length; done += MAX_RANGE_BYTES) {
          const chunk = await fetchRange(offset + done, Math.min(MAX_RANGE_BYTES, length - done));
          whole.set(chunk, done);
        }
        return whole;
      }
      const hit = offset >= cached.offset && offset + length <= cached.offset + cached.bytes.length;
      if (length && !hit) {
        const wanted = Math.min(Math.max(length, inSequence ? READ_AHEAD_BYTES : 0), size - offset);
        cached = { offset, bytes: await fetchRange(offset, wanted) };
      }
      return cached.bytes.subarray(offset - cached.offset, offset - cached.offset + length);
    },
  };
}
