// The `context` of a search, the `depth` of a listing, and a read past the last line.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { linesAround } from "../../src/content/around.ts";
import { memorySource, utf8 } from "../../src/content/bytes.ts";
import { bridgeOf } from "../support/plain.ts";
import { allPages, makeProject } from "../support/project.ts";

const numbered = (count, mark) =>
  Array.from({ length: count }, (_, i) => `line ${i + 1}${mark(i + 1) ? " needle" : ""}`);
const many = numbered(40_000, (n) => n % 1000 === 1);
const project = makeProject({
  providers: { f: { type: "filesystem", uri: "file://./data" } },
  files: {
    "data/many.txt": many.join("\r\n"),
    "data/wide.txt": `${"x".repeat(600_000)}\nthe pin\n\n`,
    "data/utf16.txt": [0xff, 0xfe, ...[..."é\rtack\rz"].flatMap((c) => [c.charCodeAt(0), 0])],
    "data/latin.txt": [0xe9, 10, ...utf8("a nail")],
    "data/empty.txt": "",
    "data/tree/.gitignore": "out\nhidden.txt\n",
    "data/tree/a/b/c/deep.txt": "",
    "data/tree/a/b/hidden.txt": "",
    "data/tree/a/one.txt": "",
    "data/tree/out/built.txt": "",
  },
});
const from = "f";

Deno.test("linesAround returns the file's lines around any line numbers", async () => {
  const call = { signal: new AbortController().signal };
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom("", "a", "é b"), { minLength: 1, maxLength: 12 }),
      fc.array(fc.integer({ min: 1, max: 14 }), { minLength: 1, maxLength: 5 }),
      fc.nat(4),
      async (lines, numbers, radius) => {
        numbers.sort((a, b) => a - b);
        const file = { bytes: memorySource(utf8(`${lines.join("\n")}\n`)), firstLine: 1 };
        const expected = numbers.filter((n) => n <= lines.length).map((n) => {
          const first = Math.max(1, n - radius);
          return { lines: lines.slice(first - 1, n + radius), first, cut: false };
        });
        assert.deepEqual(await Array.fromAsync(linesAround(file, numbers, radius, call)), expected);
      },
    ),
    { seed: 2026, numRuns: 300 },
  );
});

Deno.test("every hit has its context, and every page fits its budget", async () => {
  await using bridge = await project.open();
  const args = { text: "needle", context: 5, fields: ["line"], max_bytes: 1500 };
  for (const provider of [from, undefined]) {
    const pages = await allPages(bridge.search, { ...args, from: provider });
    assert.ok(pages.every((page) => JSON.stringify(page).length <= 1500));
    const expected = many.flatMap((text, i) =>
      text.endsWith("needle")
        ? {
          line: i + 1,
          context: many.slice(Math.max(0, i - 5), i + 6).join("\n"),
          context_line: Math.max(1, i - 4),
        }
        : []
    );
    assert.deepEqual(pages.flatMap(({ hits }) => hits), expected);
  }
});

Deno.test("context is decoded like the search, and has a notice if it is truncated", async () => {
  await using bridge = await project.open();
  const first = async (args) => (await bridge.search({ from, limit: 1, ...args })).hits[0];
  assert.equal((await first({ text: "tack", context: 1 })).context, "é\ntack\nz");
  assert.match((await first({ text: "a nail", context: 1 })).notice, /U\+FFFD/);
  const wide = await first({ text: "the pin", context: 3 });
  assert.equal(wide.context, `${"x".repeat(1000)}…\nthe pin\n`);
  assert.match(wide.notice, /truncated/);
  const narrowed = await first({ text: "line 2001 ", context: 1000, max_bytes: 2000 });
  assert.match(narrowed.notice, /max_bytes/);
  assert.equal(narrowed.context.split("\n")[2001 - narrowed.context_line], "line 2001 needle");
  assert.ok(JSON.stringify(narrowed).length < 2000);
});

Deno.test("a hit whose file cannot be read has a notice, and a row's hit has no context", async () => {
  const hits = [{ path: "gone", line: 2, snippet: "x" }, { path: "t/1", snippet: "x" }];
  const read = () => Promise.reject(new Deno.errors.NotFound());
  await using bridge = await bridgeOf({ p: { search: () => hits, read } });
  const [gone, row] = (await bridge.search({ from: "p", text: "x", context: 2 })).hits;
  assert.match(gone.notice, /context.*(internal|io)_error/);
  assert.deepEqual(row, { from: "p", ...hits[1] });
});

Deno.test("depth lists that many levels however the path is written, and reports only their gaps", async () => {
  await using bridge = await project.open();
  for (const path of ["tree", "./tree/", "tree/a/.."]) {
    const pages = await allPages(bridge.ls, { from, path, depth: 2, limit: 2 });
    assert.deepEqual(
      pages.flatMap(({ entries }) => entries.map(({ path }) => path)),
      ["tree/.gitignore", "tree/a", "tree/a/b", "tree/a/one.txt"],
    );
    const skipped = pages.flatMap(({ skipped = [] }) => skipped.flatMap((gap) => gap.examples));
    assert.deepEqual(skipped, ["tree/out"]);
  }
  const level = (args) => bridge.ls({ from, path: "tree", ...args });
  assert.deepEqual(await level({ depth: 1, recursive: true }), await level({}));
});

Deno.test("depth also limits a provider that lists one level at a time", async () => {
  const ls = ({ path }) => [{ name: "d", path: `${path}d`, entry_type: "directory" }];
  await using bridge = await bridgeOf({ p: { ls } });
  const { entries } = await bridge.ls({ from: "p", depth: 3 });
  assert.deepEqual(entries.map(({ path }) => path), ["d", "dd", "ddd"]);
});

Deno.test("a read past the last line says how many there are", async () => {
  await using bridge = await project.open();
  const notice = async (path, lines) => (await bridge.read({ from, path, lines })).metadata.notice;
  assert.match(await notice("many.txt", "40001:"), /\b40,?000 lines/);
  assert.match(await notice("wide.txt", "4"), /\b3 lines/);
  assert.match(await notice("utf16.txt", "9:10"), /\b3 lines/);
  assert.match(await notice("empty.txt", "2"), /\b0 lines/);
  assert.equal(await notice("many.txt", "40000:50000"), undefined);
});
