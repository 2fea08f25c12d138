// Offers the names of all files to a search, ahead of the slower look into their content.

import type { Call, SearchRequest } from "../../contract/provider.ts";

const MAX_MATCHING_MS = 3000;
const MAX_HELD = 20_000;
const OFFERED_AT_ONCE = 2000;

/**
 * The batches of a listing, after all their files have been offered. A listing of ordinary size is
 * kept for that, and so fetched only once. `fileOf` gives an item's path, if it is a file.
 */
export async function* afterNames<T>(
  list: () => AsyncIterable<T[]>,
  fileOf: (item: T) => string | undefined,
  { offerNames, skip }: Pick<SearchRequest, "offerNames" | "skip">,
  { deadline }: Call,
): AsyncGenerator<T[]> {
  if (!offerNames) return yield* list();
  const due = Date.now() + Math.min(MAX_MATCHING_MS, (deadline - Date.now()) / 4);
  const batches = list()[Symbol.asyncIterator]();
  const held: T[][] = [];
  const paths: string[] = [];
  let count = 0;
  try {
    for (let more = true; more;) {
      const { done, value: batch = [] } = await batches.next();
      if ((count += batch.length) <= MAX_HELD) held.push(batch);
      for (const item of batch) {
        const path = fileOf(item);
        if (path !== undefined) paths.push(path);
      }
      const late = !done && Date.now() > due;
      if (!done && !late && paths.length < OFFERED_AT_ONCE) continue;
      const wanted = await offerNames(paths.splice(0));
      if (late && wanted) {
        const suggestion = "Ran out of time matching file names. File contents are still " +
          "searched. Use ls with glob to find a file by name.";
        skip?.({ reason: "too_large", suggestion });
      }
      more = wanted && !done && !late;
    }
    if (count > MAX_HELD) held.length = 0;
    yield* held;
    yield* count > MAX_HELD ? list() : { [Symbol.asyncIterator]: () => batches };
  } finally {
    await batches.return?.();
  }
}
