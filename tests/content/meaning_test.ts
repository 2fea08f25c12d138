// Formatting that changes what text means is kept in every format.

import assert from "node:assert/strict";
import { docx, odf, office, pdf, relations, run, SCAN, textAt } from "../support/documents.ts";
import { openFiles } from "../support/views.ts";

/** Checks the text view of each `[content, expected]`, without a PDF's page marker. */
async function assertTexts(extension, cases) {
  await using files = await openFiles(
    Object.fromEntries(cases.map(([content], i) => [`${i}.${extension}`, content])),
  );
  for (const [i, [, expected]] of cases.entries()) {
    const text = await files.text(`${i}.${extension}`);
    assert.equal(text.replace("<!-- page 1 -->", "").trim(), expected);
  }
}

Deno.test("HTML: scripts, formulas and text that CSS strikes or raises", () =>
  assertTexts("html", [
    ["x<sup>n+1</sup>, 10<sup>-3</sup>5, 2<sup>2<sup>n</sup></sup>", "x^{n+1}, 10^{-3}5, 2^{2^n}"],
    ["1<sup>st</sup> Acme<sup>®</sup> 12<sup>[3]</sup>", "1st Acme® 12[3]"],
    ['<span style="text-decoration: red line-through">500</span> 300', "~~500~~ 300"],
    ["<style>p > .a { text-decoration: line-through }</style><p><b class=a>5</b><b>3", "~~5~~3"],
    [
      "<style>b { text-decoration: line-through } #b { text-decoration: none }</style><b id=b>5",
      "5",
    ],
    ["<style>@media print { b { text-decoration: line-through } }</style><b>5", "5"],
    ['$19<span style="vertical-align: super">99</span>', "$19^99"],
    ["<del><p>a<p>b</del>", "~~a~~\n\n~~b~~"],
    ["5 <font face=Symbol>m</font>g", "5 µg"],
    ["<math><mfrac><mn>1</mn><msqrt><mn>9</mn></msqrt></mfrac></math>", "$\\frac{1}{\\sqrt{9}}$"],
    ["<math><mstack><mn>1</mn><mn>2</mn></mstack></math>", "[equation]"],
  ]));

Deno.test("HTML: fields and icons show their answers", () =>
  assertTexts("html", [
    ["Name <input value=Acme> Age <input>", "Name Acme Age [empty field]"],
    ["<input type=radio> Yes <input type=radio checked> No", "☐ Yes ☑ No"],
    ["<select><option>A<option>B</select>", "A"],
    ["<select multiple><option selected>A<option>B<option selected>C</select>", "A, C"],
    ["<textarea>Too late</textarea>", "Too late"],
    ["<input type=password value=a><input type=hidden value=b>", "[password]"],
    ['Backups <svg aria-label="Included"><path/></svg>', "Backups [picture: Included]"],
  ]));

Deno.test("HTML: lists and deep nesting read as a browser shows them", () =>
  assertTexts("html", [
    ["<ol type=a><li>x<li value=5>y<li>z</ol>", "a. x\ne. y\nf. z"],
    ["<ol reversed type=I><li>x<li>y</ol>", "II. x\nI. y"],
    ['<ol style="list-style-type: lower-roman" start=4><li>x</ol>', "iv. x"],
    [`${"<font>".repeat(4000)}one<p>two`, "one\n\ntwo"],
    [`${"<div>".repeat(4000)}<s>one</s>`, "~~one~~"],
  ]));

const styled = (properties, text) => `<w:r><w:rPr>${properties}</w:rPr><w:t>${text}</w:t></w:r>`;
const line = (...runs) => docx(`<w:p>${runs.join("")}</w:p>`);
const field = (data) => `<w:r><w:fldChar><w:ffData>${data}</w:ffData></w:fldChar></w:r>`;

Deno.test("DOCX: symbol fonts, scripts and form fields", () =>
  assertTexts("docx", [
    [line(run("5 "), styled('<w:rFonts w:ascii="Symbol"/>', "m"), run("g")), "5 µg"],
    [line('<w:r><w:sym w:font="Wingdings" w:char="F0FC"/></w:r>'), "✓"],
    [line(styled('<w:rFonts w:ascii="Wingdings"/>', "!")), "[symbol]"],
    [
      line(run("10"), ...["1", "2"].map((n) => styled('<w:vertAlign w:val="superscript"/>', n))),
      "10^12",
    ],
    [line(styled("<w:dstrike/>", "500"), run(" 300")), "~~500~~ 300"],
    [
      line(field(
        '<w:ddList><w:result w:val="1"/><w:listEntry w:val="No"/><w:listEntry w:val="Yes"/></w:ddList>',
      )),
      "Yes",
    ],
    [line(field("<w:checkBox><w:checked/></w:checkBox>")), "☑"],
    [
      line(
        `<w:sdt><w:sdtPr><w:showingPlcHdr/></w:sdtPr><w:sdtContent>${
          run("Choose")
        }</w:sdtContent></w:sdt>`,
      ),
      "[empty field: Choose]",
    ],
  ]));

Deno.test("PPTX: scripts, struck text and symbol fonts", () => {
  const runs = [
    ["<a:rPr/>", "10"],
    ['<a:rPr baseline="30000"/>', "6"],
    ['<a:rPr strike="sngStrike"/>', " 500 "],
    ['<a:rPr><a:latin typeface="Symbol"/></a:rPr>', "m"],
  ].map(([properties, text]) => `<a:r>${properties}<a:t>${text}</a:t></a:r>`);
  const pptx = office("p.xml", {
    "p.xml": '<p:presentation><p:sldIdLst><p:sldId r:id="s"/></p:sldIdLst></p:presentation>',
    "_rels/p.xml.rels": relations({ s: ["slide", "s.xml"] }),
    "s.xml": `<p:sld><p:cSld><p:spTree><p:sp><p:txBody><a:p>${runs.join("")}</a:p></p:txBody></p:sp>
      </p:spTree></p:cSld></p:sld>`,
  });
  return assertTexts("pptx", [[pptx, "<!-- slide 1 -->\n\n10^6 ~~500~~ µ"]]);
});

Deno.test("ODT: an embedded formula reads as TeX", () => {
  const body = '<text:p>Area <draw:frame><draw:object xlink:href="./f"/></draw:frame></text:p>';
  const members = { "f/content.xml": "<math><msup><mi>r</mi><mn>2</mn></msup></math>" };
  return assertTexts("odt", [[odf("text", body, { members }), "Area $r^2$"]]);
});

const page = (...drawings) => pdf([drawings.join("")]);
/** Draws a horizontal line. `y` is counted from the page's top. */
const rule = (left, right, y) => `${left} ${792 - y} m ${right} ${792 - y} l S\n`;

Deno.test("PDF: scripts, and text that is drawn twice or struck", () =>
  assertTexts("pdf", [
    [page(textAt(72, 100, "$4.2"), textAt(91.5, 96, "1", 6)), "$4.2^1"],
    [page("BT /F 10 Tf 72 700 Td (10) Tj 4 Ts /F 6 Tf (6) Tj ET"), "10^6"],
    [page(textAt(72, 100, "60"), textAt(72.3, 100, "60")), "60"],
    [page(textAt(72, 100, "1100 ill"), textAt(72.3, 100.3, "1100 ill")), "1100 ill"],
    [page(textAt(72, 100, "500 300"), rule(72, 89, 97)), "~~500~~ 300"],
    // An underline and the grid of a chart do not strike text.
    [page(textAt(72, 100, "500 300"), rule(72, 89, 101.5), rule(20, 400, 97)), "500 300"],
    [
      pdf([textAt(72, 100, "500 300")], {
        page: "/Annots [<< /Subtype /StrikeOut /Rect [72 690 89 700] " +
          "/QuadPoints [72 700 89 700 72 690 89 690] >>]",
      }),
      "~~500~~ 300",
    ],
    [
      page(textAt(72, 100, "Add"), textAt(93, 95, "3"), rule(92, 99.5, 97), textAt(93, 106, "4")),
      "Add $\\frac{3}{4}$",
    ],
    [pdf([textAt(72, 100, "5 mg")], { font: "/Subtype /Type1 /BaseFont /Symbol" }), "5 µγ"],
  ]));

Deno.test("PDF: a sizeable picture is marked in its place, and an icon only in a line of text", () => {
  const picture = (size, y) => SCAN.replace("612 0 0 792 0 0", `${size} 0 0 ${size} 72 ${y}`);
  const texts = [textAt(72, 100, "Above"), textAt(72, 300, "Below")];
  return assertTexts("pdf", [
    [page(...texts, picture(150, 520), picture(12, 300)), "Above\n\n[picture]\n\nBelow"],
    [page(textAt(90, 100, "Yes"), picture(12, 690)), "[picture] Yes"],
    [
      page(textAt(72, 100, "Paid"), "97 691 9 9 re S 98 696 m 101 692 l 105 699 l S"),
      "Paid [picture]",
    ],
    // A bullet, and a frame around a letter.
    [page(textAt(72, 100, "A"), "60 693 4 4 re f 70 690 11 11 re S"), "A"],
  ]);
});

Deno.test("PDF: CJK fonts with standard character maps", () => {
  const cjk = (encoding, ordering, hex) =>
    pdf([`BT /F 10 Tf 72 700 Td <${hex}> Tj ET`], {
      font: `/Subtype /Type0 /BaseFont /X /Encoding /${encoding} /DescendantFonts [<<
        /Subtype /CIDFontType0 /BaseFont /X /FontDescriptor << /FontName /X /Flags 4 >>
        /CIDSystemInfo << /Registry (Adobe) /Ordering (${ordering}) /Supplement 2 >> >>]`,
    });
  return assertTexts("pdf", [
    [cjk("GBK-EUC-H", "GB1", "D6D0CEC4"), "中文"],
    [cjk("ETen-B5-H", "CNS1", "A4A4A4E5"), "中文"],
    [cjk("90ms-RKSJ-H", "Japan1", "93FA967B"), "日本"],
    [cjk("UniJIS-UCS2-V", "Japan1", "65E5672C"), "日本"],
    [cjk("KSCms-UHC-H", "Korea1", "C7D1B1DB"), "한글"],
  ]);
});

Deno.test("a search ignores marks inside a phrase but not between digits, and shows them", async () => {
  await using files = await openFiles({
    "a.odt": odf(
      "text",
      "<text:p>The fee is <text:span text:style-name='s'>500</text:span> 300 for " +
        "10<text:span text:style-name='u'>6</text:span> m<text:span text:style-name='u'>2</text:span></text:p>",
      {
        styles: `<style:style style:name="s" style:family="text"><style:text-properties
        style:text-line-through-style="solid"/></style:style><style:style style:name="u"
        style:family="text"><style:text-properties style:text-position="super"/></style:style>`,
      },
    ),
  });
  const snippets = async (text) => (await files.search({ text })).hits.map((hit) => hit.snippet);
  for (const text of ["fee is 500", "10^6", "m2", "m^2"]) {
    assert.deepEqual(await snippets(text), ["The fee is ~~500~~ 300 for 10^6 m^2"], text);
  }
  assert.deepEqual(await snippets("106"), []);
});
