// Sends the request that commits a change, with the store's preconditions. In an audited call, it
// saves the object that the request replaces first.

import { Buffer } from "node:buffer";
import { unsupported } from "../../contract/errors.ts";
import type { ChangeCall, ItemState } from "../../contract/journal.ts";
import type { Call } from "../../contract/provider.ts";
import {
  alreadyExists,
  changedSinceRead,
  checkReplace,
  maybeApplied,
  type Preconditions,
} from "../../kit/changes.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { type PendingStep, saveStep } from "../../kit/journal.ts";
import { type Client, errorCode, type S3Request, succeeded } from "./client.ts";
import {
  enforces,
  type Operation,
  type Precondition,
  wasRefused,
  withHeaders,
} from "./conditions.ts";
import { pathOf } from "./keys.ts";
import { contentOf, findObject, statObject, type StoredObject } from "./object.ts";
import { keptProperties } from "./properties.ts";
import { PART_BYTES } from "./upload.ts";

const MAX_ATTEMPTS = 20;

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

export interface Committer {
  /** Throws unless the store enforces the change's precondition. */
  checkEnforced(
    operation: Operation,
    key: string,
    change: Preconditions,
    call: Call,
  ): Promise<void>;
  /** Commits a change. In an audited call, `after` is the state that it leaves the object in. */
  commit(
    request: S3Request,
    change: Preconditions,
    call: ChangeCall,
    after?: ItemState | null,
  ): Promise<HttpReply>;
  /** Deletes an object that has been saved, unless it has been replaced since. */
  deleteVersion(object: StoredObject, call: Call): Promise<void>;
}

function conditionOf({ ifMatch, overwrite }: Preconditions): Precondition | undefined {
  if (ifMatch !== undefined) return "if-match";
  return overwrite === false ? "if-none-match" : undefined;
}

function operationOf({ method }: S3Request): Operation {
  return method === "DELETE" ? "delete" : method === "PUT" ? "put" : "multipart";
}

/** Saves an object with its headers, or the fact that there is none. */
export async function saveObject(
  client: Client,
  key: string,
  object: StoredObject | undefined,
  step: Pick<PendingStep, "index" | "after">,
  call: ChangeCall,
): Promise<void> {
  const { headers, lost = [] } = object
    ? await keptProperties(client, object, object.head, call)
    : {};
  const before = object &&
    { bytes: contentOf(client, object, call), version: object.version, properties: headers };
  const not_restored = lost.length ? [`the object's ${lost.join(", ")}`] : undefined;
  await saveStep(call, { ...step, path: pathOf(key), before, not_restored });
}

export function createCommitter(client: Client, { trusted, mayWrite }: ChangeOptions): Committer {
  const enforced: Record<string, boolean> = {};

  async function versionOf(key: string, call: Call): Promise<string | undefined> {
    return (await statObject(client, key, call))?.version;
  }

  async function isEnforced(
    operation: Operation,
    condition: Precondition,
    key: string,
    call: Call,
  ): Promise<boolean> {
    if (trusted || !mayWrite) return trusted;
    const name = `${operation} ${condition}`;
    return enforced[name] ??= await enforces(client, operation, condition, key, call);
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
  async function sendOnce(
    request: S3Request,
    change: Preconditions,
    call: Call,
  ): Promise<HttpReply> {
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

  /**
   * Sends a request on the condition that the object is still as it was read. If the store does not
   * enforce that, the version is compared just before.
   */
  async function sendIfUnchanged(
    request: S3Request,
    version: string | undefined,
    call: Call,
  ): Promise<HttpReply> {
    const [key, path] = [request.key!, pathOf(request.key!)];
    const change = { path, ifMatch: version, overwrite: false };
    if (await isEnforced(operationOf(request), conditionOf(change)!, key, call)) {
      return await sendOnce(request, change, call);
    }
    checkReplace(change, await versionOf(key, call));
    return await sendOnce(request, { path }, call);
  }

  return {
    async checkEnforced(operation, key, change, call): Promise<void> {
      const condition = conditionOf(change);
      if (!condition || await isEnforced(operation, condition, key, call)) return;
      if (!mayWrite) {
        throw unsupported(
          "Checking that this store enforces if_match requires writing a temporary object",
          "Omit if_match, or ask the owner to allow write on this provider.",
        );
      }
      const instead = operation === "delete" ? "Omit if_match" : "Pass only overwrite";
      throw unsupported(
        `This store does not enforce ${condition} on ${OPERATIONS[operation]}. Nothing was changed`,
        `${instead}, if there is no risk of losing a concurrent change.`,
      );
    },

    async commit(request, change, call, after): Promise<HttpReply> {
      if (!call.journal) return await sendOnce(request, change, call);
      for (let attempt = 1;; attempt++) {
        const old = await findObject(client, request.key!, call);
        checkReplace(change, old?.version);
        await saveObject(client, request.key!, old, { after }, call);
        if (conditionOf(change)) return await sendOnce(request, change, call);
        try {
          return await sendIfUnchanged(request, old?.version, call);
        } catch (error) {
          // The caller set no condition, so save the newer object and replace that one.
          if (Object(error).code !== "conflict" || attempt === MAX_ATTEMPTS) throw error;
        }
      }
    },

    async deleteVersion({ key, version }, call): Promise<void> {
      await sendIfUnchanged({ method: "DELETE", key }, version, call);
    },
  };
}
