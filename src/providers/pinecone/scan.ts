// Pages through a namespace by listing ids and then fetching their points.

import { compareText } from "../../content/order.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { Point, Scan } from "../../kit/vectors/store.ts";

export const PAGE_SIZE = 100;
// Records are fetched with GET, and servers reject long URLs.
const MAX_QUERY_LENGTH = 4000;

export interface IdListing {
  list(token: string | undefined): Promise<{ ids: string[]; next?: string }>;
  /** Fetches the points that exist, in the order of `ids`. */
  fetch(ids: string[]): Promise<Point[]>;
}

/** A page token, and the last id returned from that page. */
type Position = [token: string, id: string];

function parsePosition(after: Json = ["", ""]): Position {
  const valid = Array.isArray(after) && after.length === 2 &&
    after.every((part) => typeof part === "string");
  if (!valid) throw invalidCursor();
  return after as Position;
}

function* fetchGroups(ids: string[], maxIds: number): Generator<string[]> {
  let group: string[] = [];
  let length = 0;
  for (const id of ids) {
    const added = `&ids=${encodeURIComponent(id)}`.length;
    if (group.length && (group.length >= maxIds || length + added > MAX_QUERY_LENGTH)) {
      yield group;
      [group, length] = [[], 0];
    }
    group.push(id);
    length += added;
  }
  if (group.length) yield group;
}

export async function* scanIds(
  { list, fetch }: IdListing,
  { after, expected, payloads }: Scan,
): Stream<Point> {
  let [token, last] = parsePosition(after);
  do {
    const page = await list(token || undefined);
    // Ids are sorted, so this resumes correctly even if the page has changed.
    const ids = page.ids.filter((id) => compareText(id, last) > 0);
    for (const group of fetchGroups(ids, expected)) {
      const points = payloads ? await fetch(group) : group.map((id) => ({ id, payload: {} }));
      yield points.map((value) => ({ value, position: [token, value.id] }));
    }
    token = page.next ?? "";
  } while (token);
}
