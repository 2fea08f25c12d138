// Pages through a namespace, whose ids are listed first and then fetched.

import { compareText } from "../../content/order.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { Point, Scan } from "../../kit/vectors/store.ts";

export const LIST_PAGE = 100;
// Records are fetched by GET, and servers refuse a long URL.
const MAX_QUERY_LENGTH = 4000;

export interface Listing {
  list(token: string | undefined): Promise<{ ids: string[]; next?: string }>;
  /** Those of the ids that exist, in the same order. */
  fetch(ids: string[]): Promise<Point[]>;
}

/** The token of the listing's page, and the last id that was given from it. */
type Position = [token: string, id: string];

function parsePosition(after: Json = ["", ""]): Position {
  const valid = Array.isArray(after) && after.length === 2 &&
    after.every((part) => typeof part === "string");
  if (!valid) throw invalidCursor();
  return after as Position;
}

function* fetchGroups(ids: string[], most: number): Generator<string[]> {
  let group: string[] = [];
  let length = 0;
  for (const id of ids) {
    const added = `&ids=${encodeURIComponent(id)}`.length;
    if (group.length && (group.length >= most || length + added > MAX_QUERY_LENGTH)) {
      yield group;
      [group, length] = [[], 0];
    }
    group.push(id);
    length += added;
  }
  if (group.length) yield group;
}

export async function* scanIds(
  { list, fetch }: Listing,
  { after, expected, payloads }: Scan,
): Stream<Point> {
  let [token, last] = parsePosition(after);
  do {
    const page = await list(token || undefined);
    // Ids come sorted, so this finds the place even if the page has changed since.
    const ids = page.ids.filter((id) => compareText(id, last) > 0);
    for (const group of fetchGroups(ids, expected)) {
      const points = payloads ? await fetch(group) : group.map((id) => ({ id, payload: {} }));
      yield points.map((value) => ({ value, position: [token, value.id] }));
    }
    token = page.next ?? "";
  } while (token);
}
