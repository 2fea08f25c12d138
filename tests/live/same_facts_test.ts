// One report, written in five formats, gives the same facts in each or marks what was not read.

import assert from "node:assert/strict";
import { fixture } from "../support/documents.ts";
import { from, startTabs } from "../support/tabs.ts";
import { openFiles } from "../support/views.ts";

const tabs = await startTabs();

// The fixtures have the same content. LibreOffice wrote them from facts.fodt.
const REPORT = `<meta charset=utf-8><style>
  .withdrawn { text-decoration: line-through }
  table { border-collapse: collapse } td { border: 1px solid; padding: 4px 30px 4px 4px; vertical-align: top }
</style>
<h1>Trial report</h1>
<p>Grow 10<sup>6</sup> cells in H<sub>2</sub>O.
<p>It costs $4.2<sup>1</sup> million.
<p>Take 5 &micro;g daily.
<p>The fee is <span class=withdrawn>500</span> 300 euros.
<p>Country: <select><option>Spain<option selected>Portugal</select>
<p>Signed: <input type=checkbox checked>
<p>Paid: <input type=checkbox>
<h2>Doses</h2>
<table><tr><td colspan=2>Group<td>Dose
<tr><td rowspan=2>Adults<td>Morning<td>20<tr><td>Evening<td>10</table>`;

const FACTS = {
  heading: "# Trial report",
  scripts: "Grow 10^6 cells in H_2O.",
  footnote: "It costs $4.2^1 million.",
  symbol: "Take 5 µg daily.",
  struck: "The fee is ~~500~~ 300 euros.",
  choice: "Country: Portugal",
  checked: "Signed: ☑",
  unchecked: "Paid: ☐",
  section: "## Doses",
  table: "| Group | | Dose |\n| --- | --- | --- |\n| Adults | Morning | 20 |\n| | Evening | 10 |",
};

/** Checks a text against `FACTS`, apart from those that its format marks as not read. */
function assertFacts(text, unread = {}, more = []) {
  // A PDF may give the form as aligned text, in a code block.
  const lines = text.replace(/ +/g, " ").split("\n").filter((line) => line && line !== "```");
  assert.equal(lines.join("\n"), [...Object.values({ ...FACTS, ...unread }), ...more].join("\n"));
}

Deno.test("DOCX, ODT, HTML, PDF and a tab give the same facts, or mark what they cannot read", async () => {
  await using tab = await tabs.open("app.test", REPORT);
  await using files = await openFiles({
    "a.html": REPORT,
    "a.odt": fixture("facts.odt"),
    "a.docx": fixture("facts.docx"),
    "a.pdf": fixture("facts.pdf"),
    "printed.pdf": await tab.page.pdf(),
  });
  const pdfText = async (path) => (await files.text(path)).replace("<!-- page 1 -->", "");

  assertFacts(await files.text("a.html"));
  assertFacts(await files.text("a.odt"));
  // LibreOffice stores the check boxes as ActiveX objects.
  assertFacts(await files.text("a.docx"), {
    checked: "Signed: [object]",
    unchecked: "Paid: [object]",
  });
  // A PDF draws its check boxes. Only one with a form also has their values.
  const drawn = { checked: "Signed: [picture]", unchecked: "Paid: [picture]" };
  assertFacts(await pdfText("printed.pdf"), drawn);
  // LibreOffice does not record which character it drew for the Symbol font.
  assertFacts(await pdfText("a.pdf"), { ...drawn, symbol: "Take 5 \ufffdg daily." }, [
    "> Field Signed: ☑",
    "> Field Paid: ☐",
  ]);

  await using bridge = await tabs.project("app.test").open();
  const { data } = await bridge.read({ from, path: tab.path });
  // A tab never returns what is in its fields.
  assertFacts(data.content.slice(data.content.indexOf("# ")), {
    choice: "Country: [field]",
    checked: "Signed: [field]",
    unchecked: "Paid: [field]",
  });
});
