import assert from "node:assert/strict";
import { fixture, pdf, textAt } from "../../support/documents.ts";
import { allPages } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const section = (title) => textAt(72, 100, title, 20) + textAt(72, 130, "Some longer body text");

Deno.test("describe lists a document's headings, and each line reads back", async () => {
  const report = [{ level: 1, text: "Trial report" }, { level: 2, text: "Doses" }];
  const cases = {
    "a.docx": [fixture("facts.docx"), report],
    "a.odt": [fixture("facts.odt"), report],
    "a.html": ["<h1>Trial <a href=x>report</a></h1><pre># code</pre><h2>Doses", report],
    "a.md": ["---\n# key\n---\n# Trial report\n```\n# code\n```\nDoses\n---\n", report],
    "a.pdf": [pdf([section("First"), "", section("Second")]), [
      { level: 1, text: "First", page: 1 },
      { level: 1, text: "Second", page: 3 },
    ]],
  };
  await using files = await openFiles(
    Object.fromEntries(Object.entries(cases).map(([path, [content]]) => [path, content])),
  );
  for (const [path, [, expected]] of Object.entries(cases)) {
    const { outline } = await files.describe({ path });
    assert.deepEqual(outline.map(({ line: _, ...rest }) => rest), expected, path);
    for (const { line, text } of outline) {
      assert.ok((await files.text(path, { lines: `${line}` })).includes(text.split(" ")[0]), path);
    }
  }
});

Deno.test("a long outline comes in pages", async () => {
  const titles = Array.from({ length: 300 }, (_, i) => `Clause ${i}`);
  await using files = await openFiles({ "a.html": titles.map((t) => `<h2>${t}</h2>`).join("") });
  const pages = await allPages(files.describe, { path: "a.html", max_bytes: 4000 });
  assert.ok(pages.length > 1);
  assert.deepEqual(pages.flatMap(({ outline }) => outline.map(({ text }) => text)), titles);
});
