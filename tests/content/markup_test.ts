import assert from "node:assert/strict";
import { gzip } from "../support/documents.ts";
import { allPages, rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

const PAGE = `<!doctype html><title>Prices</title><style>p { color: red }</style>
<h2>Caf&eacute; <em>menu</em></h2><p class="intro">Ask <a href="/a b">our
  <b>head</b> cook</a> today.<br>Or not.<script>secret()</script>
<ol start=3><li>Tea<ul><li>green</ul><li><s>Cake</s></ol>
<table><tr><th colspan=2>Item<th>Price<tr><td rowspan=2>Tea<td>cup<td>2<tr><td>pot<td>5</table>
<pre>a
  b</pre><img alt="A pot" src="data:image/png;base64,AAAA">`;

Deno.test("an HTML page is converted to Markdown", async () => {
  await using files = await openFiles({
    "a.html": PAGE,
    "old.html": Buffer.from('<meta charset="iso-8859-1"><p>caf\xe9', "latin1"),
    "zero.html": "<ol start=0><li>a<li>b</ol>",
    "app.html": "<div id=app></div><script>draw()</script>",
  });
  assert.deepEqual((await files.text("a.html")).trim().split("\n\n"), [
    "# Prices",
    "## Café menu",
    "Ask [our head cook](/a%20b) today.\nOr not.",
    "3. Tea\n   - green\n4. ~~Cake~~",
    "| Item |  | Price |\n| --- | --- | --- |\n| Tea | cup | 2 |\n|  | pot | 5 |",
    "```\na\n  b\n```",
    "[picture: A pot]",
  ]);
  assert.equal(await files.text("zero.html"), "0. a\n1. b\n");
  assert.equal(await files.text("old.html"), "café\n");
  assert.match((await files.metadata("app.html", "text")).notice, /scripts/);
});

Deno.test("an HTML cell that spans rows keeps the other cells in their columns", async () => {
  const rows = "<tr><td>1".repeat(149);
  await using files = await openFiles({
    "long.html": `<table><tr><th>g<th>n<tr><td rowspan=150>A<td>1${rows}<tr><td>B<td>2`,
    "zero.html": "<table><tr><th>g<th>n<tr><td rowspan=0>A<td>1<tr><td>1<tbody><tr><td>B<td>2",
    "head.html": "<table><thead><tr><th rowspan=2>g<th>n<tbody><tr><td>B<td>2",
  });
  const head = "| g | n |\n| --- | --- |\n";
  const merged = (count) => `${head}| A | 1 |\n${"|  | 1 |\n".repeat(count)}| B | 2 |\n`;
  assert.equal(await files.text("long.html"), merged(149));
  assert.equal(await files.text("zero.html"), merged(1));
  assert.equal(await files.text("head.html"), `${head}| B | 2 |\n`);
});

Deno.test("an HTML page is searched in its source, then in its view for text split by markup", async () => {
  await using files = await openFiles({ "a.html": PAGE });
  const found = async (text) =>
    (await files.search({ text })).hits.map(({ line, view }) => [line, view]);
  assert.deepEqual(await found('class="intro"'), [[2, undefined]]);
  assert.deepEqual(await found("ask our head cook today"), [[5, "text"]]);
  assert.deepEqual(await found("café"), [[3, "text"]]);
});

Deno.test("a notebook's view has its cells and text outputs, without image data", async () => {
  const image = "iVBORw0KGgo".repeat(500);
  const outputs = [
    { output_type: "stream", text: ["one\n", "two\n"] },
    { output_type: "display_data", data: { "image/png": image, "text/plain": ["<Figure>"] } },
    { output_type: "error", ename: "KeyError", traceback: ["\x1b[31mKeyError\x1b[0m: 'x'"] },
  ];
  const cells = [
    { cell_type: "markdown", source: ["# Plot\n", `![x](data:image/png;base64,${image})`] },
    { cell_type: "code", source: "plot()", outputs },
  ];
  const notebook = JSON.stringify({ cells, metadata: { language_info: { name: "python" } } });
  await using files = await openFiles({ "a.ipynb": notebook, "cut.ipynb": notebook.slice(0, 99) });
  assert.deepEqual((await files.text("a.ipynb")).trim().split("\n\n"), [
    "# Plot\n![x](data:…)",
    "```python\nplot()\n```",
    "```output\none\ntwo\n```",
    "[picture: <Figure>]",
    "```output\nKeyError: 'x'\n```",
  ]);
  await rejects(files.text("cut.ipynb"), "provider_error", /damaged/);
});

Deno.test("the text view of any other text file is its complete source", async () => {
  const source = '{ "b": 1.0,\n  "2": 2 }\n';
  await using files = await openFiles({ "a.json": source, "a.bin": [0, 1, 2] });
  const { data, metadata } = await files.read({ path: "a.json", view: "text" });
  assert.deepEqual([data, metadata.partial], [{ type: "text", content: source }, undefined]);
  await rejects(files.text("a.bin"), "unsupported_operation");
  await rejects(files.rows("a.json"), "unsupported_operation");
});

Deno.test("a multi-member gzip file supports paging, lines and tail like plain text", async () => {
  const lines = Array.from({ length: 400_000 }, (_, i) => `line ${i + 1} of the café's log\n`);
  const packed = Buffer.concat([gzip(lines.slice(0, 7).join("")), gzip(lines.slice(7).join(""))]);
  await using files = await openFiles({
    "a.log.gz": packed,
    "small.gz": gzip("one\ntwo"),
    "empty.gz": gzip(""),
    "cut.gz": packed.subarray(0, 5000),
    "page.html.gz": gzip("<h1>Hi</h1>"),
  });
  const pages = await allPages(files.read, { path: "a.log.gz", view: "text" });
  assert.ok(pages.length > 2);
  assert.ok(pages.map(({ data }) => data.content).join("") === lines.join(""));
  assert.equal(await files.text("a.log.gz", { lines: "7:8" }), lines[6] + lines[7]);
  assert.equal(await files.text("a.log.gz", { tail: 2 }), lines.slice(-2).join(""));
  assert.ok(
    await files.text("a.log.gz", { tail: 399_999, max_bytes: 500 }).then((text) =>
      text.startsWith(lines[1])
    ),
  );
  assert.match(
    (await files.metadata("a.log.gz", "text", { lines: "500000:" })).notice,
    /\b400000\b/,
  );
  assert.deepEqual(
    await Promise.all(["small.gz", "empty.gz", "page.html.gz"].map((path) => files.text(path))),
    [
      "one\ntwo",
      "",
      "# Hi\n",
    ],
  );
  await rejects(files.text("cut.gz"), "provider_error", /damaged/);
});
