// Paginates the result of `describe`.

import type { DescribeArguments } from "../../contract/arguments.ts";
import { jsonSize } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { type Cursors, cursorsFor } from "../paging/cursor.ts";
import { fitToBudget } from "../paging/page.ts";

function cursorsOf({ from, path = "" }: DescribeArguments): Cursors {
  return cursorsFor("describe", from, path);
}

/** Returns the number of items that precede the requested page. */
export function startOf(args: DescribeArguments): number {
  return Number(cursorsOf(args).open(args.cursor) ?? 0);
}

/**
 * Returns one page of a structure's top-level arrays, in order. Other keys appear on every page.
 */
export function paginateStructure(
  structure: JsonObject,
  args: DescribeArguments,
  maxBytes: number,
): JsonObject {
  const [cursors, start] = [cursorsOf(args), startOf(args)];
  if (!start && jsonSize(structure) <= maxBytes) return structure;
  const lists = Object.entries(structure).filter((pair): pair is [string, Json[]] =>
    Array.isArray(pair[1])
  );
  const values = lists.flatMap(([, list]) => list).slice(start);
  const owners = lists.flatMap(([key, list]) => list.map(() => key)).slice(start);
  return fitToBudget(
    { values, positions: values.map((_, i) => start + i + 1) },
    maxBytes,
    (kept, next) => ({
      ...structure,
      ...Object.fromEntries(lists.map(([key]) => [key, kept.filter((_, i) => owners[i] === key)])),
      ...(next !== undefined && { truncated: true, next_cursor: cursors.make(next) }),
    }),
  ).answer;
}
