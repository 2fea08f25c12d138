import assert from "node:assert/strict";
import { docx, fixture, office, paragraph, relations, run, xlsx } from "../support/documents.ts";
import { rejects } from "../support/project.ts";
import { openFiles } from "../support/views.ts";

Deno.test("a Word document from LibreOffice: whole words, accepted changes, merged cells and notes", async () => {
  await using files = await openFiles({ "a.docx": fixture("contract.docx") });
  const { data, metadata } = await files.read({ path: "a.docx", view: "text" });
  const [before, after] = data.content.split(/\n\nBackground[^]*at all\.\n\n/);
  assert.equal(
    before,
    `# Supply agreement

The supplier delivers within thirty days.[^2]

See [the terms](https://example.com/terms) for the office's final fee.[^comment0]

1. Payment
   (a) by transfer
   (b) in euros
2. Returns

| Item | Size | Price |
| --- | --- | --- |
| Bolt | M4 | 0.10 |
|  | M6 | 0.15 |
| Total |  | 0.25 |`,
  );
  assert.equal(after, "[^2]: Holidays do not count.\n\n[^comment0]: Buyer: Is this fixed?\n");
  assert.partialDeepStrictEqual(metadata, {
    view: "text",
    partial: true,
    content_type: "text/markdown",
    size: fixture("contract.docx").length,
  });
  assert.match(metadata.notice, /^[^.]*tracked changes[^.]*accepted[^.]*\.$/i);
});

Deno.test("a Word document's text boxes, headers and fields appear once, and omissions are reported", async () => {
  const box = `<w:txbxContent>${paragraph("In a box")}</w:txbxContent>`;
  const body = [
    `<w:p>${run("Area: ")}<m:oMath><m:r><m:t>x2</m:t></m:r></m:oMath></w:p>`,
    `<w:p><w:r><mc:AlternateContent><mc:Choice><w:drawing>${box}</w:drawing></mc:Choice>` +
    `<mc:Fallback><w:pict>${box}</w:pict></mc:Fallback></mc:AlternateContent></w:r></w:p>`,
    `<w:p><w:pPr><w:rPr><w:del/></w:rPr></w:pPr>${run("Joined ")}</w:p>${paragraph("up")}`,
    `<w:p><w:r><w:instrText>DATE</w:instrText></w:r><w:moveFrom>${run("old place")}</w:moveFrom>${
      run("today")
    }</w:p>`,
    `<w:sdt><w:sdtContent><w:p><w:r><w:rPr><w:strike/></w:rPr><w:t>void</w:t></w:r></w:p></w:sdtContent></w:sdt>`,
    `<w:tbl><w:tr><w:trPr><w:del/></w:trPr><w:tc>${paragraph("gone")}</w:tc></w:tr>` +
    `<w:tr><w:trPr><w:gridBefore w:val="1"/></w:trPr><w:tc>${paragraph("a|b")}${
      paragraph("c")
    }</w:tc></w:tr></w:tbl>`,
    "<w:p><w:r><w:object/></w:r></w:p>",
  ].join("");
  await using files = await openFiles({
    "a.docx": docx(body, { header: `<w:hdr>${paragraph("Draft")}</w:hdr>` }, 0),
  });
  assert.deepEqual((await files.text("a.docx")).trim().split("\n\n"), [
    "Area: [equation]",
    "In a box",
    "Joined up",
    "today",
    "~~void~~",
    "|  | a\\|b<br>c |\n| --- | --- |",
    "[object]",
    "> Header: Draft",
  ]);
  assert.match((await files.metadata("a.docx", "text")).notice, /\[equation\].*embedded/i);
  await rejects(files.text("a.docx", { part: "1" }), "invalid_value", /"part".*pages/);
});

Deno.test("clauses get the numbers that Word shows, through styles and restarts", async () => {
  const level = (n, format, text) =>
    `<w:lvl w:ilvl="${n}"><w:start w:val="1"/><w:numFmt w:val="${format}"/><w:lvlText w:val="${text}"/></w:lvl>`;
  const numbering = `<w:numbering><w:abstractNum w:abstractNumId="0">
    ${level(0, "upperRoman", "Article %1")}${level(1, "decimal", "%1.%2")}</w:abstractNum>
    <w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num>
    <w:num w:numId="2"><w:abstractNumId w:val="0"/><w:lvlOverride w:ilvl="0"><w:startOverride w:val="9"/></w:lvlOverride></w:num>
    </w:numbering>`;
  const list = (id, n) => `<w:numPr><w:ilvl w:val="${n}"/><w:numId w:val="${id}"/></w:numPr>`;
  const styles = `<w:styles><w:style w:styleId="Titre1"><w:name w:val="heading 1"/><w:pPr>${
    list(1, 0)
  }</w:pPr></w:style></w:styles>`;
  const top = '<w:pStyle w:val="Titre1"/>';
  const body = [top, list(1, 1), list(1, 1), top, list(1, 1), list(2, 0), list(2, 0)]
    .map((style) => `<w:p><w:pPr>${style}</w:pPr>${run("x")}</w:p>`).join("");
  await using files = await openFiles({ "a.docx": docx(body, { numbering, styles }) });
  assert.deepEqual((await files.text("a.docx")).trim().split(/\s*\n\s*/), [
    "# Article I x",
    "I.1 x",
    "I.2 x",
    "# Article II x",
    "II.1 x",
    "Article IX x",
    "Article X x",
  ]);
});

Deno.test("slides are read from top to bottom, with their notes, and a hidden one is marked", async () => {
  await using files = await openFiles({ "a.pptx": fixture("talk.pptx") });
  const second = "<!-- slide 2 (hidden) -->\n\nSpare figures\n";
  assert.equal(
    await files.text("a.pptx"),
    "<!-- slide 1 -->\n\nThe plan\n\nTwo new shops\n\nBelow comes last\n\n" +
      `> Notes: Mention the harbour lease.\n\n${second}`,
  );
  assert.equal(await files.text("a.pptx", { part: "2:9" }), second);
  await rejects(files.text("a.pptx", { part: "3" }), "invalid_value", /slide\D*\b2\b/);
  assert.equal((await files.describe({ path: "a.pptx" })).slides, 2);
});

Deno.test("a slide's title, bullets and chart", async () => {
  const shape = (holder, text) =>
    `<p:sp><p:nvSpPr><p:nvPr><p:ph ${holder}/></p:nvPr></p:nvSpPr><p:txBody><a:p><a:r><a:t>${text}</a:t></a:r></a:p></p:txBody></p:sp>`;
  const points = (...all) => all.map((v, i) => `<c:pt idx="${i}"><c:v>${v}</c:v></c:pt>`).join("");
  const series = (name, ...values) =>
    `<c:ser><c:tx><c:v>${name}</c:v></c:tx><c:cat>${points("Q1", "Q2")}</c:cat><c:val>${
      points(...values)
    }</c:val></c:ser>`;
  const chart =
    '<p:graphicFrame><a:graphic><a:graphicData><c:chart r:id="c"/></a:graphicData></a:graphic></p:graphicFrame>';
  const deck = office("p.xml", {
    "p.xml":
      '<p:presentation><p:sldIdLst><p:sldId id="256" r:id="s"/></p:sldIdLst></p:presentation>',
    "_rels/p.xml.rels": relations({ s: ["slide", "s.xml"] }),
    "s.xml": `<p:sld><p:cSld><p:spTree>${shape('idx="1"', "Up")}${
      shape('type="title"', "Sales")
    }${chart}</p:spTree></p:cSld></p:sld>`,
    "_rels/s.xml.rels": relations({ c: ["chart", "c.xml"] }),
    "c.xml": `<c:chartSpace>${series("North", 1, 2)}${series("South", 3, 4)}</c:chartSpace>`,
  });
  await using files = await openFiles({ "a.pptx": deck });
  assert.equal(
    await files.text("a.pptx"),
    "<!-- slide 1 -->\n\n# Sales\n\n- Up\n\n[chart]\n\n" +
      "|  | North | South |\n| --- | --- | --- |\n| Q1 | 1 | 3 |\n| Q2 | 2 | 4 |\n",
  );
});

Deno.test("a workbook from LibreOffice: dates, formulas, errors, a title and a hidden sheet", async () => {
  await using files = await openFiles({ "a.xlsx": fixture("sales.xlsx") });
  assert.deepEqual(JSON.parse(await files.rows("a.xlsx")), [
    { city: "Lisbon", day: "2026-03-01", total: 19.9, units: 2, each: 9.95 },
    { city: "Porto", day: "2026-03-02T14:30:00", total: 5, units: 0, each: "#DIV/0!" },
    { city: "Lisbon", day: "2026-03-03", total: 10.1, units: 1, each: 10.1 },
  ]);
  const metadata = await files.metadata("a.xlsx", "rows");
  assert.partialDeepStrictEqual(metadata, { sheet: "Sales", titles: ["Sales in 2026"] });
  assert.match(metadata.notice, /^[^.]*\bSales\.[^.]*Costs \(hidden\)\.$/);
  assert.equal(
    await files.text("a.xlsx", { part: "costs" }),
    "<!-- sheet Costs (hidden) -->\n\n| city | rent |\n| --- | --- |\n| Lisbon | 900 |\n\n" +
      "> Comment on A2: Rises in June\n",
  );
  await rejects(files.rows("a.xlsx", { part: "Cost" }), "provider_error/not_found", /Sales, Costs/);
  assert.partialDeepStrictEqual(await files.describe({ path: "a.xlsx" }), {
    views: ["rows", "text"],
    sheets: [{ name: "Sales", row_count: 3, columns: [{ name: "total", type: "number" }] }, {
      hidden: true,
    }],
  });
});

const styled = (style, value) => ({ xml: `<c s="${style}"><v>${value}</v></c>` });

Deno.test("a cell's value, in both date systems", async () => {
  const cases = [
    [styled(1, 1), "1900-01-01", "1904-01-02"],
    [styled(1, 59), "1900-02-28", "1904-02-29"],
    [styled(1, 61), "1900-03-01", "1904-03-02"],
    [styled(1, 45351.999988426), "2024-02-29T23:59:59", "2028-03-01T23:59:59"],
    [styled(2, 0.5), "12:00:00"],
    [styled(3, 1.5), "PT36H0M0S"],
    [styled(4, 12.5), 12.5],
    [styled(1, -1), -1],
    [styled(0, "1.1000000000000001"), 1.1],
    [styled(0, "12345678901234567890"), JSON.rawJSON("12345678901234567890")],
    [{ xml: '<c t="s"><v>0</v></c>' }, "rich text"],
    [{ xml: '<c t="inlineStr"><is><r><t>007</t></r><r><t>_x000A_b</t></r></is></c>' }, "007\nb"],
    [{ xml: '<c t="str"><f>A1</f><v>12</v></c>' }, "12"],
    [{ xml: '<c t="b"><v>0</v></c>' }, false],
    [{ xml: '<c t="d"><v>2026-01-02T03:04:05</v></c>' }, "2026-01-02T03:04:05"],
    [{ xml: "<c><f>1+1</f></c>" }, null],
  ];
  const sheets = { S: [["n", "v"], ...cases.map(([cell]) => [1, cell])] };
  const strings = "<si><r><t>rich </t></r><r><t>text</t></r><rPh><t>sound</t></rPh></si>";
  await using files = await openFiles({
    "1900.xlsx": xlsx(sheets, { strings }),
    "1904.xlsx": xlsx(sheets, { strings, book: '<workbookPr date1904="1"/>' }),
  });
  const expected = (pick) => JSON.stringify(cases.map((each) => ({ v: pick(each) })));
  assert.equal(await files.rows("1900.xlsx", { fields: ["v"] }), expected((each) => each[1]));
  assert.equal(await files.rows("1904.xlsx", { fields: ["v"] }), expected((each) => each.at(-1)));
  assert.match((await files.metadata("1900.xlsx", "rows")).notice, /formula/);
});

Deno.test("empty and repeated headers get distinct names, and an empty first sheet is skipped", async () => {
  const rows = [["Report"], [null, null, "a", "A", "a_2", null], [null, 1, 2, 3, 4, 5], [
    null,
    6,
    7,
    8,
    9,
    10,
  ]];
  await using files = await openFiles({ "a.xlsx": xlsx({ Empty: [], Data: rows }) });
  assert.equal(
    await files.rows("a.xlsx", { limit: 1 }),
    '[{"column_2":1,"a":2,"A_3":3,"a_2":4,"column_6":5}]',
  );
  assert.equal(await files.rows("a.xlsx", { part: "Empty" }), "[]");
});

Deno.test("a password, a legacy format and damage each have their own error", async () => {
  const ole = (name) => [0xd0, 0xcf, 0x11, 0xe0, 0, 0, ...Buffer.from(name, "utf16le")];
  const whole = docx(paragraph("The price is 100."), {}, 0);
  const altered = whole.with(Buffer.from(whole).indexOf("100"), "9".charCodeAt(0));
  await using files = await openFiles({
    "locked.docx": ole("EncryptedPackage"),
    "old.docx": ole("WordDocument"),
    "old.doc": ole("WordDocument"),
    "cut.docx": whole.subarray(0, 300),
    "altered.docx": altered,
    "cut.xlsx": whole.subarray(0, 300),
    "sheet.docx": fixture("sales.xlsx"),
    "empty.docx": "",
    "pointer.docx": "version https://git-lfs.github.com/spec/v1\n",
  });
  await rejects(files.text("locked.docx"), "provider_error", /password/);
  for (const path of ["old.docx", "old.doc"]) {
    await rejects(files.text(path), "unsupported_operation", /DOCX/);
  }
  for (const name of ["cut", "altered", "sheet", "empty"]) {
    await rejects(files.text(`${name}.docx`), "provider_error", /damaged/);
  }
  assert.match(await files.text("pointer.docx"), /^version/);
  assert.match((await files.describe({ path: "cut.xlsx" })).notice, /damaged/);
});

Deno.test("ODT and ODP files read like their DOCX and PPTX copies", async () => {
  const names = ["contract.odt", "contract.docx", "talk.odp", "talk.pptx"];
  await using files = await openFiles(Object.fromEntries(names.map((n) => [n, fixture(n)])));
  // Each format has its own ids for notes.
  const text = async (path) => (await files.text(path)).replace(/(?<=\[\^[a-z]*)\d+/g, "");
  assert.equal(await text("contract.odt"), await text("contract.docx"));
  assert.equal(await text("talk.odp"), await text("talk.pptx"));
  assert.match((await files.metadata("contract.odt", "text")).notice, /Tracked changes/);
});
