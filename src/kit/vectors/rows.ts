// Reads a collection's points as rows.

import { invalidValue } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Call, ReadRequest, RowsReading, SortKey, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { pauseCheck } from "../pause.ts";
import { isEqual, matchesItems } from "../rows/conditions.ts";
import { type Sortable, sortRows } from "../rows/sort.ts";
import { pointPath } from "./paths.ts";
import type { Collection, Point, Store } from "./store.ts";

const FILTER_BATCH = 500;

/** Returns the values at a dotted key, flattening lists. A literal key containing dots wins. */
function valuesAt(value: Json | undefined, key: string): Json[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, key));
  if (!isObject(value)) return [];
  if (Object.hasOwn(value, key)) return [value[key] ?? null].flat();
  return Object.keys(value).filter((name) => key.startsWith(`${name}.`))
    .flatMap((name) => valuesAt(value[name], key.slice(name.length + 1)));
}

function valuesOf({ id, payload }: Point, key: string): Json[] {
  if (key === "id") return [id];
  return [...valuesAt({ payload }, key), ...valuesAt(payload, key)];
}

function matches(point: Point, [key, wanted]: [string, string]): boolean {
  return valuesOf(point, key).some((value) => isEqual(value, wanted));
}

function toRow({ name }: Collection, { id, payload }: Point): JsonObject {
  return { id, path: pointPath(name, id), payload };
}

async function* sortables(
  collection: Collection,
  points: Stream<Point>,
  sort: SortKey[],
): AsyncGenerator<Sortable[]> {
  const unseen = new Set(sort.map(({ column }) => column));
  let isEmpty = true;
  for await (const batch of points) {
    yield batch.map(({ value: point }) => {
      isEmpty = false;
      const cells = sort.map(({ column }) => {
        const [first] = valuesOf(point!, column);
        if (first !== undefined) unseen.delete(column);
        return first;
      });
      return { row: toRow(collection, point!), cells: [...cells, point!.id] };
    });
  }
  if (isEmpty || !unseen.size) return;
  throw invalidValue(`Cannot sort by "${[...unseen][0]}": no point has it`);
}

/**
 * Reads a collection's points as rows. Filters run client-side, because server-side filters need
 * the value's type and often an index on the key.
 */
export function readPoints(
  store: Store,
  collection: Collection,
  { after, expected, fields, where, conditions = [], sort, count }: ReadRequest,
  call: Call,
): RowsReading {
  const filtering = where.length + conditions.length > 0;
  const scan = {
    after: sort ? undefined : after,
    expected: filtering || sort || count ? FILTER_BATCH : expected,
    payloads: filtering || !!sort || (!count && (!fields || fields.includes("payload"))),
  };
  const shouldPause = pauseCheck(call);
  async function* points(): Stream<Point> {
    for await (const batch of store.scan(collection, scan, call)) {
      yield batch.filter(({ value: point }) =>
        point && where.every((filter) => matches(point, filter)) &&
        conditions.every((condition) => matchesItems(valuesOf(point, condition.column), condition))
      );
      // End a long scan with a cursor instead of a timeout, which would lose the position.
      const last = batch.at(-1);
      if (filtering && !sort && last && shouldPause()) {
        return yield [{ position: last.position }];
      }
    }
  }
  async function* rows(): Stream<JsonObject> {
    if (sort) {
      const descending = sort.map(({ descending }) => descending);
      const options = { descending, after, maxRows: expected, maxBytes: Infinity };
      return yield* sortRows(sortables(collection, points(), sort), options);
    }
    for await (const batch of points()) {
      yield batch.map(({ value, position }) =>
        value ? { value: toRow(collection, value), position } : { position }
      );
    }
  }
  const columns = ["id", "path", "payload"];
  return {
    kind: "rows",
    rows: rows(),
    columns,
    key: ["id", "path"],
    filtered: true,
    conditioned: true,
    sorted: true,
  };
}
