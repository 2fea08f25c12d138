import assert from "node:assert/strict";
import { pdf, textAt } from "../../support/documents.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";

const from = "f";
const project = makeProject({
  providers: { f: { type: "filesystem", uri: "file://./d", exclude: ["SECRET.DOC"] } },
  files: {
    "d/a.py": "foo and bar",
    "d/build": "foo",
    "d/SCAN.PDF": pdf([textAt(72, 700, "foo")]),
    "d/SECRET.DOC": "foo",
    "d/src/build/b.py": "foo",
    "d/src/gen/c.py": "foo",
    "d/src/gen/keep.py": "foo",
    "d/src/d.md": "foo",
  },
});
const paths = (items) => items.map(({ path }) => path).join(" ");

Deno.test("exclude follows gitignore's rules, in search and in ls", async () => {
  await using bridge = await project.open();
  for (
    const [args, expected] of [
      [{ exclude: ["build/", "*.PDF", "gen"] }, "a.py build src/d.md"],
      [{ exclude: ["/build", "*.py", "!keep.py", "*.PDF"] }, "src/d.md src/gen/keep.py"],
      [{ exclude: ["./src/gen", "**/build"], glob: "*.py" }, "a.py"],
      [{ exclude: ["gen/c.py", "src/build"], path: "src" }, "src/d.md src/gen/keep.py"],
      [{ exclude: ["!SECRET.DOC", "src", "*.py", "build"] }, "SCAN.PDF"],
    ]
  ) {
    const pages = await allPages(bridge.search, { from, text: "foo", limit: 1, ...args });
    assert.equal(paths(pages.flatMap(({ hits }) => hits)), expected);
    const { entries } = await bridge.ls({ from, recursive: true, ...args });
    assert.equal(paths(entries.filter(({ entry_type }) => entry_type === "file")), expected);
  }
  assert.equal(
    paths((await bridge.ls({ from, path: "src", exclude: ["gen/"] })).entries),
    "src/build src/d.md",
  );
  const { next_cursor: cursor } = await bridge.ls({ from, limit: 1 });
  await rejects(bridge.ls({ from, cursor, exclude: ["src"] }), "invalid_cursor");
  await rejects(bridge.search({ text: "foo", exclude: ["*.{py,md}"] }), "invalid_value");
  await rejects(bridge.ls({ from, exclude: ["*a*a*a*a*a*a*b"] }), "limit_exceeded");
});

Deno.test("an empty result says when the glob or exclude is the cause", async () => {
  await using bridge = await project.open();
  for (
    const [args, pattern] of [
      [{ glob: "*.py,*.md" }, /matched no path.*\{\*\.py,\*\.md\}/],
      [{ glob: ".*\\.py" }, /matched no path.*not a regular expression/],
      [{ glob: "*.pdf" }, /letter case.* \*\.\[pP\]\[dD\]\[fF\]/],
      [{ glob: "Src/*.md" }, /letter case/],
      [{ glob: ".py" }, /write \*\.py/],
      // An excluded file must not be noticeable.
      [{ glob: "*.doc" }, /^The glob matched no path\.$/],
      [{ exclude: ["*"] }, /left out every path/],
    ]
  ) {
    for (const more of [{ from }, {}, { ranked: true }, { count: true }]) {
      const { hits, notice } = await bridge.search({ text: "foo bar", ...args, ...more });
      assert.deepEqual(hits, []);
      assert.match(notice, pattern);
      assert.doesNotMatch(notice, /phrase/);
    }
    assert.match((await bridge.ls({ from, recursive: true, ...args })).notice, pattern);
  }
  assert.equal(
    paths((await bridge.search({ text: "foo", glob: "*.[pP][dD][fF]" })).hits),
    "SCAN.PDF",
  );
  assert.match((await bridge.search({ text: "foo", glob: "*.{py,pdf}" })).notice, /letter case/);
  assert.deepEqual(await bridge.search({ text: "absent", glob: "*.py" }), { hits: [] });
});

Deno.test("an empty result says when the text is the likely cause", async () => {
  await using bridge = await project.open();
  const noticeOf = async (text, more) => (await bridge.search({ text, ...more })).notice;
  for (const text of ["foo|bar", "foo.*bar", "\\bfoo", "^foo", "ba[q-s]"]) {
    assert.match(await noticeOf(text), /pass regex/);
    assert.equal(await noticeOf(text, { regex: true }), undefined);
  }
  for (const text of ["foo bar", "退款需要多少天"]) {
    assert.match(await noticeOf(text), /one exact phrase.*pass ranked/);
  }
  for (const text of ["foo and", "absent", "a||b", "f(x)"]) {
    assert.equal(await noticeOf(text), undefined);
  }
  assert.equal(await noticeOf("foo bar", { ranked: true }), undefined);
});

Deno.test("the CLI shows a notice in every output format", async () => {
  const ls = ["ls", "--from", from, "--glob", "*.md"];
  const notice = "The glob matched no path. To look in subfolders too, pass recursive.";
  const { json, stderr } = await project.run(...ls);
  assert.deepEqual([json, JSON.parse(stderr)], [[], { warning: { code: "notice", notice } }]);
  assert.equal((await project.ok(...ls, "--robot")).meta.notice, notice);
  assert.ok((await project.ok(...ls, "--format", "table")).includes(notice));
  assert.match(await project.ok("search", "foo|bar", "--format", "table"), /pass regex/);
});
