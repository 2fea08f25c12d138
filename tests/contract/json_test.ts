// Exact JSON.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { exactNumber, parseExact, plainNumbers } from "../../src/contract/json.ts";
import { check } from "../support/properties.ts";

Deno.test("any JSON number keeps its digits", async () => {
  const number = fc.stringMatching(
    /^-?(0|[1-9][019]{0,22})(\.[019]{1,22})?([eE][-+]?[0-9]{1,3})?$/,
  );
  await check(
    [number],
    (digits) => assert.equal(JSON.stringify(parseExact(`[${digits}]`)), `[${digits}]`),
  );
  assert.equal(
    JSON.stringify(plainNumbers(parseExact("[19.90,1e2,9007199254740993,1e400,1e-400,0.0]"))),
    "[19.9,100,9007199254740993,1e400,1e-400,0]",
  );
});

Deno.test("a cell is a plain number only if a double preserves its digits", () => {
  const verify = (digits) => {
    const value = exactNumber(digits);
    assert.equal(JSON.stringify(value), digits);
    assert.equal(typeof value === "number", String(Number(digits)) === digits, digits);
  };
  check([fc.stringMatching(/^-?(0|[1-9][0-9]{0,10})(\.[0-9]{1,8})?$/)], verify);
  ["-0", "0", "-0.0", "0.000001", "0.0000001", "999999999.999999", "1.10"].forEach(verify);
});
