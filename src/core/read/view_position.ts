// Marks the cursors into a text view, so that a later page continues in the same text.

import { isObject } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import type { Cursors } from "../paging/cursor.ts";

/** Increase this when the text of existing documents changes, because cursors hold byte offsets. */
const TEXT_REVISION = 2;

export function viewCursors(cursors: Cursors): Cursors {
  return { ...cursors, make: (after) => cursors.make({ $view: TEXT_REVISION, after }) };
}

export function isViewPosition(
  position: Json | undefined,
): position is { $view: Json; after: Json } {
  return isObject(position) && "$view" in position;
}

/** Returns the position inside the text. The cursors of revision 1 have no mark. */
export function openViewPosition(
  position: Json | undefined,
): { after?: Json; isOutdated: boolean } {
  if (!isViewPosition(position)) return { after: position, isOutdated: position !== undefined };
  return { after: position.after, isOutdated: position.$view !== TEXT_REVISION };
}
