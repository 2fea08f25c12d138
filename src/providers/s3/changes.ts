// Writes, moves, deletes and restores objects.

import { chunksIn } from "../../content/bytes.ts";
import { contentType } from "../../content/content_type.ts";
import { SNIFF_BYTES } from "../../content/encoding.ts";
import type { ChangeMethods, MoveRequest } from "../../contract/built_in.ts";
import type { ChangeCall, Restorer } from "../../contract/journal.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import type { ByteSource, DeleteRequest, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, MoveResult, WriteResult } from "../../contract/values.ts";
import {
  checkReplace,
  copyRemains,
  destinationExists,
  maybeApplied,
  type Preconditions,
  sameFile,
} from "../../kit/changes.ts";
import { isADirectory } from "../../kit/files/paths.ts";
import { checkSavable, createHasher, stateOf } from "../../kit/journal.ts";
import { type Bucket, noObject } from "./bucket.ts";
import { badReply, type S3Request, toVersion } from "./client.ts";
import { type ChangeOptions, createCommitter, saveObject } from "./commit.ts";
import { isFolder, pathOf } from "./keys.ts";
import { contentOf, findObject, statObject } from "./object.ts";
import { keptProperties, lostWarning } from "./properties.ts";
import { multipart, type Part, splitParts } from "./upload.ts";
import { textOf } from "./xml.ts";

type Target = Pick<S3Request, "headers"> & { key: string };

export function objectChanges(bucket: Bucket, options: ChangeOptions): ChangeMethods {
  const { client, guard } = bucket;
  const { checkEnforced, commit, deleteVersion } = createCommitter(client, options);

  function objectKey(path: string): string {
    const key = guard.keyAt(path);
    if (isFolder(key)) throw isADirectory(bucket.from, pathOf(key));
    return key;
  }

  /** Uploads the content, and returns the new version. */
  async function store(
    target: Target,
    first: Part,
    rest: AsyncIterable<Part>,
    change: Preconditions,
    call: ChangeCall,
  ): Promise<string | undefined> {
    await checkEnforced(first.last ? "put" : "multipart", target.key, change, call);
    const hasher = call.journal && await createHasher();
    hasher?.add(first.bytes);
    if (first.last) {
      const request = { ...target, method: "PUT", body: first.bytes };
      const reply = await commit(request, change, call, hasher?.state());
      const version = toVersion(reply.headers.get("etag"));
      if (!version) throw maybeApplied(badReply("has no ETag"));
      return version;
    }
    const all = async function* (): AsyncGenerator<Part> {
      yield first;
      for await (const part of rest) {
        hasher?.add(part.bytes);
        yield part;
      }
    };
    const result = await multipart(client, target, all(), call, async (request) => {
      const reply = await commit(request, change, call, hasher?.state());
      try {
        return client.result(reply, "CompleteMultipartUploadResult");
      } catch (error) {
        throw maybeApplied(error);
      }
    });
    return toVersion(textOf(result, "ETag")) ??
      (await statObject(client, target.key, call))?.version;
  }

  async function copy(
    bytes: ByteSource,
    target: Target,
    overwrite: boolean,
    call: ChangeCall,
  ): Promise<string | undefined> {
    const parts = splitParts(chunksIn(bytes));
    const change = { path: pathOf(target.key), overwrite };
    return await store(target, (await parts.next()).value!, parts, change, call);
  }

  async function write(change: WriteRequest, call: ChangeCall): Promise<WriteResult> {
    const key = objectKey(change.path);
    const path = pathOf(key);
    const old = await statObject(client, key, call);
    // This only avoids an upload that is certain to fail. The store's own check is authoritative.
    checkReplace(change, old?.version);
    checkSavable(call, path, old?.size);
    const parts = splitParts(change.content);
    try {
      const first = (await parts.next()).value!;
      const start = first.bytes.subarray(0, SNIFF_BYTES);
      const kept = old && change.ifMatch !== undefined
        ? await keptProperties(client, old, start, call)
        : { headers: {}, lost: [] };
      const warning = lostWarning(kept);
      if (change.dryRun) {
        for await (const _ of parts) { /* Bad content fails a dry run too. */ }
        return { status: "dry_run", path, ...(old && { version: old.version }), ...warning };
      }
      const headers = { "content-type": contentType(key, !start.includes(0)), ...kept.headers };
      const version = await store({ key, headers }, first, parts, change, call);
      return { status: old ? "updated" : "created", path, version, ...warning };
    } finally {
      await parts.return();
    }
  }

  async function remove(change: DeleteRequest, call: ChangeCall): Promise<DeleteResult> {
    const key = guard.keyAt(change.path);
    const old = isFolder(key) ? undefined : await statObject(client, key, call);
    if (!old) throw await noObject(bucket, key, call);
    checkReplace(change, old.version);
    checkSavable(call, pathOf(key), old.size);
    if (change.dryRun) return { status: "dry_run", path: pathOf(key) };
    await checkEnforced("delete", key, change, call);
    await commit({ method: "DELETE", key }, change, call, null);
    return { status: "deleted", path: pathOf(key) };
  }

  /** S3 has no rename. An upload is used instead of CopyObject, for its tested preconditions. */
  async function move(change: MoveRequest, call: ChangeCall): Promise<MoveResult> {
    const [from, key] = [guard.keyAt(change.path), objectKey(change.to)];
    const [source, path] = [pathOf(from), pathOf(key)];
    const object = isFolder(from) ? undefined : await findObject(client, from, call);
    if (!object) throw await noObject(bucket, from, call);
    if (from === key) throw sameFile(source, path);
    const condition = { path: source, ifMatch: change.ifMatch };
    checkReplace(condition, object.version);
    const old = await statObject(client, key, call);
    if (old && !change.overwrite) throw destinationExists(path);
    checkSavable(call, source, object.size);
    checkSavable(call, path, old?.size);
    if (object.size > LIMITS.writeBytes) throw tooLarge(`"${source}"`, LIMITS.writeBytes);
    const kept = await keptProperties(client, object, object.head, call);
    if (change.dryRun) {
      return { status: "dry_run", path, version: object.version, ...lostWarning(kept) };
    }
    await checkEnforced("delete", from, condition, call);
    if (call.journal) await saveObject(client, from, object, { index: 1, after: null }, call);
    const target = { key, headers: kept.headers };
    const version = await copy(contentOf(client, object, call), target, change.overwrite, call);
    await deleteVersion(object, call).catch((error) => Promise.reject(copyRemains(path, error)));
    return { status: "moved", path, version, ...lostWarning(kept) };
  }

  const restorer: Restorer = {
    async inspect(path, call) {
      const object = await findObject(client, objectKey(path), call);
      return object ? await stateOf({ bytes: contentOf(client, object, call) }, call) : null;
    },
    async restore({ path, item }, call) {
      const key = objectKey(path);
      const headers = item?.properties as Target["headers"];
      if (item) await copy(item.bytes, { key, headers }, true, call);
      else await commit({ method: "DELETE", key }, { path }, call, null);
      return {};
    },
  };

  return { write, move, delete: remove, ...restorer };
}
