// Searches the objects under a path, and reports those that cannot be read.

import { invalidCursor } from "../../contract/errors.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import { listAfterNames } from "../../kit/files/names.ts";
import { reportGap } from "../../kit/files/walk.ts";
import { type Bucket, locate, resumedKey, toNode } from "./bucket.ts";
import { isFolder, pathOf, withoutSlash } from "./keys.ts";
import { descendants, type Item, MAX_PAGE_SIZE } from "./listing.ts";
import { findObject, statObject, type StoredObject } from "./object.ts";
import { type Hits, type ObjectPosition, parsePosition, scanObject } from "./scan.ts";

type Opening = Promise<StoredObject | undefined>;

const MAX_PREFETCH = 8;

/** Suggestions for S3 error codes that affect one object. Bad credentials fail the whole search. */
const REFUSALS: [RegExp, string][] = [
  [/^AccessDenied$/, "The credentials do not have permission to read these objects."],
  [/^InvalidObjectState$/, "Archived objects must be restored first."],
  [
    /^(InvalidRequest|InvalidArgument|KMS\..*)$/,
    "The store refused these, possibly over a missing SSE-C or KMS key. Read one to see why.",
  ],
];

const NAME_CLASH: Gap = {
  reason: "unsupported",
  suggestion: "An object has the same name as this folder. Search the parent folder with glob.",
};

/**
 * Explains why an object is unreadable, or returns undefined if the error is not specific to it.
 */
function whyUnreadable(error: unknown): string | undefined {
  const { code, details } = Object(error);
  if (code === "conflict") return "These changed during the search. Search them again.";
  return REFUSALS.find(([pattern]) => pattern.test(details?.s3_code))?.[1];
}

/**
 * Yields hits in key order, and progress markers. A position is either a finished key, or a key
 * followed by an `ObjectPosition`.
 */
export async function* search(bucket: Bucket, request: SearchRequest, call: Call): Hits {
  const { client, guard } = bucket;

  function open(key: string): Opening {
    const opening = findObject(client, key, call);
    // Avoid an unhandled rejection. The error is handled when this object is scanned.
    opening.catch(() => {});
    return opening;
  }

  async function* scan(key: string, opening: Opening, resume?: ObjectPosition): Hits {
    try {
      const object = await opening;
      if (object) yield* scanObject(bucket, object, request, call, resume);
    } catch (error) {
      const suggestion = whyUnreadable(error);
      if (!suggestion) throw error;
      request.skip?.({ reason: "unreadable", suggestion, path: pathOf(key) });
    }
    yield [{ position: key }];
  }

  const start = await locate(bucket, request.path, call);
  let after: string | undefined;
  if (request.after !== undefined) {
    const [key, ...inside] = [request.after].flat();
    after = resumedKey(bucket, start, key);
    if (inside.length) {
      if (isFolder(after)) throw invalidCursor();
      const resume = parsePosition(inside);
      yield* scan(after, open(after), resume);
    }
  } else if (isFolder(start.key) && !isFolder(guard.keyAt(request.path))) {
    const clash = await statObject(client, withoutSlash(start.key), call).catch(() => undefined);
    if (clash) reportGap(toNode({ ...clash, gap: NAME_CLASH }), request);
  }

  async function* list(): AsyncGenerator<Item[]> {
    const range = { folder: start.key, after, expected: MAX_PAGE_SIZE };
    if (isFolder(start.key)) yield* descendants(client, guard, range, call);
    else if (after === undefined) yield [start];
  }
  const fileOf = ({ key, gap }: Item): string | undefined =>
    gap || isFolder(key) ? undefined : pathOf(key);
  for await (const items of listAfterNames(list, fileOf, request, call)) {
    const wanted = new Set(
      items.filter(({ key, size, gap }) => size && !gap && request.includes(pathOf(key))),
    );
    const waiting = [...wanted];
    const opening: Opening[] = [];
    for (const item of items) {
      if (item.gap) reportGap(toNode(item), request);
      if (wanted.has(item)) {
        // Prefetch the next few objects, because most of the time goes to waiting for small ones.
        opening.push(
          ...waiting.splice(0, MAX_PREFETCH - opening.length).map(({ key }) => open(key)),
        );
        yield* scan(item.key, opening.shift()!);
      } else if (!item.gap && item === items.at(-1)) yield [{ position: item.key }];
    }
  }
}
