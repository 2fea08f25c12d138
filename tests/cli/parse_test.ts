// Parsing a command line.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parse } from "../../src/cli/parse.ts";
import { tokenize } from "../../src/cli/tokenize.ts";
import { check, valueOrBridgeError } from "../support/properties.ts";

Deno.test("any command line either parses or throws a BridgeError", async () => {
  const word = fc.constantFrom(
    "read",
    "ls",
    "help",
    "constructor",
    "--",
    "--from",
    "--limit",
    "--limit=x",
    "-J",
    "-x",
    "--params",
    "[",
    "--fields",
    "--__proto__",
    "--toString",
    "",
    "a",
  );
  await check(
    [fc.array(word, { maxLength: 6 })],
    (argv) => valueOrBridgeError(() => parse(tokenize(argv))),
  );
});

Deno.test("a word that starts with a dash is a flag only if it looks like one", () => {
  const parsed = (...argv) => parse(tokenize(argv));
  assert.equal(
    parsed("query", "-- top users\nSELECT 1", "-Jq").args.statement,
    "-- top users\nSELECT 1",
  );
  assert.equal(parsed("search", "--path", "-width", "--", "-handler").args.path, "-width");
  assert.equal(parsed("search", "--", "-handler").args.text, "-handler");
  assert.throws(() => parsed("search", "-width"), { code: "unknown_flag", message: /"-width"/ });
});

Deno.test("a flag takes the next word, unless it is a switch or that word is a flag", () => {
  const split = (...argv) => {
    const { flags, positionals } = tokenize(argv);
    return [flags.map(({ name, value }) => [name, value]), positionals.map(({ value }) => value)];
  };
  assert.deepEqual(split("--max-bytes", "-5", "--robot", "a"), [
    [["max_bytes", "-5"], ["robot", undefined]],
    ["a"],
  ]);
  assert.deepEqual(split("--content=a=b c", "--from", "--", "-"), [
    [["content", "a=b c"], ["from", "--"]],
    ["-"],
  ]);
  assert.deepEqual(split("--from", "--limit=5", "--", "--robot", "--"), [
    [["from", undefined], ["limit", "5"]],
    ["--robot", "--"],
  ]);
});
