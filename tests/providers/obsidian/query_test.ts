// The syntax of a vault's search.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BridgeError } from "../../../src/contract/errors.ts";
import { serveStdio } from "../../support/mcp.ts";
import { rejects } from "../../support/project.ts";
import { from, paths, vault } from "./fixture.ts";

const FILES = {
  "work/1.md": "apple berry #fruit/red\n",
  "work/2.md": "Apple\n# Next\ncherry\n- [ ] call Ann\n- [x] mail Bob\n",
  "home/3.md": "berry\ncherry #veg\n```\n- [ ] call code\n```\n",
  "home/apple pie.md": 'they said "hi" twice\n',
};
const [ONE, TWO, THREE, PIE] = Object.keys(FILES);

const SEARCHES = [
  ["apple OR cherry", [ONE, TWO, THREE, PIE]],
  ["apple or cherry", []],
  ["apple -berry", [TWO, PIE]],
  ["-apple", [THREE]],
  ['apple -"apple berry"', [TWO, PIE]],
  ["apple berry OR berry cherry", [ONE, THREE]],
  ["apple (berry OR cherry)", [ONE, TWO]],
  ["((apple) -(berry OR (cherry ann)))", [PIE]],
  ['("said \\"hi\\"" OR ")")', [PIE]],
  ["path:work berry", [ONE]],
  ["-path:work berry", [THREE]],
  ['path:"home/apple p"', [PIE]],
  ["file:apple", [PIE]],
  ["file:work", []],
  ["FILE:(1 OR 3)", [ONE, THREE]],
  ["content:apple", [ONE, TWO]],
  ["tag:fruit OR tag:#veg", [ONE, THREE]],
  ["berry -tag:fruit", [THREE]],
  ["match-case:Apple", [TWO]],
  ["match-case:(apple ignore-case:BERRY)", [ONE]],
  ["line:(berry apple)", [ONE]],
  ["line:(berry cherry)", []],
  ["line:(berry -cherry)", [ONE, THREE]],
  ["section:(berry cherry)", [THREE]],
  ["section:(apple cherry)", []],
  ["task:(call OR mail)", [TWO]],
  ['task-todo:""', [TWO]],
  ["task-todo:mail", []],
  ["task-done:mail", [TWO]],
];

Deno.test("obsidian search: operators mean what they do in Obsidian, in a server too", async () => {
  const project = vault(FILES);
  await using bridge = await project.open();
  await using mcp = await serveStdio(project);
  for (const [text, expected] of SEARCHES) {
    const answer = await bridge.search({ from, text });
    assert.deepEqual(paths(answer.hits).sort(), expected.toSorted(), text);
    assert.equal(answer.skipped, undefined, text);
    assert.deepEqual(await mcp.call("search", { from, text }), answer, text);
  }
});

Deno.test("obsidian search: file: and path: find attachments, and words do not", async () => {
  await using bridge = await vault({ "a/cat.png": "\0", "b/N.md": "cat" }).open();
  const byName = await bridge.search({ from, text: "file:.png" });
  assert.deepEqual([paths(byName.hits), byName.skipped], [["a/cat.png"], undefined]);
  const elsewhere = await bridge.search({ from, text: "path:b/ cat" });
  assert.deepEqual([paths(elsewhere.hits), elsewhere.skipped], [["b/N.md"], undefined]);
  const unknown = await bridge.search({ from, text: "path:a/ -dog" });
  assert.deepEqual([unknown.hits, unknown.skipped[0].examples], [[], ["a/cat.png"]]);
});

Deno.test("obsidian search: a negated word affects neither the snippet nor the score", async () => {
  await using bridge = await vault({ "N.md": "berry\napple\n" }).open();
  const hits = async (text) => (await bridge.search({ from, text })).hits;
  assert.deepEqual(await hits("apple -(berry cherry)"), await hits("apple"));
});

Deno.test("obsidian search: text that only looks like syntax is matched literally", async () => {
  const texts = [
    ...["https://x.test", "10:30", "f(x)", "-", "--force", "->", ":)", "(open", "()", "(a)b", "OR"],
    ...["[[Link]]", "[x]", "std::vec", "C:\\dir", "TODO:", "status: draft", '5"', "/usr/bin"],
  ];
  const files = Object.fromEntries(texts.map((text, i) => [`${i}.md`, `see ${text} here`]));
  await using bridge = await vault({ ...files, "none.md": "f x a b 10 30 force" }).open();
  for (const [i, text] of texts.entries()) {
    const { hits, skipped } = await bridge.search({ from, text });
    const holders = texts.flatMap((t, n) => t.includes(text) ? `${n}.md` : []);
    assert.ok(holders.includes(`${i}.md`) && holders.every((p) => paths(hits).includes(p)), text);
    assert.ok(text === "OR" || !paths(hits).includes("none.md"), text);
    assert.equal(skipped, undefined, text);
  }
  assert.equal((await bridge.search({ from, text: "(f(x) OR 10:30)" })).hits.length, 2);
});

Deno.test("obsidian search: an unsupported operator is reported, and searched as text", async () => {
  await using bridge = await vault({ "N.md": "a b key:value" }).open();
  for (
    const [text, named, found] of [
      ["block:(a b)", '"block:"', 0],
      ["a colour:red", '"colour:"', 0],
      ["key:value", '"key:"', 1],
      ["[status:draft]", '"[status:draft]"', 0],
      ["/\\d+/", '"/\\\\d+/"', 0],
      ["path: work", '"path:"', 0],
      ["a AND b", '"AND"', 0],
    ]
  ) {
    const { hits, skipped: [{ reason, suggestion }] } = await bridge.search({ from, text });
    assert.deepEqual([hits.length, reason], [found, "unsupported"], text);
    assert.ok(suggestion.includes(named), suggestion);
  }
});

Deno.test("obsidian search: any text returns a result or a user error", async () => {
  await using bridge = await vault(FILES).open();
  const unit = fc.constantFrom(...'()-" \\a/[', " OR ", "tag:", "line:", "task:", "file:", "\n");
  await fc.assert(
    fc.asyncProperty(fc.string({ unit, maxLength: 14 }), async (text) => {
      await bridge.search({ from, text }).catch((error) => {
        assert.ok(error instanceof BridgeError && error.code !== "internal_error", error.stack);
      });
    }),
    { seed: 1, numRuns: 500 },
  );
  const deep = `${"(".repeat(1100)}a${")".repeat(1100)}`;
  await rejects(bridge.search({ from, text: deep }), "limit_exceeded");
});
