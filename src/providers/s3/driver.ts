// Implements the s3 provider's verbs.

import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import type { Call, ListRequest, Positioned, Stream } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import { describeNode } from "../../kit/files/verbs.ts";
import { reportGap } from "../../kit/files/walk.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import { isAws } from "./address.ts";
import { type Bucket, findVariant, locate, noObject, resumedKey, toNode } from "./bucket.ts";
import { objectChanges } from "./changes.ts";
import { createClient } from "./client.ts";
import { createGuard, isFolder, nameOf, pathOf } from "./keys.ts";
import { descendants, folderExists, type Item, listLevel, MAX_PAGE_SIZE } from "./listing.ts";
import { contentOf, findObject } from "./object.ts";
import { withPause } from "./pause.ts";
import { search } from "./search.ts";
import type { S3Settings } from "./settings.ts";

const MAX_DESCRIBED = 5000;

function toEntry({ key, size, updated_at }: Item): Entry {
  const names = { name: nameOf(key), path: pathOf(key) };
  return isFolder(key)
    ? { ...names, entry_type: "directory" }
    : { ...names, entry_type: "file", size, updated_at };
}

async function* ls(bucket: Bucket, request: ListRequest, call: Call): Stream<Entry> {
  const start = await locate(bucket, request.path, call);
  const after = request.after === undefined ? undefined : resumedKey(bucket, start, request.after);
  const span = { folder: start.key, after, expected: request.expected, reaches: request.reaches };
  const listing = isFolder(start.key)
    ? (request.recursive ? descendants : listLevel)(bucket.client, bucket.guard, span, call)
    : [after === undefined ? [start] : []];
  for await (const items of listing) {
    const batch: Positioned<Entry>[] = [];
    for (const item of items) {
      if (item.gap) {
        yield batch.splice(0);
        reportGap(toNode(item), request);
      } else batch.push({ value: toEntry(item), position: item.key });
    }
    yield batch;
  }
}

/** Describes a path like any file tree. For a large folder, covers only the first entries. */
async function describe(bucket: Bucket, path: string, call: Call): Promise<JsonObject> {
  const item = await locate(bucket, path, call);
  const children: Item[] = [];
  if (isFolder(item.key)) {
    const span = { folder: item.key, expected: MAX_PAGE_SIZE };
    for await (const items of listLevel(bucket.client, bucket.guard, span, call)) {
      if (children.push(...items) > MAX_DESCRIBED) break;
    }
  }
  const covered = children.slice(0, MAX_DESCRIBED).filter(({ gap }) => !gap);
  const notice = [
    children.length > MAX_DESCRIBED &&
    `Only the first ${MAX_DESCRIBED} entries are covered. Use ls to list them all.`,
    children.some(({ gap }) => gap) &&
    "Keys that cannot be addressed are omitted; ls reports them.",
  ].filter(Boolean).join(" ");
  return { ...describeNode(toNode(item), item, covered.map(toNode)), ...(notice && { notice }) };
}

function warningsOf({ base, credentials }: S3Settings): string[] {
  return [
    isUnencrypted(base) && "The endpoint is not HTTPS, so others on the network can read objects.",
    !credentials && "No credentials were found, so requests are anonymous.",
  ].filter((warning) => warning !== false);
}

export function openS3(settings: S3Settings, context: OpenContext): BuiltInProvider {
  const client = createClient(settings);
  const guard = createGuard(settings);
  const bucket: Bucket = { from: context.name, client, guard, encoding: settings.encoding };
  return {
    async status(call) {
      await folderExists(client, "", call);
      return { message: `Connected to ${context.source}`, warnings: warningsOf(settings) };
    },
    ls: (request, call) => withPause(request, call, (...args) => ls(bucket, ...args)),
    async read({ path }, call) {
      const key = guard.keyAt(path);
      const object = isFolder(key)
        ? undefined
        : await findVariant(bucket, key, (key) => findObject(client, key, call), call);
      if (!object) throw await noObject(bucket, key, call);
      const { updated_at, version } = object;
      return {
        kind: "file",
        bytes: contentOf(client, object, call),
        fallbackEncoding: settings.encoding,
        metadata: { path: pathOf(object.key), updated_at, version },
      };
    },
    search: (request, call) => withPause(request, call, (...args) => search(bucket, ...args)),
    describe: ({ path }, call) => describe(bucket, path, call),
    ...objectChanges(bucket, {
      trusted: isAws(settings.base),
      mayWrite: context.allow.includes("write"),
    }),
  };
}
