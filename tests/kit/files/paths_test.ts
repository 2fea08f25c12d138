// Paths in a tree of files.

import assert from "node:assert/strict";
import { cleanPath } from "../../../src/kit/files/paths.ts";
import { check, noise, valueOrBridgeError } from "../../support/properties.ts";

Deno.test("cleanPath returns a path inside the root, or throws a BridgeError", async () => {
  await check([noise], (input) => {
    valueOrBridgeError(() => assert.ok(!cleanPath(input).split("/").includes("..")));
  });
});
