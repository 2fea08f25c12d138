import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { folder, from } from "../support/folder.ts";
import { rejects } from "../support/project.ts";
import { run } from "../support/servers.ts";

const writable = (files, more) => folder(files, { allow: ["write"], ...more });
const hex = (text) => [...Buffer.from(text, "hex")];

// Each character with its bytes, written out so that the test does not rely on Bridge's encoders.
// `other` has alternative byte sequences, which survive only if the text is not re-encoded.
const ascii = (encode) =>
  Object.fromEntries([..."ab $&\\#\r\n"].map((char) => [char, encode(char)]));
const wide = (encode) => ({
  ...ascii(encode),
  ...Object.fromEntries([..."é日😀\u010a\u0a0d"].map((c) => [c, encode(c)])),
});
const narrow = (table) => ({
  ...ascii((char) => [char.charCodeAt(0)]),
  ...Object.fromEntries(Object.entries(table).map(([char, bytes]) => [char, hex(bytes)])),
});
const utf8 = wide((char) => [...Buffer.from(char)]);
const le = wide((char) => [...Buffer.from(char, "utf16le")]);
const be = wide((char) => [...Buffer.from(char, "utf16le").swap16()]);
const FORMATS = [
  { codes: utf8 },
  { codes: utf8, mark: "efbbbf" },
  { codes: utf8, encoding: "windows-1252" },
  { codes: le, mark: "fffe" },
  { codes: be, mark: "feff" },
  { codes: le, encoding: "utf-16le" },
  { codes: be, encoding: "utf-16be" },
  { codes: narrow({ é: "e9", "€": "80" }), encoding: "windows-1252" },
  { codes: narrow({ я: "ff", Ж: "c6" }), encoding: "windows-1251" },
  { codes: narrow({ я: "d1", Ж: "f6" }), encoding: "koi8-r" },
  {
    codes: narrow({ 表: "955c", ア: "8341", ｱ: "b1", "≒": "81e0" }),
    other: { "≒": "8790" },
    encoding: "shift_jis",
  },
  { codes: narrow({ 表: "c9bd", ｱ: "8eb1", 丂: "8fb0a1" }), encoding: "euc-jp" },
  { codes: narrow({ 表: "b1ed", 丂: "8140" }), encoding: "gbk" },
  {
    codes: narrow({ 表: "b1ed", "😀": "9439fc36", "€": "a2e3", "¥": "81308436" }),
    other: { "€": "80" },
    encoding: "gb18030",
  },
  { codes: narrow({ 功: "a55c", 表: "aaed" }), encoding: "big5" },
  { codes: narrow({ 한: "c7d1", 똠: "8c63" }), encoding: "euc-kr" },
];

Deno.test("edit: no byte outside a random edit changes, with any encoding, BOM and line ending", async () => {
  for (const { codes, other = {}, mark = "", encoding } of FORMATS) {
    const project = writable({}, { encoding });
    await using bridge = await project.open();
    const letters = Object.keys(codes).filter((char) => !"#\r\n".includes(char));
    const text = fc.array(fc.constantFrom(...letters, "\n"), { maxLength: 40 }).map((c) =>
      c.join("")
    );
    const first = letters.filter((char) => char > "~").join("a");
    const property = fc.asyncProperty(
      fc.tuple(text, text, text, text),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.constantFrom("once", "all", "append"),
      async ([before, inner, after, next], eol, kind) => {
        const encode = (text, table = {}) =>
          [...text.replaceAll("\n", eol)].flatMap((c) => table[c] ? hex(table[c]) : codes[c]);
        // The first line shows the file's encoding and line end.
        const [head, tail] = [encode(`${first}a\n${before}`, other), encode(after, other)];
        const old = `#${inner}#`;
        const file = (middle) =>
          Uint8Array.from([
            ...hex(mark),
            ...head,
            ...middle,
            ...tail,
            ...kind === "all" ? middle : [],
          ]);
        fc.pre(kind !== "all" || inner !== after);
        const stored = file(encode(old, other));
        Deno.writeFileSync(project.path("data/f"), stored);
        const change = kind === "append"
          ? { append: next }
          : { old, new: next, all: kind === "all" };
        await bridge.edit({ from, path: "f", ...change });
        assert.deepEqual(
          Deno.readFileSync(project.path("data/f")),
          kind === "append" ? Uint8Array.from([...stored, ...encode(next)]) : file(encode(next)),
          `${encoding} ${mark}`,
        );
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 30 });
  }
});

Deno.test("edit: git applies the diff of a random edit, with the same result", async () => {
  const project = writable({});
  await using bridge = await project.open();
  const text = (maxLength) =>
    fc.array(fc.constantFrom("a", "b\n", "c\n", "\n", "d\nd\nd\n", "X"), {
      maxLength,
      size: "max",
    })
      .map((parts) => parts.join(""));
  const changes = fc.oneof(
    fc.record({
      old: fc.constantFrom("X", "X\n", "\nX", "X\n\n"),
      new: text(4),
      all: fc.constant(true),
    }),
    fc.record({ append: text(4) }),
  );
  const property = fc.asyncProperty(text(40), changes, async (content, change) => {
    fc.pre(!change.old || content.includes(change.old));
    for (const path of ["data/f", "f"]) Deno.writeTextFileSync(project.path(path), content);
    const { diff } = await bridge.edit({ from, path: "f", ...change });
    const expected = change.old
      ? content.replaceAll(change.old, change.new)
      : content + change.append;
    Deno.writeTextFileSync(project.path("patch"), diff);
    if (diff) await run("git", ["apply", "--whitespace=nowarn", "patch"], { cwd: project.dir });
    assert.deepEqual([project.text("data/f"), project.text("f")], [expected, expected], diff);
  });
  await fc.assert(property, { seed: 12, numRuns: 150 });
});

Deno.test("edit: old must occur once, and the conflict lists the matching or nearest lines", async () => {
  const content = "x = 1\n\tconst total = price * 2;\nx = 1\naaa\n";
  const project = writable({ f: content });
  await using bridge = await project.open();
  const refused = async (old) =>
    (await rejects(bridge.edit({ from, path: "f", old, new: "" }), "conflict")).details;
  assert.deepEqual(await refused("x = 1"), { count: 2, lines: [1, 3] });
  assert.deepEqual(await refused("aa"), { count: 2, lines: [4] });
  assert.deepEqual(await refused("x = 1\n  const total = price*2;"), {
    count: 0,
    nearest: { line: 2, text: "\tconst total = price * 2;" },
  });
  assert.equal(project.text("data/f"), content);
});

Deno.test("edit: in a file with mixed line endings, each edit uses the local one", async () => {
  const project = writable({ f: "a\nb\r\nc\r\nd\ne\n" });
  await using bridge = await project.open();
  await bridge.edit({ from, path: "f", old: "b\nc", new: "B\n+\nC" });
  await bridge.edit({ from, path: "f", old: "d\ne", new: "D\nE" });
  await bridge.edit({ from, path: "f", old: "+\r\nC\r", new: "-\r\nC\r" });
  assert.equal(project.text("data/f"), "a\nB\r\n-\r\nC\r\nD\nE\n");
});

Deno.test("edit: an invalid edit is rejected, and changes nothing", async () => {
  const files = { latin: [0x6e, 0xe9], binary: "a\0", "sub/a": "a" };
  const project = writable(files, { encoding: "windows-1252" });
  await using bridge = await project.open();
  for (
    const [expected, args] of [
      ["invalid_value", { path: "latin", old: "n", new: "Иван" }],
      ["invalid_value", { path: "latin", append: "😀", dry_run: true }],
      ["invalid_value", { path: "latin", old: "", new: "x" }],
      ["invalid_value", { path: "sub/a", append: "\ud800" }],
      ["missing_required", { path: "latin", old: "n" }],
      ["argument_conflict", { path: "latin", old: "n", new: "m", append: "x" }],
      ["argument_conflict", { path: "latin", new: "m", append: "x" }],
      ["unsupported_operation", { path: "binary", append: "x" }],
      ["provider_error/not_found", { path: "none", old: "a", new: "b" }],
      ["conflict", { path: "none", append: "x", if_match: "0" }],
      ["provider_error", { path: "sub", append: "x" }],
      ["path_excluded", { path: ".env", append: "x" }],
      ["path_traversal", { path: "../x", append: "x" }],
    ]
  ) await rejects(bridge.edit({ from, ...args }), expected);
  assert.deepEqual([...Deno.readFileSync(project.path("data/latin"))], files.latin);
  assert.equal((await bridge.ls({ from, recursive: true })).entries.length, 4);

  await using unnamed = await writable(files).open();
  await rejects(
    unnamed.edit({ from, path: "latin", append: "x" }),
    "unsupported_operation",
    /encoding/,
  );
  await using readOnly = await folder(files).open();
  await rejects(readOnly.edit({ from, path: "sub/a", append: "x" }), "not_allowed");
});

Deno.test("edit: an identical replacement is unchanged, and append creates a file", async () => {
  const project = writable({ f: "same\n" });
  const edit = (...args) => project.ok("edit", ...args, "--from", from);
  const { status, diff } = await edit("f", "--old", "same", "--new", "same");
  assert.deepEqual([status, diff], ["unchanged", ""]);
  const made = await edit("new/g", "--append", "- item\n");
  assert.deepEqual([made.status, made.diff], [
    "created",
    "--- /dev/null\n+++ b/new/g\n@@ -0,0 +1,1 @@\n+- item\n",
  ]);
  assert.match(await edit("f", "--old", "same", "--new", "", "--format", "table"), /\n-same\n\+\n/);
});

Deno.test("edit: a diff over the budget is truncated, and still shows the change in a long line", async () => {
  const project = writable({
    long: `${"a".repeat(9000)}OLD${"b".repeat(9000)}\n`,
    many: "x\n".repeat(5000),
  });
  await using bridge = await project.open();
  const long = await bridge.edit({ from, path: "long", old: "OLD", new: "NEW", max_bytes: 1000 });
  assert.match(long.diff, /-…a+OLDb+…\n\+…a+NEWb+…\n/);
  const many = await bridge.edit({
    from,
    path: "many",
    old: "x",
    new: "y",
    all: true,
    max_bytes: 1000,
  });
  for (const result of [long, many]) {
    assert.ok(result.truncated && JSON.stringify(result).length <= 1000);
  }
  assert.equal(project.text("data/many"), "y\n".repeat(5000));
});

Deno.test("edit: over 64 MiB, old is refused and append works", async () => {
  const content = `${"a".repeat(1022)}\r\n`.repeat(65 * 1024);
  const project = writable({ f: content });
  await using bridge = await project.open();
  await rejects(bridge.edit({ from, path: "f", old: "b", new: "c" }), "limit_exceeded");
  const { diff } = await bridge.edit({ from, path: "f", append: "end\n" });
  assert.match(diff, /@@ -66558,3 \+66558,4 @@[^]*\n\+end\r\n$/);
  assert.ok(project.text("data/f") === `${content}end\r\n`);
});

Deno.test("edit: concurrent replacements from several processes are all applied", async () => {
  const lines = (word) =>
    Array.from({ length: 8 }, (_, i) => `${word} ${i}\n${"-".repeat(50_000)}\n`);
  const project = writable({ f: lines("old").join("") });
  await Promise.all(
    lines("").map((_, i) =>
      project.ok("edit", "f", "--from", from, "--old", `old ${i}`, "--new", `new ${i}`)
    ),
  );
  assert.ok(project.text("data/f") === lines("new").join(""));
});

Deno.test("edit: concurrent edits in one process take turns, even if one fails", async () => {
  const project = writable({ f: "" });
  await using bridge = await project.open();
  const lines = Array.from({ length: 40 }, (_, i) => `${i}\n`);
  const append = (line) => bridge.edit({ from, path: "f", append: line });
  await Promise.all([
    ...lines.slice(0, 20).map(append),
    rejects(bridge.edit({ from, path: "f", old: "absent", new: "" }), "conflict"),
    ...lines.slice(20).map(append),
  ]);
  assert.equal(project.text("data/f"), lines.join(""));
});
