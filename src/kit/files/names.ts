// Matches file names against a search before the slower scan of their contents.

import type { Call, SearchRequest } from "../../contract/provider.ts";

const MAX_MATCHING_MS = 3000;
const MAX_BUFFERED_ITEMS = 20_000;
const NAMES_PER_OFFER = 2000;

/**
 * Passes every file's path to `offerNames`, then yields the listing's batches. The listing is
 * buffered so that it is fetched only once, unless it is very large. `fileOf` returns an item's
 * path, or undefined if it is not a file.
 */
export async function* listAfterNames<T>(
  list: () => AsyncIterable<T[]>,
  fileOf: (item: T) => string | undefined,
  { offerNames, skip }: Pick<SearchRequest, "offerNames" | "skip">,
  { deadline }: Call,
): AsyncGenerator<T[]> {
  if (!offerNames) return yield* list();
  const due = Date.now() + Math.min(MAX_MATCHING_MS, (deadline - Date.now()) / 4);
  const batches = list()[Symbol.asyncIterator]();
  const buffered: T[][] = [];
  const paths: string[] = [];
  let count = 0;
  try {
    for (let more = true; more;) {
      const { done, value: batch = [] } = await batches.next();
      if ((count += batch.length) <= MAX_BUFFERED_ITEMS) buffered.push(batch);
      for (const item of batch) {
        const path = fileOf(item);
        if (path !== undefined) paths.push(path);
      }
      const late = !done && Date.now() > due;
      if (!done && !late && paths.length < NAMES_PER_OFFER) continue;
      const wanted = await offerNames(paths.splice(0));
      if (late && wanted) {
        const suggestion = "Ran out of time matching file names. File contents are still " +
          "searched. Use ls with glob to find a file by name.";
        skip?.({ reason: "too_large", suggestion });
      }
      more = wanted && !done && !late;
    }
    if (count > MAX_BUFFERED_ITEMS) buffered.length = 0;
    yield* buffered;
    yield* count > MAX_BUFFERED_ITEMS ? list() : { [Symbol.asyncIterator]: () => batches };
  } finally {
    await batches.return?.();
  }
}
