// Checks of document handling that every file provider must pass.

import assert from "node:assert/strict";
import { fixture, gzip, mail } from "./documents.ts";
import { allPages } from "./project.ts";

export const DOCUMENTS = {
  "papers/a.docx": fixture("contract.docx"),
  "papers/b.pdf": fixture("contract.pdf"),
  "papers/c.pptx": fixture("talk.pptx"),
  "papers/d.xlsx": fixture("sales.xlsx"),
  "papers/e.log.gz": gzip("one\nthe disk is full\nthree\n"),
  "papers/f.csv": "n,m\n1,2\n",
  "papers/g.odt": fixture("facts.odt"),
  "papers/h.xls": fixture("cells.xls"),
  "papers/i.eml": mail(
    "Content-Transfer-Encoding: quoted-printable",
    "",
    "Hi,",
    "the caf=C3=A9 op=",
    "ens",
    "Bye",
  ),
};

const PHRASES = [
  ["within thirty days", "a.docx", {}],
  ["head of the next", "b.pdf", { page: 2 }],
  ["harbour lease", "c.pptx", { page: 1 }],
  ["rises in june", "d.xlsx", { sheet: "Costs" }],
  ["disk is full", "e.log.gz", { line: 2 }],
  ["cells in h_2o", "g.odt", { line: 3 }],
  ["closed for repairs", "h.xls", { sheet: "Fees" }],
  ["café opens", "i.eml", { line: 2 }],
];

/** `folder` contains `DOCUMENTS`. With `byName`, each search names one file as its path. */
export async function checkDocuments(bridge, from, folder = "papers", byName = false) {
  for (const [text, name, place] of PHRASES) {
    const path = `${folder}/${name}`;
    const args = { from, text, path: byName ? path : folder, context: 1, limit: 1 };
    const hits = (await allPages(bridge.search, args)).flatMap(({ hits }) => hits);
    const hit = hits.find((hit) => hit.path === path);
    assert.partialDeepStrictEqual(hit, { view: "text", ...place });
    assert.equal(new Set(hits.map(({ path }) => path)).size, hits.length);
    const read = (lines) => bridge.read({ from, path, view: "text", lines });
    assert.ok((await read(`${hit.line}`)).data.content.toLowerCase().includes(text));
    assert.equal(
      (await read(`${hit.context_line}:${hit.line + 1}`)).data.content,
      `${hit.context}\n`,
    );
    const ranked = await bridge.search({ from, text, path: folder, ranked: true, limit: 2 });
    assert.partialDeepStrictEqual(ranked.hits, [{ path, view: "text", line: hit.line, ...place }]);
  }
  const rows = (name) =>
    bridge.read({ from, path: `${folder}/${name}`, view: "rows", count: true });
  assert.deepEqual((await rows("d.xlsx")).data.content, { count: 3 });
  assert.deepEqual((await rows("f.csv")).data.content, { count: 1 });
  assert.equal((await bridge.describe({ from, path: `${folder}/b.pdf` })).pages, 2);
}
