import assert from "node:assert/strict";
import * as fc from "fast-check";
import { stem } from "porter2";
import { passageEnd } from "../../../src/kit/ranking/passages_worker.ts";
import { termCounter, termsOf } from "../../../src/kit/ranking/terms.ts";
import { countAsciiWords, countWords } from "../../../src/kit/ranking/words_worker.ts";
import { check, from, noise, valueOrBridgeError } from "../../support/properties.ts";

const stems = (question) => termsOf(question).map(({ stem }) => stem).join(" ");
const counts = (question, text) => termCounter(termsOf(question))(text);

Deno.test("a question is reduced to the stems of its keywords", () => {
  assert.equal(stems("How are the tenant's deposits refunded?"), "tenant deposit refund");
  assert.equal(stems("Who is on call in IT?"), "call it");
  assert.equal(stems("WHAT IS IT FOR, THE DEPOSIT"), "deposit");
  assert.equal(stems("to be or not to be"), "to be or not");
  assert.equal(stems("maxRetries"), "maxretri max retri");
  assert.equal(stems("HTTPServer URLs read_only"), "httpserver http server url read_on read onli");
  assert.equal(stems("北京大学的NFL球队"), "北京 大学 的 nfl 球队");
  assert.throws(() => termsOf("?! --"), { code: "invalid_value" });
  const many = Array.from({ length: 65 }, (_, i) => `w${i}`).join(" ");
  assert.throws(() => termsOf(many), { code: "limit_exceeded" });
});

Deno.test("a term matches whole words and the parts of identifiers", () => {
  assert.deepEqual(counts("retry", "retries RETRIED max_retry maxRetryCount HTTPRetry"), [5]);
  assert.deepEqual(counts("retry", "unretry retrying2 retrieve"), [0]);
  assert.deepEqual(counts("error", '\x1b[1;31merror\x1b[0m "one\\nerror" terror'), [2]);
  assert.deepEqual(counts("cat", "category concatenate cats"), [1]);
  assert.deepEqual(counts("postgresql url", "PostgreSQL URLs"), [1, 1]);
  assert.deepEqual(counts("username name", "userName username"), [2, 1]);
  assert.deepEqual(counts("read_only", "READ_ONLY; only read"), [1, 2, 2]);
});

Deno.test("accents, ligatures and letter case are ignored, and unspaced scripts match anywhere", () => {
  assert.deepEqual(counts("cafe", "Café cafe\u0301s ｃａｆｅ"), [3]);
  assert.deepEqual(counts("définition", "deﬁnition defi\u00adnitions"), [2]);
  assert.deepEqual(counts("ΟΔΟΣ Москва", "οδός, МОСКВА, Москвариум"), [1, 1]);
  assert.deepEqual(counts("大学 NFL 𠮷", "他在北京大学看NFL的比赛𠮷𠮷"), [1, 1, 2]);
  assert.deepEqual(counts("ภาษา", "ฉันเรียนภาษาไทย"), [1]);
});

Deno.test("every word is found by every word with the same stem", async () => {
  const roots =
    "a by cr d l sk t ug id gent ear on sing us hop fil sens possib rel gener happ commun";
  const endings = "y ie i e ing ed s es ly li abil ibil le iti ity ation al iz ous ness ful enc " +
    "anc iv ic at or log ment ion ee";
  const word = fc.tuple(
    fc.constantFrom(...roots.split(" ")),
    fc.array(fc.constantFrom(...endings.split(" ")), { maxLength: 3 }),
  ).map(([root, rest]) => root + rest.join(""));
  const irregular = ["skies", "dying", "lying", "tying", "idly", "gently", "ugly", "early", "only"];
  const words = [...irregular, ...await fc.sample(word, { seed: 5, numRuns: 20_000 })];
  for (const [root, same] of Map.groupBy(new Set(words), (word) => stem(word))) {
    assert.deepEqual(counts(same[0], same.join(" ")), [same.length], root);
  }
});

Deno.test("any question gives terms that it contains, or a clear error", async () => {
  await check(
    [fc.oneof(noise, fc.string({ unit: "grapheme" }))],
    (question) => valueOrBridgeError(() => assert.ok(counts(question, question).every(Boolean))),
  );
});

Deno.test("the fast word count equals the general one", async () => {
  await check([fc.string({ unit: "binary-ascii", maxLength: 60, size: "max" })], (text) => {
    assert.equal(countAsciiWords(text), countWords(text));
  });
  assert.deepEqual([countAsciiWords("café au lait"), countWords("café au lait 北京大学")], [
    undefined,
    5,
  ]);
});

Deno.test("a passage is whole lines, or a part of one long line", async () => {
  const pieces = from("\n", "\n\n", "\n# ", "word ".repeat(70), "x".repeat(700), "😀。".repeat(99));
  await check([pieces, fc.boolean()], (text, isMarkdown) => {
    for (let start = 0, end; start < text.length; start = end) {
      end = passageEnd(text, start, isMarkdown);
      assert.ok(end > start && end - start <= 1500);
      const isWhole = (!start || text[start - 1] === "\n") &&
        (end === text.length || text[end - 1] === "\n");
      assert.ok(isWhole || !text.slice(start, end - 1).includes("\n"));
    }
  });
});
