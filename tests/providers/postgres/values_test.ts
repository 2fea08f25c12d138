// Postgres array literals.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseArray, toText } from "../../../src/providers/postgres/values.ts";
import { check, noise } from "../../support/properties.ts";

Deno.test("any text is read as an array without an error", async () => {
  await check([noise], (input) => assert.doesNotThrow(() => parseArray(input, ",", String)));
});

Deno.test("a Postgres array reads back as it was written", async () => {
  await check([fc.array(fc.array(fc.option(noise)))], (array) => {
    assert.deepEqual(parseArray(toText(array, { format: "array" }), ",", String), array);
  });
  assert.deepEqual(parseArray("[0:1]={(1,1),(0,0);NULL}", ";", String), ["(1,1),(0,0)", null]);
});
