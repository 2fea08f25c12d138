import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { folder, from, paths } from "../support/folder.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";
import { run } from "../support/servers.ts";

const gaps = ({ skipped = [] }) =>
  skipped.map(({ reason, count, examples }) => `${count} ${reason}: ${examples}`);
const places = ({ hits }) => hits.map(({ path, line }) => `${path}:${line}`);

Deno.test("search: ignored files are reported, and an explicit path is searched anyway", async () => {
  const project = folder({
    ".gitignore": "scripts/*\n!scripts/keep\n*.log\n.env\n",
    ".env": "x1",
    "scripts/keep": "x1",
    "scripts/run.sh": "x1",
    "src/a.log": "x1",
    "venv/.gitignore": "*",
    "venv/lib/a.py": "x1",
  });
  await using bridge = await project.open();
  const search = (more) => bridge.search({ from, text: "x1", ...more });
  const all = await search();
  assert.deepEqual([places(all), gaps(all)], [["scripts/keep:1"], [
    "4 ignored: scripts/run.sh,src/a.log,venv/.gitignore",
  ]]);
  assert.deepEqual(gaps(await search({ glob: "*.sh" })), ["2 ignored: scripts/run.sh,venv/lib"]);
  assert.deepEqual(gaps(await search({ glob: "scripts/*" })), ["1 ignored: scripts/run.sh"]);
  assert.deepEqual(
    await search({ path: "scripts" }),
    await search({ path: "scripts", ignored: true }),
  );
  assert.deepEqual(places(await search({ path: "scripts" })), [
    "scripts/keep:1",
    "scripts/run.sh:1",
  ]);
  assert.deepEqual(places(await search({ path: "venv" })), ["venv/lib/a.py:1"]);
  assert.deepEqual(places(await search({ path: "src/a.log" })), ["src/a.log:1"]);
  const past = await search({ ignored: true });
  assert.deepEqual([past.hits.length, past.skipped], [4, undefined]);
  assert.match(
    await project.ok("search", "x1", "--from", from, "--format", "table"),
    /\n.*\bfiles: 4 ignored \(scripts\/run.sh, .*, …\)\. .*\bignored\b/,
  );
});

Deno.test("ls: skipped entries are reported in every output mode", async () => {
  const project = folder({ ".gitignore": "*.log\n", "a.log": "", "b/c.txt": "" });
  await run("mkfifo", [project.path("data/pipe")]);
  Deno.symlinkSync("b", project.path("data/linked"));
  const ls = ["ls", "--from", from, "--recursive"];
  const expected = ["1 ignored: a.log", "2 unsupported: linked,pipe"];
  assert.deepEqual(gaps(JSON.parse((await project.run(...ls)).stderr).warning), expected);
  assert.deepEqual(gaps((await project.ok(...ls, "--robot")).meta), expected);
  assert.ok(paths(await project.ok(...ls, "--ignored")).includes("a.log"));
  await using bridge = await project.open();
  for (const sort of ["name", "updated"]) {
    const pages = await allPages(bridge.ls, { from, recursive: true, limit: 1, sort });
    const examples = pages.flatMap(({ skipped = [] }) => skipped.flatMap((s) => s.examples));
    assert.deepEqual(examples.sort(), ["a.log", "linked", "pipe"]);
  }
});

Deno.test("search: undecodable text is reported, however many files there are", async () => {
  const filler = Array.from({ length: 600 }, (_, i) => [`a${i}.txt`, "nothing"]);
  const project = folder({
    ...Object.fromEntries(filler),
    "gbk.txt": Buffer.from("d6d0cec420616263", "hex"),
    "nul.c": "int main() { return '\0'; }",
    "wide.txt": Buffer.from("int main()", "utf16le"),
  });
  await using bridge = await project.open();
  assert.deepEqual(gaps(await bridge.search({ from, text: "main" })), [
    "1 binary: nul.c",
    "1 encoding: wide.txt",
  ]);
  assert.deepEqual(gaps(await bridge.search({ from, text: "中文" })), [
    "2 encoding: gbk.txt,wide.txt",
    "1 binary: nul.c",
  ]);
  assert.deepEqual(places(await bridge.search({ from, text: "abc" })), ["gbk.txt:1"]);
});

Deno.test("search: it decodes as read does, even if the first non-ASCII byte is late", async () => {
  const late = (lines) => Buffer.from(`${"1234567\n".repeat(lines)}caf\xe9\n`, "latin1");
  const project = folder({ a: late(5000), b: late(90_000) }, { encoding: "windows-1252" });
  await using bridge = await project.open();
  const found = await bridge.search({ from, text: "café" });
  assert.deepEqual([places(found), found.skipped], [["a:5001", "b:90001"], undefined]);
  for (const { path, line } of found.hits) {
    assert.equal((await bridge.read({ from, path, lines: `${line}` })).data.content, "café\n");
  }
});

Deno.test("search: the first page lists up to 20 files whose names match", async () => {
  const reports = Array.from({ length: 25 }, (_, i) => [`z/Report ${i + 10}.pdf`, "\0"]);
  const project = folder({ a: "report\nreport\n", "report/x": "", ...Object.fromEntries(reports) });
  await using bridge = await project.open();
  const expected = reports.slice(0, 20).map(([path]) => ({ from, path }));
  for (const args of [{ from }, {}, { regex: true }]) {
    const [first, ...rest] = await allPages(bridge.search, { text: "report", limit: 1, ...args });
    assert.deepEqual([first.names, rest.map(({ names }) => names)], [expected, [undefined]]);
  }
  const more = (await bridge.search({ text: "report" })).skipped.at(-1);
  assert.equal(more.reason, "too_large");
  assert.match(more.suggestion, /\bls\b.*\bglob\b/);
  assert.equal((await bridge.search({ text: "report", glob: "*.md" })).names, undefined);
  const small = await bridge.search({ text: "report", max_bytes: 700 });
  assert.ok(small.names.length > 1 && JSON.stringify(small).length <= 700);
});

Deno.test("search: a line break or grep's word boundary is reported as unsupported", async () => {
  await using bridge = await folder({ a: "one\ntwo\n" }).open();
  for (
    const args of [{ text: "one\ntwo" }, { text: "in no\nfile" }, {
      text: String.raw`one\ntwo`,
      regex: true,
    }, {
      text: String.raw`\<one\>`,
      regex: true,
    }]
  ) {
    assert.deepEqual(gaps(await bridge.search({ from, ...args })), ["1 unsupported: "]);
  }
  assert.deepEqual(
    gaps(await bridge.search({ from, text: String.raw`o[^\n]\\n`, regex: true })),
    [],
  );
});

Deno.test("search: regex classes are Unicode-aware, and other dialects' syntax works or is rejected", async () => {
  const lines = [
    "un café noir",
    "cafés",
    "Müller",
    "a-b.c",
    "[x]",
    "123",
    "_",
    "f{",
    "Zoe\u0308 e",
  ];
  await using bridge = await folder({ f: lines.join("\n") }).open();
  const search = (text) => bridge.search({ from, text, regex: true });
  for (
    const [text, ...expected] of [
      [String.raw`\bcafé\b`, "un café noir"],
      [String.raw`caf\b`],
      [String.raw`é\Bs`, "cafés"],
      [String.raw`M\w+ller`, "Müller"],
      [String.raw`M\Wller`],
      [String.raw`^[\w-.]{5}$`, "cafés", "a-b.c"],
      [String.raw`^[^\W\d_]+$`, "cafés", "Müller"],
      [String.raw`^[\W_]$`, "_"],
      ["^(?-i:[[:upper:]])", "Müller", "Zoe\u0308 e"],
      ["^[[:digit:][:punct:]]+$", "123", "_"],
      [String.raw`\p{L}\-\p{L}`, "a-b.c"],
      [String.raw`\A123\z`, "123"],
      [String.raw`\[[^]]+]`, "[x]"],
      ["[]{]", "[x]", "f{"],
      ["f{", "f{"],
      [String.raw`\bZoë\b`, "Zoe\u0308 e"],
      [String.raw`(?<c>l)\k<c>`, "Müller"],
    ]
  ) assert.deepEqual((await search(text)).hits.map(({ snippet }) => snippet), expected, text);
  for (const text of ["[:upper:]", "[[:nope:]]", String.raw`\h`, String.raw`\pL`, "a{,2}", "("]) {
    await rejects(search(text), "invalid_value");
  }
});

Deno.test("glob: a / implies recursion, and only glob characters are special", async () => {
  const names = [
    "src/a.ts",
    "src/deep/b.ts",
    "report (1).txt",
    "report 1.txt",
    "a|b",
    "😀.md",
    "c++.h",
    "a",
    '"q"',
  ];
  const slow = "a".repeat(60);
  await using bridge = await folder(Object.fromEntries([...names, slow].map((n) => [n, ""])))
    .open();
  for (
    const [glob, ...expected] of [
      ["src/*.ts", "src/a.ts"],
      ["./*/deep/*", "src/deep/b.ts"],
      ["report (1)*", "report (1).txt"],
      ["(a+)+b"],
      ["a|b", "a|b"],
      ["src/deep/", "src/deep", "src/deep/b.ts"],
      ["?.md", "😀.md"],
      ["[😁😀].md", "😀.md"],
      ["[😁].md"],
      ["c++.{h,c}", "c++.h"],
      ['"q"', '"q"'],
      ["*[(]*", "report (1).txt"],
    ]
  ) assert.deepEqual(paths((await bridge.ls({ from, glob })).entries), expected, glob);
  for (const glob of ["{a,a}".repeat(40), "{*,*}".repeat(7)]) {
    await rejects(bridge.ls({ from, glob }), "limit_exceeded");
  }
});

Deno.test("paths: a plain space finds U+202F, if there is only one such file", async () => {
  const shot = "Screenshot at 9.41.00\u202fAM.txt";
  await using bridge = await folder({ [shot]: "shot", "a\u202fb": "1", "a\u00a0b": "2" }).open();
  const typed = shot.replace("\u202f", " ");
  assert.equal((await bridge.read({ from, path: typed })).data.content, "shot");
  assert.deepEqual(paths((await bridge.ls({ from, glob: "*00 AM*" })).entries), [shot]);
  assert.deepEqual(paths((await bridge.search({ from, text: "00 AM" })).names), [shot]);
  await rejects(bridge.read({ from, path: "a b" }), "provider_error/not_found");
});

Deno.test("lines: CR ends them in a file that has no line feed", async () => {
  const text = "one\rtwo\rthree\r";
  const files = { mac: text, wide: Buffer.from(`\ufeff${text}`, "utf16le"), log: "1%\rtwo\nend\n" };
  await using bridge = await folder(files).open();
  assert.deepEqual(places(await bridge.search({ from, text: "two" })), [
    "log:1",
    "mac:2",
    "wide:2",
  ]);
  for (const path of ["mac", "wide"]) {
    assert.equal((await bridge.read({ from, path, lines: "2" })).data.content, "two\r");
    assert.equal((await bridge.read({ from, path, tail: 1 })).data.content, "three\r");
  }
});

Deno.test("read: for short text in an unknown encoding, the notice lists candidates", async () => {
  const csv = [...Buffer.from("id,name\n1,"), 0xc8, 0xe2, 0xe0, 0xed, 10];
  await using bridge = await folder({ csv }).open();
  const { notice } = (await bridge.read({ from, path: "csv" })).metadata;
  assert.match(notice, /windows-1252\W+Èâàí\W+windows-1251\W+Иван/);
});

Deno.test("cache: a cached result has its age, and a relative since is never cached", async () => {
  const project = folder({ a: "" });
  await using mcp = await serveStdio(project);
  const ages = async (args) => {
    const ask = async () => typeof (await mcp.call("ls", { from, ...args })).cached_age_s;
    return [await ask(), await ask()];
  };
  assert.deepEqual(await ages({}), ["undefined", "number"]);
  assert.deepEqual(await ages({ since: "2020-01-01" }), ["undefined", "number"]);
  assert.deepEqual(await ages({ since: "2s" }), ["undefined", "undefined"]);
});

Deno.test("errors: a path that looks like a permission error is not reported as one", async () => {
  const project = folder({}, { allow: ["write"] });
  const path = `Requires net access to "x", ${"y".repeat(300)}`;
  await project.fails("io_error", "write", path, "--from", from, "--content", "");
});

Deno.test("ls: sorting by time returns every entry, even if fields leaves them empty", async () => {
  const files = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`${i}/a`, ""]));
  await using bridge = await folder(files).open();
  const pages = await allPages(bridge.ls, {
    from,
    sort: "updated",
    fields: ["size"],
    max_bytes: 800,
  });
  assert.equal(pages.flatMap(({ entries }) => entries).length, 200);
});

Deno.test("search: each provider counts its own omitted names", async () => {
  const files = Object.fromEntries(Array.from({ length: 15 }, (_, i) => [`data/name${i}`, ""]));
  const entry = { type: "filesystem", uri: "file://./data" };
  await using bridge = await makeProject({ providers: { a: entry, b: entry }, files }).open();
  const { names, skipped } = await bridge.search({ text: "name" });
  for (const provider of ["a", "b"]) {
    const own = (items) => items.filter((item) => item.from === provider);
    assert.equal(own(names).length + (own(skipped)[0]?.count ?? 0), 15);
  }
});
