// Applies the `depth` of a listing to a provider that recurses by itself.

import type { ListRequest } from "../../contract/provider.ts";
import type { Entry } from "../../contract/values.ts";
import { asStream } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";

function segments(path: string): number {
  return path.split("/").filter(Boolean).length;
}

/**
 * Returns the number of segments in the paths of the direct children. It asks the provider, because
 * the caller's path may not be normalized.
 */
async function childSegments({ provider, call }: VerbContext, path: string): Promise<number> {
  const all = { ignored: false, includes: () => true, reaches: () => true, skip: () => {} };
  const listing = await provider.ls({ ...all, path, recursive: false, expected: 1 }, call);
  for await (const batch of asStream(listing, undefined)) {
    const entry = batch.find(({ value }) => value)?.value;
    if (entry) return segments(entry.path);
  }
  return segments(path) + 1;
}

/** Returns the request's path tests, narrowed to `depth`, and a filter for the entries. */
export async function withinDepth(
  context: VerbContext,
  { path, includes, reaches }: ListRequest,
  depth: number,
): Promise<{
  bounds: Pick<ListRequest, "includes" | "reaches">;
  keep(entry: Entry): Entry | undefined;
}> {
  const maxSegments = await childSegments(context, path) + depth - 1;
  return {
    bounds: {
      includes: (path) => segments(path) <= maxSegments && includes?.(path) !== false,
      reaches: (folder) => segments(folder) < maxSegments && reaches?.(folder) !== false,
    },
    keep: (entry) => segments(entry.path) <= maxSegments ? entry : undefined,
  };
}
