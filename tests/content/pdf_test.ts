import assert from "node:assert/strict";
import { deflateSync } from "node:zlib";
import { fixture, pdf, SCAN, textAt } from "../support/documents.ts";
import { rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

Deno.test("a PDF from LibreOffice: a heading, a table, ligatures, and two columns in reading order", async () => {
  await using files = await openFiles({ "a.pdf": fixture("contract.pdf") });
  const first = await files.text("a.pdf", { part: "1" });
  assert.match(first, /^<!-- page 1 -->\n\n# Supply agreement\n/);
  assert.ok(first.includes("| Bolt | M4 | 0.10 |\n|  | M6 | 0.15 |\n| Total |  | 0.25 |"), first);
  const source = new TextDecoder().decode(fixture("contract.fodt"));
  const story = source.match(/(?<=<text:p>)The (first|second|last) [^<]+/g);
  assert.equal(
    await files.text("a.pdf", { part: "2" }),
    `<!-- page 2 -->\n\nBackground\n\n${story.join("\n\n")}\n`,
  );
  assert.partialDeepStrictEqual((await files.search({ text: "office's final" })).hits, [{
    page: 1,
  }]);
  assert.equal((await files.describe({ path: "a.pdf" })).pages, 2);
});

const LEFT = [
  "The left column starts here and goes",
  "on for a few lines, each of which is",
  "about as long as all of the others.",
];
const RIGHT = [
  "The right column is drawn between the",
  "lines of the left one, as some of the",
  "programs that write such files do it.",
];

Deno.test("columns are detected by position, regardless of drawing order or page rotation", async () => {
  const lines = LEFT.map((text, i) =>
    textAt(72, 120 + i * 12, text) + textAt(300, 120 + i * 12, RIGHT[i])
  );
  const page = lines.join("") + textAt(200, 80, "A title across both columns", 20);
  await using files = await openFiles({
    "a.pdf": pdf([page]),
    "turned.pdf": pdf([`0 1 -1 0 700 0 cm ${page}`], {
      page: "/Rotate 90 /MediaBox [-200 0 800 800]",
    }),
  });
  const expected = `<!-- page 1 -->\n\n# A title across both columns\n\n${LEFT.join(" ")}\n\n${
    RIGHT.join(" ")
  }\n`;
  assert.equal(await files.text("a.pdf"), expected);
  assert.equal(await files.text("turned.pdf"), expected);
});

Deno.test("a table's rows stay together, with cells that wrap", async () => {
  const cells = [
    [72, 100, "Fee for the late return of a"],
    [72, 112, "borrowed tool"],
    [300, 100, "12.00"],
    [72, 130, "Deposit"],
    [300, 130, "5.00"],
  ];
  await using files = await openFiles({
    "a.pdf": pdf([cells.map((cell) => textAt(...cell)).join("")]),
  });
  assert.match(
    await files.text("a.pdf"),
    /\| Fee for the late return of a borrowed tool \| 12.00 \|\n.*\n\| Deposit \| 5.00 \|/,
  );
});

Deno.test("a phrase is found across a line break, with or without its hyphen, and in a ligature", async () => {
  const lines = [
    "This agreement is for a rather long-",
    "term supply of parts, to be deliv-",
    "ered at the of\\256ce.",
  ];
  await using files = await openFiles({
    "a.pdf": pdf([lines.map((text, i) => textAt(72, 100 + i * 12, text)).join("")]),
  });
  for (const text of ["long-term supply", "be delivered at the office"]) {
    assert.equal((await files.search({ text })).hits.length, 1, text);
  }
  assert.deepEqual(await files.search({ text: "page 1" }), { hits: [] });
});

Deno.test("a scan, an unmapped font and a damaged page are reported, but a blank page is not", async () => {
  const broken = deflateSync(textAt(72, 72, "lost ".repeat(50))).fill(0xff, 2, 12);
  const font =
    "/Subtype /Type0 /BaseFont /X /Encoding /GBK-EUC-H /DescendantFonts [<< /Subtype /CIDFontType0 /BaseFont /X >>]";
  await using files = await openFiles({
    "a.pdf": pdf([textAt(72, 72, "Cover"), SCAN, SCAN + textAt(72, 700, "Stamp 12"), "", broken]),
    "font.pdf": pdf([textAt(72, 72, "\\326\\320")], { font }),
  });
  const { notice } = await files.metadata("a.pdf", "text");
  assert.match(notice, /^\D*pages 2-3\D*scan\D*page 5\D*damage\D*$/);
  assert.match(await files.text("a.pdf", { part: "2" }), /^<!-- page 2: .*scan.* -->\n$/);
  assert.equal((await files.metadata("a.pdf", "text", { part: "1" })).notice, undefined);
  assert.match((await files.metadata("font.pdf", "text")).notice, /font/);
  const { hits, skipped } = await files.search({ text: "cover" });
  assert.equal(hits.length, 1);
  assert.partialDeepStrictEqual(skipped, [{
    reason: "unsupported",
    examples: ["a.pdf", "font.pdf"],
  }]);
});

Deno.test("a form's values and comments are included", async () => {
  const page = `/Annots [<< /Subtype /Widget /FT /Tx /T (Name) /V (Acme Ltd) /Rect [0 0 9 9] >>
    << /Subtype /Text /T (Buyer) /Contents (Too late) /Rect [0 0 9 9] >>]`;
  await using files = await openFiles({ "a.pdf": pdf([textAt(72, 72, "Form")], { page }) });
  assert.deepEqual((await files.text("a.pdf")).trim().split("\n\n").slice(1).sort(), [
    "> Comment by Buyer: Too late",
    "> Field Name: Acme Ltd",
    "Form",
  ]);
});

Deno.test("a password and damage each have their own error", async () => {
  await using files = await openFiles({
    "locked.pdf": fixture("locked.pdf"),
    "cut.pdf": fixture("contract.pdf").subarray(0, 999),
  });
  await rejects(files.text("locked.pdf"), "provider_error", /password/);
  await rejects(files.text("cut.pdf"), "provider_error", /damaged/);
  assert.partialDeepStrictEqual((await files.search({ text: "fee" })).skipped, [{
    reason: "unreadable",
    count: 2,
  }]);
});
