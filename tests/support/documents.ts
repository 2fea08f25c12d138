// Builds small documents of each format, for cases that are hard to get from an office program.

import { deflateSync, gzipSync } from "node:zlib";
import { strToU8, zipSync } from "fflate";

export const fixture = (name) =>
  Deno.readFileSync(new URL(`../content/fixtures/${name}`, import.meta.url));

export const gzip = (content) => new Uint8Array(gzipSync(content));

const RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/** `targets` maps an id to a type and a target. */
export function relations(targets) {
  const each = Object.entries(targets).map(([id, [type, target]]) =>
    `<Relationship Id="${id}" Type="${RELATION}/${type}" Target="${target}"/>`
  );
  return `<Relationships>${each.join("")}</Relationships>`;
}

export function office(main, members, level = 6) {
  const all = { "_rels/.rels": relations({ main: ["officeDocument", main] }), ...members };
  const entries = Object.entries(all).map((
    [name, content],
  ) => [name, typeof content === "string" ? strToU8(content) : content]);
  return zipSync(Object.fromEntries(entries), { level, mtime: "2026-01-01" });
}

/** `members` maps a relation's type to that member's XML. */
export function docx(body, members = {}, level = 6) {
  const types = Object.keys(members);
  return office("word/document.xml", {
    "word/document.xml": `<w:document><w:body>${body}</w:body></w:document>`,
    "word/_rels/document.xml.rels": relations(
      Object.fromEntries(types.map((type) => [type, [type, `${type}.xml`]])),
    ),
    ...Object.fromEntries(types.map((type) => [`word/${type}.xml`, members[type]])),
  }, level);
}

export const run = (text) => `<w:r><w:t>${text}</w:t></w:r>`;
export const paragraph = (text) => `<w:p>${run(text)}</w:p>`;

/**
 * A cell is text, a number or `{xml}`. Styles 1 to 4 are a date, time, duration and price. `layout`
 * has each sheet's `merges`, and the numbers of its `hiddenRows` and `hiddenColumns`.
 */
export function xlsx(sheets, { book = "", strings = "", level = 6, layout = {}, parts = {} } = {}) {
  const { merges = [], hiddenRows = [], hiddenColumns = [] } = layout;
  const cell = (value) =>
    value?.xml ??
      (value === null
        ? "<c/>"
        : typeof value === "number"
        ? `<c><v>${value}</v></c>`
        : `<c t="inlineStr"><is><t>${value}</t></is></c>`);
  const names = Object.keys(sheets);
  const formats = [0, 14, 21, 164, 165].map((id) => `<xf numFmtId="${id}"/>`).join("");
  return office("xl/workbook.xml", {
    "xl/workbook.xml": `<workbook>${book}<sheets>${
      names.map((name, i) => `<sheet name="${name}" r:id="s${i}"/>`).join("")
    }</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relations({
      ...Object.fromEntries(names.map((_, i) => [`s${i}`, ["worksheet", `/xl/${i}.xml`]])),
      styles: ["styles", "styles.xml"],
      strings: ["sharedStrings", "strings.xml"],
      ...parts,
    }),
    "xl/strings.xml": `<sst>${strings}</sst>`,
    "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm"/>
      <numFmt numFmtId="165" formatCode="[Red]0.00&quot; days&quot;"/></numFmts><cellXfs>${formats}</cellXfs></styleSheet>`,
    ...Object.fromEntries(names.map((name, i) => [
      `xl/${i}.xml`,
      `<worksheet><cols>${
        hiddenColumns.map((n) => `<col min="${n}" max="${n}" hidden="1"/>`).join("")
      }</cols><sheetData>${
        sheets[name].map((row, i) =>
          `<row${hiddenRows.includes(i + 1) ? ' hidden="1"' : ""}>${row.map(cell).join("")}</row>`
        ).join("")
      }</sheetData><mergeCells>${
        merges.map((ref) => `<mergeCell ref="${ref}"/>`).join("")
      }</mergeCells></worksheet>`,
    ])),
  }, level);
}

/** Builds an OpenDocument file. `kind` is text, presentation or spreadsheet. */
export function odf(kind, body, { styles = "", members = {} } = {}) {
  const all = {
    "META-INF/manifest.xml": "<manifest:manifest/>",
    "content.xml":
      `<office:document-content><office:automatic-styles>${styles}</office:automatic-styles>` +
      `<office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    ...members,
  };
  return zipSync(
    Object.fromEntries(Object.entries(all).map(([name, xml]) => [name, strToU8(xml)])),
  );
}

/** Joins the lines of a mail message. */
export const mail = (...lines) => lines.join("\r\n") + "\r\n";

/** Draws a text in Helvetica. `y` is counted from the page's top. */
export const textAt = (x, y, text, size = 10) =>
  `BT /F ${size} Tf ${x} ${792 - y} Td (${text}) Tj ET\n`;

/** Covers the page with a picture. */
export const SCAN = "q 612 0 0 792 0 0 cm /Scan Do Q\n";

const latin1 = (bytes) => Buffer.from(bytes).toString("latin1");

export function stream(content, more = "") {
  const text = typeof content === "string" ? content : latin1(content);
  const filter = typeof content === "string" ? "" : "/Filter /FlateDecode";
  return `<< /Length ${text.length} ${filter} ${more} >>\nstream\n${text}\nendstream`;
}

/**
 * Builds a PDF from each page's drawing commands, as text or deflated bytes. `objects` are numbered
 * from 5, `forms` names some of them as XObjects, and `page` is added to every page's dictionary.
 */
export function pdf(
  pages,
  { objects = [], forms = "", page = "", font = "/Subtype /Type1 /BaseFont /Helvetica" } = {},
) {
  const first = 5 + objects.length;
  const scanned = pages.some((page) => typeof page === "string" && page.includes("/Scan"));
  const all = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    `<< /Type /Pages /Count ${pages.length} /Kids [${
      pages.map((_, i) => `${first + i * 2} 0 R`).join(" ")
    }]
      /MediaBox [0 0 612 792] /Resources << /Font << /F 3 0 R >> /XObject << /Scan 4 0 R ${forms} >> >> >>`,
    `<< /Type /Font ${font} >>`,
    scanned
      ? stream(
        deflateSync(new Uint8Array(640_000)),
        "/Subtype /Image /Width 800 /Height 800 /BitsPerComponent 8 /ColorSpace /DeviceGray",
      )
      : "null",
    ...objects,
    ...pages.flatMap((
      content,
      i,
    ) => [
      `<< /Type /Page /Parent 2 0 R /Contents ${first + i * 2 + 1} 0 R ${page} >>`,
      stream(content),
    ]),
  ];
  let text = "%PDF-1.4\n";
  const offsets = all.map((body, i) =>
    [text.length, text += `${i + 1} 0 obj\n${body}\nendobj\n`][0]
  );
  const table = offsets.map((offset) => `${String(offset).padStart(10, "0")} 00000 n \n`).join("");
  text += `xref\n0 ${all.length + 1}\n0000000000 65535 f \n${table}trailer\n<< /Size ${
    all.length + 1
  } /Root 1 0 R >>\nstartxref\n${text.length}\n%%EOF\n`;
  return new Uint8Array(Buffer.from(text, "latin1"));
}

/** Builds a PDF that never finishes parsing: each of 12 nested forms draws the next ten times. */
export function endlessPdf() {
  const levels = Array.from({ length: 12 }, (_, i) => i);
  const objects = levels.map((i) =>
    stream(
      i === 11 ? textAt(0, 9000, "x") : `/X${i + 1} Do\n`.repeat(10) + textAt(72, 72, " "),
      "/Subtype /Form /BBox [0 0 612 792]",
    )
  );
  return pdf(["/X0 Do"], { objects, forms: levels.map((i) => `/X${i} ${i + 5} 0 R`).join(" ") });
}
