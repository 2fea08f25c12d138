// Checks the layout of the source, and which folders may import which.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => Deno.readTextFileSync(root + path);
const files = readdirSync(`${root}src`, { recursive: true }).filter((name) => name.endsWith(".ts"))
  .map((name) => `src/${name.replaceAll("\\", "/")}`);

/** What each file imports of Bridge's own, types and lazy imports included. */
const imports = new Map(files.map((file) => [
  file,
  [...read(file).matchAll(/(?:from |import\(\s*|^import )"(\.[^"]*\.ts)"/gm)]
    .map(([, specifier]) => posix.join(posix.dirname(file), specifier)),
]));
const pairs = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
const offenders = (isWrong) =>
  pairs.filter(([file, target]) => isWrong(file, target)).map((pair) => pair.join(" imports "));

/** A file may import from its own layer and from later ones. */
const layers = [
  ["src/entries/", "src/library.ts", "src/testing/"],
  ["src/cli/"],
  ["src/server/", "src/web/"],
  ["src/install/"],
  ["src/sandbox/"],
  ["src/core/"],
  ["src/config/"],
  ["src/providers/"],
  ["src/kit/"],
  ["src/runtime/"],
  ["src/content/"],
  ["src/contract/"],
];
const layerOf = (path) => layers.findIndex((places) => places.some((p) => path.startsWith(p)));

Deno.test("every file is in a layer, and imports only from that layer or lower ones", () => {
  assert.ok(pairs.length > 1000);
  assert.deepEqual(files.filter((file) => layerOf(file) < 0), []);
  assert.deepEqual(offenders((file, target) => layerOf(target) < layerOf(file)), []);
});

Deno.test("src/providers holds one folder for each provider, and none imports another", () => {
  const owner = (path) => /^src\/providers\/([^/]+)\//.exec(path)?.[1];
  const others = files.filter((file) =>
    file.startsWith("src/providers/") && !files.includes(`src/providers/${owner(file)}/mod.ts`)
  );
  assert.deepEqual(others, ["src/providers/registry.ts"]);
  assert.deepEqual(offenders((a, b) => owner(b) && owner(a) !== owner(b) && a !== others[0]), []);
});

Deno.test("only entry points know the registry", () => {
  assert.deepEqual(offenders((a, b) => b === "src/providers/registry.ts" && layerOf(a) !== 0), []);
});

Deno.test("the web code imports only the contract, and helpers that need no Deno API", () => {
  const shared = /^src\/(contract\/|content\/(hash|lines)\.ts|runtime\/slots\.ts)/;
  const inBrowser = (path) => path.startsWith("src/web/");
  assert.deepEqual(
    offenders((a, b) => inBrowser(a) && !inBrowser(b) && !shared.test(b)),
    [],
  );
});

Deno.test("no imports go round in a circle", () => {
  const done = new Set();
  const visit = (file, trail) => {
    assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(" > "));
    if (done.has(file)) return;
    for (const target of imports.get(file)) visit(target, [...trail, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
});

Deno.test("a worker's module imports only types, Node's modules and other such modules", () => {
  const workers = files.filter((file) => file.endsWith("_worker.ts"));
  assert.ok(workers.length >= 3);
  for (const file of workers) {
    assert.doesNotMatch(
      read(file),
      /^import (?!type )[^;]*"(?!node:|\.\/\w+_worker\.ts)[^"]*";|import\(/m,
      file,
    );
  }
});

Deno.test("every file opens with a line that says its job, and none is a grab-bag", () => {
  assert.deepEqual(files.filter((file) => !/^\/\/ [A-Z`]/.test(read(file))), []);
  assert.deepEqual(
    files.filter((file) => /\b(shared|common|utils?|helpers?|misc)[./]/.test(file)),
    [],
  );
});

Deno.test("mod.ts names each of its exports", () => {
  assert.doesNotMatch(read("mod.ts"), /export (type )?\*/);
});
