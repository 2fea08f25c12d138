// How a vault reads its notes' bytes, names, frontmatter and links.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { rejects } from "../../support/project.ts";
import { from, paths, vault } from "./fixture.ts";

Deno.test("obsidian text: a note with CR line ends has lines, frontmatter and sections", async () => {
  await using bridge = await vault({ "N.md": "---\rtags: [a]\r---\r# A\rone\r# B\rtwo\r" }).open();
  const { tags, headings } = await bridge.describe({ from, path: "N" });
  assert.deepEqual([tags, headings.map(({ line }) => line)], [["a"], [4, 6]]);
  const [{ line, snippet }] = (await bridge.search({ from, text: "two" })).hits;
  assert.deepEqual([line, snippet], [7, "two"]);
  assert.equal((await bridge.read({ from, path: "N#A" })).data.content, "# A\rone\r");
});

Deno.test("obsidian text: the ranked search sees what read and a regex search see", async () => {
  await using bridge = await vault({
    "Late.md": Buffer.from(`${"a\n".repeat(20_000)}caf\xe9\n`, "latin1"),
    "Nul.md": `${"a\n".repeat(20_000)}\0\ncafé\n`,
    "Wide.md": Buffer.from("\ufeffa\rcafé\r", "utf16le"),
  }, { encoding: "windows-1252" }).open();
  const found = async (regex) =>
    (await bridge.search({ from, text: "café", regex })).hits.map((h) => [h.path, h.line]).sort();
  assert.deepEqual(await found(false), [["Late.md", 20_001], ["Nul.md", 20_002], ["Wide.md", 2]]);
  assert.deepEqual(await found(true), await found(false));
  for (const [path, line] of await found(false)) {
    assert.equal((await bridge.read({ from, path, lines: `${line}` })).data.content.trim(), "café");
  }
});

Deno.test("obsidian text: an undecodable section is returned like an undecodable file", async () => {
  await using bridge = await vault({
    "N.md": Buffer.from("# A\ncaf\xe9\n# B\nplain\n", "latin1"),
    "Nul.md": "# A\n\0",
  }).open();
  const read = async (path, encoding) => (await bridge.read({ from, path, encoding })).data;
  assert.equal((await read("N#A")).type, "binary");
  assert.equal((await read("N#A", "windows-1252")).content, "# A\ncafé\n");
  assert.equal((await read("N#B")).content, "# B\nplain\n");
  await rejects(read("Nul#A"), "unsupported_operation", /NUL/);
});

Deno.test("obsidian text: a template's placeholders stay text", async () => {
  const properties = {
    created: "{{date}}",
    at: "{{date:YYYY-MM-DD}} {{time: HH}}",
    title: "On {{title}}",
    quoted: '{{date:"x"}}',
  };
  const lines = Object.entries(properties).map(([key, value]) => `${key}: ${value}\n`).join("");
  const more = 'tags: [a, {{tag}}]\nup: "[[{{title}}]]"\nmap: {a: {b: 1}}\n';
  await using bridge = await vault({ "T.md": `---\n${lines}${more}---\n` }).open();
  const { frontmatter } = await bridge.describe({ from, path: "T" });
  const rest = { tags: ["a", "{{tag}}"], up: "[[{{title}}]]", map: { a: { b: 1 } } };
  assert.deepEqual(frontmatter, { ...properties, ...rest });
});

Deno.test("obsidian text: a reference link is a link, if it is defined and used", async () => {
  const linking = [
    "[x][ref]\n\n[ref]: A.md",
    "[Ref]: <A.md#H> 'title'\n[other]: B.md\n\n![x][REF]",
    "[ref][]\r\n\r\n[ref]:\r\n  %41.md\r\n",
    "[ref]\n\n[ref]: A\n[ref]: B",
    "[x](A.md 'title')",
  ];
  const not = [
    "[ref]: A.md",
    "[A][ref]",
    "`[x][ref]`\n\n[ref]: A.md",
    "[x][ref]\n```\n[ref]: A.md\n```",
    "[^1]\n\n[^1]: A",
    "[x][ref]\n\n[ref]: https://x.test/A.md",
  ];
  const files = Object.fromEntries([...linking, ...not].map((text, i) => [`${10 + i}.md`, text]));
  await using bridge = await vault({ ...files, "A.md": "", "B.md": "" }).open();
  const backlinks = async (path) => (await bridge.describe({ from, path })).backlinks;
  assert.deepEqual(await backlinks("A"), Object.keys(files).slice(0, linking.length));
  assert.deepEqual(await backlinks("B"), []);
});

Deno.test("obsidian text: a plain space matches any Unicode space, if the name is unique", async () => {
  const shot = "d/At 9\u202fAM.md";
  await using bridge = await vault({
    [shot]: "shot",
    "From.md": "[[At 9 AM]]",
    "x\u00a0y.md": "",
    "x\u202fy.md": "",
    "p q.md": "plain",
    "d/p\u00a0q.md": "",
  }).open();
  const read = (path) => bridge.read({ from, path });
  assert.equal((await read("at 9 am")).metadata.path, shot);
  assert.equal((await read("p q")).data.content, "plain");
  await rejects(read("x y"), "provider_error/ambiguous");
  assert.deepEqual((await bridge.describe({ from, path: "d/At 9 AM.md" })).backlinks, ["From.md"]);
  assert.deepEqual(paths((await bridge.search({ from, text: '"9 AM"' })).hits), [shot, "From.md"]);
});
