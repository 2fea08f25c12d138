// However a file is corrupted, its parser returns a value or throws a BridgeError.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { BridgeError } from "../../mod.ts";
import { fixture, gzip, pdf, textAt } from "../support/documents.ts";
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

/** Mutates the XML inside a valid zip file, so that the changes reach the XML readers. */
function withValues(bytes, changes) {
  const members = unzipSync(bytes);
  const names = Object.keys(members).filter((name) =>
    /document|numbering|sheet|workbook|slides\/|Strings/.test(name)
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

const SEEDS = [
  ["a.docx", "text", fixture("contract.docx")],
  ["a.pptx", "text", fixture("talk.pptx")],
  ["a.xlsx", "text", fixture("sales.xlsx")],
  ["b.xlsx", "rows", fixture("sales.xlsx")],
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
    if (path.endsWith("x")) {
      await fc.assert(fc.asyncProperty(VALUES, check(withValues)), { seed: 16, numRuns: 60 });
    }
    // A gzip file's checksum catches every change.
    assert.ok(values > 0 || path.endsWith(".gz"), "No mutated file was parsed successfully");
  });
}
