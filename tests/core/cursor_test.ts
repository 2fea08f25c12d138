// Encoding and decoding cursors.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { cursorsFor } from "../../src/core/paging/cursor.ts";
import { check, noise, text } from "../support/properties.ts";

Deno.test("a cursor is valid only unchanged, and only in its own scope", async () => {
  await check([fc.array(fc.oneof(text, fc.integer())), fc.nat(), noise], (position, at, junk) => {
    const cursors = cursorsFor("read", "a");
    const cursor = cursors.make(position);
    assert.deepEqual(cursors.open(cursor), position);
    assert.throws(() => cursorsFor("read", "b").open(cursor), { code: "invalid_cursor" });
    assert.throws(() => cursors.open(cursor.slice(0, 1 + at % (cursor.length - 2))), {
      code: "invalid_cursor",
    });
    if (junk) assert.throws(() => cursors.open(junk), { code: "invalid_cursor" });
  });
});
