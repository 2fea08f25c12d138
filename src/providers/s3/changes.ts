// Writes and deletes objects, using the store's conditional requests.

import { Buffer } from "node:buffer";
import { contentType } from "../../content/content_type.ts";
import { SNIFF_BYTES } from "../../content/encoding.ts";
import { unsupported } from "../../contract/errors.ts";
import type { Call, DeleteRequest, Provider, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, WriteResult } from "../../contract/values.ts";
import { alreadyExists, changedSinceRead, checkReplace, maybeApplied } from "../../kit/changes.ts";
import { isADirectory } from "../../kit/files/paths.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { type Bucket, noObject } from "./bucket.ts";
import { badReply, errorCode, type S3Request, succeeded, toVersion } from "./client.ts";
import {
  enforces,
  type Operation,
  type Precondition,
  wasRefused,
  withHeaders,
} from "./conditions.ts";
import { isFolder, pathOf } from "./keys.ts";
import { findObject, statObject } from "./object.ts";
import { keptProperties } from "./properties.ts";
import { multipart, type Part, PART_BYTES, splitParts } from "./upload.ts";
import { textOf } from "./xml.ts";

type Change = WriteRequest | DeleteRequest;

const OPERATIONS: Record<Operation, string> = {
  put: "a write",
  multipart: `a write of over ${PART_BYTES / 2 ** 20} MiB`,
  delete: "a delete",
};

export interface ChangeOptions {
  /** Whether the store is known to enforce every precondition. */
  trusted: boolean;
  /** Whether a temporary object may be written to test that. */
  mayWrite: boolean;
}

function conditionOf(change: Change): Precondition | undefined {
  if (change.ifMatch !== undefined) return "if-match";
  return "overwrite" in change && !change.overwrite ? "if-none-match" : undefined;
}

export function objectChanges(
  bucket: Bucket,
  { trusted, mayWrite }: ChangeOptions,
): Required<Pick<Provider, "write" | "delete">> {
  const { client, guard } = bucket;
  const enforced: Record<string, boolean> = {};

  async function versionOf(key: string, call: Call): Promise<string | undefined> {
    return (await statObject(client, key, call))?.version;
  }

  async function checkEnforced(
    operation: Operation,
    key: string,
    change: Change,
    call: Call,
  ): Promise<void> {
    const condition = conditionOf(change);
    if (!condition || trusted) return;
    if (!mayWrite) {
      throw unsupported(
        "Checking that this store enforces if_match requires writing a temporary object",
        "Omit if_match, or ask the owner to allow write on this provider.",
      );
    }
    const name = `${operation} ${condition}`;
    enforced[name] ??= await enforces(client, operation, condition, key, call);
    if (enforced[name]) return;
    const instead = operation === "delete" ? "Omit if_match" : "Pass only overwrite";
    throw unsupported(
      `This store does not enforce ${condition} on ${OPERATIONS[operation]}. Nothing was changed`,
      `${instead}, if there is no risk of losing a concurrent change.`,
    );
  }

  /**
   * Returns whether another writer changed the key: it has neither the old version nor this
   * request's content. This must be certain, because a conflict means that nothing was changed and
   * makes `edit` apply its change again.
   */
  async function lostRace(
    { method, key, body }: S3Request,
    oldVersion: string | undefined,
    call: Call,
  ): Promise<boolean> {
    // The parts of a multipart upload are no longer available to compare.
    if (method === "POST") return false;
    const now = await findObject(client, key!, call, (body?.length ?? 0) + 1).catch(() => null);
    if (now === null || now?.version === oldVersion) return false;
    if (!now) return method === "PUT";
    return !(body instanceof Uint8Array && Buffer.compare(now.head, body) === 0);
  }

  /** Sends the request that commits the change. It is only resent after a definite rejection. */
  async function commit(request: S3Request, change: Change, call: Call): Promise<HttpReply> {
    const { ifMatch, path } = change;
    const condition = conditionOf(change);
    const send = (value: string): Promise<HttpReply> =>
      client.send(condition ? withHeaders(request, { [condition]: value }) : request, call)
        .catch((error) => Promise.reject(maybeApplied(error)));
    const unchanged = async (): Promise<boolean> => await versionOf(request.key!, call) === ifMatch;

    let reply = await send(ifMatch === undefined ? "*" : `"${ifMatch}"`);
    // Ceph 16 compares the header against the unquoted ETag.
    if (reply.status === 412 && ifMatch && await unchanged()) reply = await send(ifMatch);
    if (succeeded(reply)) return reply;
    // Ceph also returns just "UnknownError" to the loser of a close race.
    const lost = condition &&
      (wasRefused(reply) ||
        (errorCode(reply) === "UnknownError" && await lostRace(request, ifMatch, call)));
    if (lost) throw ifMatch === undefined ? alreadyExists(path) : changedSinceRead(path);
    const error = client.failure(reply);
    throw reply.status >= 500 || reply.ok ? maybeApplied(error) : error;
  }

  /** Uploads the content, and returns the new version if the store reports it. */
  async function store(
    target: Pick<S3Request, "key" | "headers">,
    first: Part,
    rest: AsyncIterable<Part>,
    change: WriteRequest,
    call: Call,
  ): Promise<string | undefined> {
    await checkEnforced(first.last ? "put" : "multipart", target.key!, change, call);
    if (first.last) {
      const reply = await commit({ ...target, method: "PUT", body: first.bytes }, change, call);
      const version = toVersion(reply.headers.get("etag"));
      if (!version) throw maybeApplied(badReply("has no ETag"));
      return version;
    }
    const all = async function* (): AsyncGenerator<Part> {
      yield first;
      yield* rest;
    };
    const result = await multipart(client, target, all(), call, async (request) => {
      const reply = await commit(request, change, call);
      try {
        return client.result(reply, "CompleteMultipartUploadResult");
      } catch (error) {
        throw maybeApplied(error);
      }
    });
    return toVersion(textOf(result, "ETag"));
  }

  async function write(change: WriteRequest, call: Call): Promise<WriteResult> {
    const key = guard.keyAt(change.path);
    const path = pathOf(key);
    if (isFolder(key)) throw isADirectory(bucket.from, path);
    const old = await statObject(client, key, call);
    // This only avoids an upload that is certain to fail. The store's own check is authoritative.
    checkReplace(change, old?.version);
    const parts = splitParts(change.content);
    try {
      const first = (await parts.next()).value!;
      const start = first.bytes.subarray(0, SNIFF_BYTES);
      const { headers: kept, ...warning } = old && change.ifMatch !== undefined
        ? await keptProperties(client, old, start, call)
        : { headers: {} };
      if (change.dryRun) {
        for await (const _ of parts) { /* Bad content fails a dry run too. */ }
        return { status: "dry_run", path, ...(old && { version: old.version }), ...warning };
      }
      const headers = { "content-type": contentType(key, !start.includes(0)), ...kept };
      const version = await store({ key, headers }, first, parts, change, call) ??
        await versionOf(key, call);
      return { status: old ? "updated" : "created", path, version, ...warning };
    } finally {
      await parts.return();
    }
  }

  async function remove(change: DeleteRequest, call: Call): Promise<DeleteResult> {
    const key = guard.keyAt(change.path);
    const version = isFolder(key) ? undefined : await versionOf(key, call);
    if (version === undefined) throw await noObject(bucket, key, call);
    checkReplace(change, version);
    if (change.dryRun) return { status: "dry_run", path: pathOf(key) };
    await checkEnforced("delete", key, change, call);
    await commit({ method: "DELETE", key }, change, call);
    return { status: "deleted", path: pathOf(key) };
  }

  return { write, delete: remove };
}
