// Searches the objects under a path, and names those that it cannot look into.

import { invalidCursor } from "../../contract/errors.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import { afterNames } from "../../kit/files/names.ts";
import { type Bucket, locate, reportItem, resumedKey } from "./bucket.ts";
import { isFolder, pathOf, withoutSlash } from "./keys.ts";
import { descendants, type Item, MAX_PAGE_SIZE } from "./listing.ts";
import { findFacts, findObject, type StoredObject } from "./object.ts";
import { checkPlace, type Hits, type ObjectPosition, scanObject } from "./scan.ts";

const AT_ONCE = 8;

/** By the store's code, why one object cannot be read. Bad credentials are not among them. */
const REFUSALS: [RegExp, string][] = [
  [/^AccessDenied$/, "The credentials do not have permission to read these objects."],
  [/^InvalidObjectState$/, "Archived objects must be restored first."],
  [
    /^(InvalidRequest|InvalidArgument|KMS\..*)$/,
    "The store refused these, possibly over a missing SSE-C or KMS key. Read one to see why.",
  ],
];

const NAMESAKE: Gap = {
  reason: "unsupported",
  suggestion: "An object has the same name as this folder. Search the parent folder with glob.",
};

/** Undefined for a failure that is not about this one object. */
function whyUnreadable(error: unknown): string | undefined {
  const { code, details } = Object(error);
  if (code === "conflict") return "These changed during the search. Search them again.";
  return REFUSALS.find(([pattern]) => pattern.test(details?.s3_code))?.[1];
}

/** Hits in key order, between marks of progress. A position is a key that is done, or one and a `Place`. */
export async function* search(bucket: Bucket, request: SearchRequest, call: Call): Hits {
  const { client, guard } = bucket;

  function open(key: string): Promise<StoredObject | undefined> {
    const opening = findObject(client, key, call);
    // Its failure counts only when its turn comes.
    opening.catch(() => {});
    return opening;
  }

  async function* scan(
    key: string,
    opening: ReturnType<typeof open>,
    place?: ObjectPosition,
  ): Hits {
    try {
      const object = await opening;
      if (object) yield* scanObject(bucket, object, request, call, place);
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
      const place = checkPlace(inside);
      yield* scan(after, open(after), place);
    }
  } else if (isFolder(start.key) && !isFolder(guard.keyAt(request.path))) {
    const namesake = await findFacts(client, withoutSlash(start.key), call).catch(() => undefined);
    if (namesake) reportItem({ key: namesake.key, gap: NAMESAKE }, request);
  }

  async function* list(): AsyncGenerator<Item[]> {
    if (isFolder(start.key)) {
      yield* descendants(
        client,
        guard,
        { folder: start.key, after, expected: MAX_PAGE_SIZE },
        call,
      );
    } else if (after === undefined) yield [start];
  }
  const fileOf = ({ key, gap }: Item): string | undefined =>
    gap || isFolder(key) ? undefined : pathOf(key);
  for await (const items of afterNames(list, fileOf, request, call)) {
    const wanted = new Set(
      items.filter(({ key, size, gap }) => size && !gap && request.includes(pathOf(key))),
    );
    const waiting = wanted.values();
    const opening: ReturnType<typeof open>[] = [];
    for (const item of items) {
      if (item.gap) reportItem(item, request);
      if (wanted.has(item)) {
        // Most of a scan is waiting for small objects, so the next few are fetched meanwhile.
        while (opening.length < AT_ONCE) {
          const { value: next } = waiting.next();
          if (!next) break;
          opening.push(open(next.key));
        }
        yield* scan(item.key, opening.shift()!);
      } else if (!item.gap && item === items.at(-1)) yield [{ position: item.key }];
    }
  }
}
