// The part of the provider contract about paths outside a provider's scope.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const from = "it";

/** Formats an error as `code`, or as `code/reason` if it has a reason. */
export const kindOf = ({ code, reason }) => reason ? `${code}/${reason}` : code;

/**
 * Asserts that each verb refuses each path with exactly its error. `outside` maps each error to its
 * paths. If one verb fails differently, write the path as `{ path, <verb>: <error> }`. `verbs` maps
 * each verb to its other arguments.
 */
export async function refusesOutside(bridge, outside, verbs) {
  const [actual, expected] = [[], []];
  for (const [usual, paths] of Object.entries(outside)) {
    for (const { path, ...own } of paths.map((path) => path.path ? path : { path })) {
      for (const [verb, args] of Object.entries(verbs)) {
        const outcome = await bridge[verb]({ from, path, ...args }).then(() => "reached", kindOf);
        actual.push(`${verb} ${path}: ${outcome}`);
        expected.push(`${verb} ${path}: ${own[verb] ?? usual}`);
      }
    }
  }
  assert.ok(expected.length > 0);
  assert.deepEqual(actual, expected);
}

/** Returns a recursive snapshot of a folder, with each file's bytes and each link's target. */
export function storedIn(folder) {
  return Object.fromEntries(
    readdirSync(folder, { withFileTypes: true }).map((entry) => {
      const path = join(folder, entry.name);
      if (entry.isSymbolicLink()) return [entry.name, { link: Deno.readLinkSync(path) }];
      return [entry.name, entry.isFile() ? Deno.readFileSync(path).toBase64() : storedIn(path)];
    }),
  );
}
