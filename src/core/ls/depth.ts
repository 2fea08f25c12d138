// Keeps a provider that descends by itself to the `depth` of a listing.

import type { ListRequest } from "../../contract/provider.ts";
import type { Entry } from "../../contract/values.ts";
import { asStream } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";

function segments(path: string): number {
  return path.split("/").filter(Boolean).length;
}

/** How many segments the paths of the first level have. The caller's spelling of it may not tell. */
async function firstLevel({ provider, call }: VerbContext, path: string): Promise<number> {
  const all = { ignored: false, includes: () => true, reaches: () => true, skip: () => {} };
  const listing = await provider.ls({ ...all, path, recursive: false, expected: 1 }, call);
  for await (const batch of asStream(listing, undefined)) {
    const entry = batch.find(({ value }) => value)?.value;
    if (entry) return segments(entry.path);
  }
  return segments(path) + 1;
}

export async function withinDepth(
  context: VerbContext,
  { path, includes, reaches }: ListRequest,
  depth: number,
): Promise<{
  bounds: Pick<ListRequest, "includes" | "reaches">;
  keep(entry: Entry): Entry | undefined;
}> {
  const most = await firstLevel(context, path) + depth - 1;
  return {
    bounds: {
      includes: (path) => segments(path) <= most && includes?.(path) !== false,
      reaches: (folder) => segments(folder) < most && reaches?.(folder) !== false,
    },
    keep: (entry) => segments(entry.path) <= most ? entry : undefined,
  };
}
