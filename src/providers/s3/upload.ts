// Uploads large content in parts.

import type { Call } from "../../contract/provider.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { badReply, type Client, type S3Request } from "./client.ts";
import { escapeXml, textOf } from "./xml.ts";

// S3's minimum part size. Peak memory is many times this, because fetch copies each part.
export const PART_BYTES = 5 * 1024 * 1024;
const CLEANUP_MS = 10_000;

export interface Part {
  bytes: Uint8Array<ArrayBuffer>;
  last: boolean;
}

/**
 * Splits content into one or more parts. They share a buffer, so each is valid only until the next
 * is read.
 */
export async function* splitParts(content: AsyncIterable<Uint8Array>): AsyncGenerator<Part, void> {
  const buffer = new Uint8Array(PART_BYTES);
  let filled = 0;
  for await (let chunk of content) {
    while (chunk.length) {
      if (filled === PART_BYTES) {
        yield { bytes: buffer, last: false };
        filled = 0;
      }
      const piece = chunk.subarray(0, PART_BYTES - filled);
      buffer.set(piece, filled);
      filled += piece.length;
      chunk = chunk.subarray(piece.length);
    }
  }
  yield { bytes: buffer.subarray(0, filled), last: true };
}

/** Sends a request that keeps running for `CLEANUP_MS` after the call is cancelled. */
export async function sendWithGrace(
  client: Client,
  request: S3Request,
  call: Call,
): Promise<HttpReply> {
  const stop = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const countDown = (): void => {
    timer = setTimeout(() => stop.abort(call.signal.reason), CLEANUP_MS);
  };
  if (call.signal.aborted) countDown();
  else call.signal.addEventListener("abort", countDown);
  try {
    return await client.send(request, {
      signal: stop.signal,
      deadline: call.deadline + CLEANUP_MS,
    });
  } finally {
    call.signal.removeEventListener("abort", countDown);
    clearTimeout(timer);
  }
}

/**
 * Uploads the parts and passes the completion request to `commit`. Unless `commit` returns a truthy
 * value, aborts the upload, because stores keep and bill unfinished parts indefinitely.
 */
export async function multipart<T>(
  client: Client,
  { key, headers }: Pick<S3Request, "key" | "headers">,
  parts: AsyncIterable<Part> | Iterable<Part>,
  call: Call,
  commit: (request: S3Request) => Promise<T>,
): Promise<T> {
  // Cancelling this request could leave an upload whose id is unknown, and so cannot be aborted.
  const start = { method: "POST", key, query: { uploads: "" }, headers };
  const started = await sendWithGrace(client, start, call);
  const uploadId = textOf(client.result(started, "InitiateMultipartUploadResult"), "UploadId");
  if (!uploadId) throw badReply("has no UploadId");
  let outcome: T | undefined;
  try {
    const listed: string[] = [];
    for await (const { bytes } of parts) {
      const partNumber = String(listed.length + 1);
      const reply = await client.send(
        { method: "PUT", key, query: { partNumber, uploadId }, body: bytes, idempotent: true },
        call,
      );
      const etag = reply.ok && reply.headers.get("etag");
      if (!etag) throw client.failure(reply);
      listed.push(
        `<Part><PartNumber>${partNumber}</PartNumber><ETag>${escapeXml(etag)}</ETag></Part>`,
      );
    }
    return outcome = await commit({
      method: "POST",
      key,
      query: { uploadId },
      headers: { "content-type": "application/xml" },
      body: `<CompleteMultipartUpload>${listed.join("")}</CompleteMultipartUpload>`,
    });
  } finally {
    const abort = { method: "DELETE", key, query: { uploadId }, idempotent: true };
    if (!outcome) await sendWithGrace(client, abort, call).catch(() => {});
  }
}
