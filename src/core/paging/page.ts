// Takes one page from a stream, and fits it to the budget.

import { byteLength, jsonSize } from "../../contract/json.ts";
import type { Positioned, Stream } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";

/** The first items of a stream. */
export interface Page<T> {
  values: T[];
  positions: Json[];
  /** The size of `values` as JSON, if it is known. */
  bytes?: number;
  /** Where to continue after all these values; undefined if the stream has ended. */
  next?: Json;
  /** Whether the stream itself asked to stop at `next`. */
  paused?: boolean;
}

interface PageBounds {
  limit: number;
  maxBytes: number;
  /** The position at which the stream started. */
  after?: Json;
}

/** Converts an array to a stream whose positions are item counts. A stream is returned as is. */
export function asStream<T>(items: T[] | Stream<T>, after: Json | undefined): Stream<T> {
  if (!Array.isArray(items)) return items;
  const start = Number(after ?? 0);
  return (async function* (): Stream<T> {
    yield items.slice(start).map((value, i) => ({ value, position: start + i + 1 }));
  })();
}

/** Maps each value, and drops those for which `change` returns undefined. */
export async function* mapStream<T, U>(
  stream: Stream<T>,
  change: (value: T) => U | undefined,
): Stream<U> {
  for await (const batch of stream) {
    const kept: Positioned<U>[] = [];
    for (const { value, position } of batch) {
      const changed = value === undefined ? undefined : change(value);
      if (value === undefined || changed !== undefined) kept.push({ value: changed, position });
    }
    yield kept;
  }
}

/**
 * Pulls items until the limit or the budget is reached. It looks one item ahead, so that a cursor
 * never leads to an empty page.
 *
 * @param onBatch called after items were added, with their number and their JSON array.
 */
export async function takePage<T>(
  stream: Stream<T>,
  bounds: PageBounds,
  signal: AbortSignal,
  onBatch?: (page: Page<T>, added: number, json: string) => void,
): Promise<Page<T>> {
  const page = { values: [] as T[], positions: [] as Json[], bytes: 1 };
  let count = 0;
  for await (const batch of stream) {
    signal.throwIfAborted();
    const before = page.values.length;
    let next: Json | undefined;
    let paused = false;
    for (const { value, position } of batch) {
      const full = count >= bounds.limit || (before > 0 && page.bytes > bounds.maxBytes);
      if (value === undefined || full) {
        paused = value === undefined;
        next = paused ? position : page.positions.at(-1) ?? bounds.after ?? null;
        break;
      }
      count++;
      page.values.push(value);
      page.positions.push(position);
    }
    if (page.values.length > before) {
      // Measuring a whole batch is much faster than measuring each item. `fitToBudget` drops any
      // excess later.
      const json = JSON.stringify(page.values.slice(before));
      page.bytes += byteLength(json) - 1;
      onBatch?.(page, page.values.length - before, json);
    }
    if (next !== undefined) return { ...page, next, paused };
  }
  return page;
}

/**
 * Returns the `kept` argument for `skippedWithin`: `Infinity` if a result with that many values
 * covers everything that was read from the stream, and otherwise `kept` itself.
 */
export function coveredItems({ values, next, paused }: Page<unknown>, kept: number): number {
  return kept === values.length && (next === undefined || paused) ? Infinity : kept;
}

/**
 * Builds a result with as many of the page's values as fit in `maxBytes`. It always includes at
 * least one, so that the caller makes progress.
 *
 * @param build receives the values, the position to resume from if there is more, and the number of
 * values. It is also called with an empty array, to measure the rest of the result.
 */
export function fitToBudget<T, Answer>(
  { values, positions, next, bytes: known }: Page<T>,
  maxBytes: number,
  build: (values: T[], next: Json | undefined, count: number) => Answer,
): { answer: Answer; fits: boolean } {
  let count = values.length;
  let bytes = (known ?? jsonSize(values)) - 2;
  const nextAfter = (): Json | undefined => count === values.length ? next : positions[count - 1];
  const fits = (): boolean =>
    bytes <= maxBytes && bytes + jsonSize(build([], nextAfter(), count)) <= maxBytes;
  while (count > 1 && !fits()) bytes -= jsonSize(values[--count]) + 1;
  return { answer: build(values.slice(0, count), nextAfter(), count), fits: fits() };
}
