// Turns a provider's hits into one count for each file or table.

import { invalidCursor, unsupported } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Gap, Positioned, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { ProviderHit } from "./provider_search.ts";

export type Count = { path: string; count: number };

export interface CountRequest extends Required<Pick<SearchRequest, "skip">> {
  after?: Json;
  /** Returns the path of the file or table that a hit belongs to. */
  ownerOf(hit: ProviderHit): string;
  /** Starts the provider's search. */
  search(request: Pick<SearchRequest, "after" | "skip">): Promise<Stream<ProviderHit>>;
}

/**
 * Parses a position: the provider's own, and the count that was unfinished if the page paused. A
 * count is never returned in parts, since a part would look like the total.
 */
function parsePosition(position: Json | undefined): { after?: Json; unfinished?: Count } {
  if (position === undefined) return {};
  if (!isObject(position)) throw invalidCursor();
  const { after, path, count } = position;
  if (path === undefined) return { after };
  if (typeof path !== "string" || !Number.isSafeInteger(count)) throw invalidCursor();
  return { after, unfinished: { path, count: Number(count) } };
}

export async function* countHits(request: CountRequest): Stream<Count> {
  let { after, unfinished: current } = parsePosition(request.after);
  const finished = new Set<string>();
  // A count is complete only at the next file's first hit. Hold the gaps between them until it has
  // been yielded, because the next page resumes at its last hit and finds them again.
  const gaps: Gap[] = [];
  const reportGaps = (): void => gaps.splice(0).forEach(request.skip);
  const complete = (value: Count): Positioned<Count>[] => [{ value, position: { after } }];
  for await (const batch of await request.search({ after, skip: (gap) => gaps.push(gap) })) {
    for (const { value, position } of batch) {
      const path = value && request.ownerOf(value);
      if (value && current && path !== current.path) {
        finished.add(current.path);
        yield complete(current);
        current = undefined;
      }
      reportGaps();
      after = position;
      if (path === undefined) {
        yield [{ position: { after, path: current?.path, count: current?.count } }];
      } else if (finished.has(path)) {
        throw unsupported("Cannot count, because the provider mixes the hits of different files");
      } else (current ??= { path, count: 0 }).count++;
    }
  }
  if (current) yield complete(current);
  reportGaps();
}
