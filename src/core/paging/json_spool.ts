// Serializes a page's items batch by batch, so that a large page is not kept in memory as objects.

import type { Page } from "./page.ts";

// Items within this fraction of the budget are certain to stay in the result. The remainder leaves
// room for the cursor, which may be longer than its row.
const SAFE_FRACTION = 1 / 3;

interface JsonSpool {
  /** For `takePage`. Moves earlier batches out of the page; they still count in its `bytes`. */
  onBatch(page: Page<unknown>, added: number, json: string): void;
  /** The batches that were moved, each as JSON items that end in a comma. */
  spooled: string[];
  /** Returns the number of items that were moved. */
  count(): number;
  /** Returns all items as JSON. `kept` holds the page's remaining values that fit the budget. */
  finish(page: Page<unknown>, kept: unknown[]): string[];
}

export function createJsonSpool(maxBytes: number): JsonSpool {
  const spooled: string[] = [];
  /** The page's remaining values as JSON items, if they are a single batch. */
  let pending = "";
  let count = 0;
  return {
    spooled,
    count: () => count,
    onBatch(page, added, json): void {
      const earlier = page.values.length - added;
      const isSafe = page.bytes! < maxBytes * SAFE_FRACTION;
      if (isSafe && earlier) {
        spooled.push(`${pending},`);
        count += earlier;
        page.values.splice(0, earlier);
        page.positions.splice(0, earlier);
      }
      pending = isSafe || !earlier ? json.slice(1, -1) : "";
    },
    finish(page, kept): string[] {
      const isWhole = pending && kept.length === page.values.length;
      return [...spooled, isWhole ? pending : JSON.stringify(kept).slice(1, -1)];
    },
  };
}
