// Holds Bridge's path functions to Node's, since the guards of a folder rest on them.

import assert from "node:assert/strict";
import * as node from "node:path";
import { fileURLToPath } from "node:url";
import * as own from "../../src/runtime/disk/path_text.ts";
import { check, from } from "../support/properties.ts";

const path = from(..."///..ab\\ é%#?,\n", "..", "/../", "/./", "😀");

Deno.test("a path is taken apart as Node does it", () => {
  check([path], (path) => {
    for (const name of ["basename", "dirname", "extname", "isAbsolute"]) {
      assert.equal(own[name](path), node[name](path), name);
    }
    assert.equal(own.rootOf(path), node.parse(path).root);
  });
});

Deno.test("paths are joined, resolved and compared as Node does it", () => {
  check([path, path, path], (a, b, c) => {
    assert.equal(own.join(a, b, c), node.join(a, b, c));
    assert.equal(own.joinPosix(a, b), node.posix.join(a, b));
    assert.equal(own.resolve(a, b), node.resolve(a, b));
    // The second pair shares a start that may end inside a name.
    for (const pair of [[a, b], [`/${a}${b}`, `/${a}${c}`], [`/${a}`, `/${a}${c}`]]) {
      assert.equal(own.relative(...pair), node.relative(...pair));
    }
  });
});

Deno.test("a file's URL leads back to the file", () => {
  check([path], (path) => assert.equal(fileURLToPath(own.toFileUrl(path)), node.resolve(path)));
});
