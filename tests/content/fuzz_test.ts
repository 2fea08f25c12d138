// However a file is corrupted, its parser returns a value or throws a BridgeError.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { parquetWriteBuffer } from "hyparquet-writer";
import { BridgeError } from "../../mod.ts";
import { fixture, gzip, mail, pdf, textAt } from "../support/documents.ts";
import { openFiles } from "../support/views.ts";

const edits = (unit) =>
  fc.array(fc.tuple(fc.nat(), fc.nat(3), unit), { minLength: 1, maxLength: 4 });
const BYTES = edits(
  fc.array(fc.constantFrom(0, 1, 10, 13, 34, 44, 57, 60, 91, 127, 128, 255), { maxLength: 3 }),
);
const VALUES = edits(
  fc.constantFrom("", "0", "-1", "1e999", "99999999999", "NaN", "XFE1", "__proto__", "%9", "../x"),
);

function mutated(bytes, changes) {
  const all = [...bytes];
  for (const [at, length, added] of changes) all.splice(at % all.length, length, ...added);
  return Uint8Array.from(all);
}

/** Keeps the offsets in a binary file valid, so that the changes reach its records. */
function overwritten(bytes, changes) {
  const all = bytes.slice();
  for (const [at, , values] of changes) all.set(values, at % (all.length - 3));
  return all;
}

/** Mutates the XML inside a valid zip file, so that the changes reach the XML readers. */
function withValues(bytes, changes) {
  const members = unzipSync(bytes);
  const names = Object.keys(members).filter((name) =>
    /document|numbering|sheet|workbook|slides\/|Strings|content/.test(name)
  );
  for (const [at, kind, value] of changes) {
    const name = names[at % names.length];
    const text = strFromU8(members[name]);
    const places = [
      ...text.matchAll(kind ? /(?<=="|<v>)[^"<]{0,12}(?=["<])/g : /<[\w:]+[^<>]*\/>/g),
    ];
    const place = places[(at >> 4) % places.length];
    if (place) {
      members[name] = strToU8(
        text.slice(0, place.index) + value + text.slice(place.index + place[0].length),
      );
    }
  }
  return zipSync(members, { level: 0 });
}

const PARQUET_COLUMNS = [
  { name: "id", data: [1n, 2n, 3n], type: "INT64" },
  { name: "city", data: ["Porto", null, "Porto"], type: "STRING" },
  { name: "day", data: [0, 1, 2].map((day) => new Date(day * 86_400_000)), type: "TIMESTAMP" },
];
const MESSAGE = mail(
  "Subject: =?utf-8?B?TcO8bGxlcg==?=",
  "Content-Type: multipart/mixed; boundary=b",
  "",
  "--b",
  "Content-Type: text/html; charset=iso-8859-1",
  "Content-Transfer-Encoding: quoted-printable",
  "",
  "<p>M=FCller",
  "--b",
  "Content-Disposition: attachment; filename*=utf-8''a%20b",
  "Content-Transfer-Encoding: base64",
  "",
  "YWJj",
  "--b--",
);
const STYLED_PAGE = "<style>@media all{p>.a[b]{text-decoration:line-through}}</style>" +
  "<p><i class=a b>1<sup>2</sup></i><math><mfrac><mn>1</mn><mi>x</mi></mfrac></math>" +
  "<select><option selected>a</select><ol type=i start=9><li value=4>b";
const RULED_PAGE =
  [0, 1, 2].map((i) =>
    textAt(72, 100 + i * 14, `Row ${i}`) + textAt(200, 100 + i * 14, "10") +
    textAt(211, 96 + i * 14, "6", 6)
  ).join("") + "q 1 0 0 1 0 0 cm 150 600 m 150 720 l 199 695 m 212 695 l S 72 681 28 1 re f Q";

const SEEDS = [
  ["a.docx", "text", fixture("contract.docx")],
  ["a.pptx", "text", fixture("talk.pptx")],
  ["a.xlsx", "text", fixture("sales.xlsx")],
  ["b.xlsx", "rows", fixture("sales.xlsx")],
  ["a.xls", "text", fixture("sales.xls")],
  ["b.xls", "rows", fixture("cells.xls")],
  ["a.ods", "text", fixture("sales.ods")],
  ["b.ods", "rows", fixture("cells.ods")],
  ["a.odt", "text", fixture("contract.odt")],
  ["b.odt", "text", fixture("facts.odt")],
  ["a.odp", "text", fixture("talk.odp")],
  ["a.parquet", "rows", new Uint8Array(parquetWriteBuffer({ columnData: PARQUET_COLUMNS }))],
  ["a.eml", "text", strToU8(MESSAGE)],
  ["b.html", "text", strToU8(STYLED_PAGE)],
  ["b.pdf", "text", pdf([RULED_PAGE])],
  [
    "a.pdf",
    "text",
    pdf([textAt(72, 72, "One two") + textAt(300, 72, "three") + textAt(72, 84, "four-", 20)]),
  ],
  [
    "a.html",
    "text",
    strToU8("<table><tr><td colspan=2>a<ol start=2><li><a href=x>b</table><pre>c"),
  ],
  [
    "a.ipynb",
    "text",
    strToU8(
      '{"cells":[{"cell_type":"code","source":["a"],"outputs":[{"data":{"text/plain":"1"}}]}]}',
    ),
  ],
  ["a.csv", "rows", strToU8('sep=,\nTitle\na,b\n1,"x\ny"\n2,""""\n')],
  ["a.jsonl", "rows", strToU8('{"a":1}\n[2]\n')],
  ["a.csv.gz", "rows", gzip("a,b\n1,2\n")],
];

for (const [path, view, seed] of SEEDS) {
  Deno.test(`a mutated ${path} returns a value or throws a BridgeError`, async () => {
    await using files = await openFiles({ [path]: seed });
    let values = 0;
    const check = (mutate) => async (changes) => {
      Deno.writeFileSync(files.project.path("d", path), mutate(seed, changes));
      await files.read({ path, view }).then(() => values++, (error) => {
        assert.ok(error instanceof BridgeError, error);
        assert.match(
          error.code,
          /^(provider_error|limit_exceeded|unsupported_operation)$/,
          error.message,
        );
      });
    };
    await fc.assert(fc.asyncProperty(BYTES, check(mutated)), { seed: 16, numRuns: 80 });
    if (/\.(xls|parquet)$/.test(path)) {
      await fc.assert(fc.asyncProperty(BYTES, check(overwritten)), { seed: 16, numRuns: 200 });
    }
    if (/\.(\w+x|od.)$/.test(path)) {
      await fc.assert(fc.asyncProperty(VALUES, check(withValues)), { seed: 16, numRuns: 60 });
    }
    // A gzip file's checksum catches every change.
    assert.ok(values > 0 || path.endsWith(".gz"), "No mutated file was parsed successfully");
  });
}
