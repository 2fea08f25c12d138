// The changes that an install makes to pdf.js apply, and leave its results alone.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { buildPdfjs } from "../../src/install/bundle.ts";
import { TUNINGS } from "../../src/install/pdfjs_tuning.ts";
import { fixture, pdf } from "../support/documents.ts";

const original = await buildPdfjs();
const tuned = TUNINGS.reduce((code, tune) => tune(code), original);

/** Each copy of pdf.js leaves its worker in a global, where the next would find it. */
function load(code) {
  const { getDocument } = Function("module", `${code};return module.exports`)({});
  const worker = globalThis.pdfjsWorker;
  return async (bytes) => {
    globalThis.pdfjsWorker = worker;
    const task = getDocument({ data: Uint8Array.from(bytes), verbosity: 0, useSystemFonts: true });
    const file = await task.promise;
    const items = [];
    for (let n = 1; n <= file.numPages; n++) {
      items.push(...(await (await file.getPage(n)).getTextContent()).items);
    }
    await task.destroy();
    return items.map(({ fontName: _, ...item }) => item);
  };
}

const [plainItems, tunedItems] = [original, tuned].map(load);

for (const tune of TUNINGS) {
  Deno.test(`the locked pdf.js has the place that ${tune.name} changes`, () => {
    assert.ok(tune(original) !== original);
  });
}

Deno.test("tuned, pdf.js gives the same text in the same places", async () => {
  const contract = await plainItems(fixture("contract.pdf"));
  assert.equal(contract[0].str, "Supply agreement");
  assert.deepEqual(await tunedItems(fixture("contract.pdf")), contract);

  const tenths = (min, max) => fc.integer({ min, max }).map((n) => n / 10);
  const [scale, skew, shift] = [tenths(5, 15), tenths(-3, 3), tenths(0, 400)];
  const matrix = fc.tuple(scale, skew, skew, scale, shift, shift).map((six) => six.join(" "));
  const words = fc.constantFrom("a", "two words", "a line that is too long for a font to keep");
  const step = fc.oneof(
    fc.constantFrom("q", "Q", "/F 7 Tf", "/F 12 Tf", "2 Tc", "3 Tw", "80 Tz", "4 Ts", "14 TL T*"),
    matrix.map((six) => `${six} cm`),
    matrix.map((six) => `${six} Tm`),
    words.map((text) => `(${text}) Tj`),
    words.map((text) => `[(${text}) -300 (${text})] TJ`),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 40 }), async (steps) => {
      const bytes = pdf([`1 0 0 1 99 300 cm BT /F 10 Tf (Start) Tj ${steps.join("\n")} ET`]);
      const items = await plainItems(bytes);
      assert.match(items[0].str, /^Start/);
      assert.deepEqual(await tunedItems(bytes), items);
    }),
    { seed: 16, numRuns: 50 },
  );
});
