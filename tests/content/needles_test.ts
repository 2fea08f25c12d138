// The prefilter may keep files without a match, but must never reject a file that has one.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { literalPattern } from "../../src/content/match.ts";
import { lineTest, needlesOf } from "../../src/content/needles.ts";
import { compileRegex } from "../../src/content/regex.ts";
import { checkBatch, STATE } from "../../src/kit/folder/prefilter_worker.ts";
import { allPages, makeProject, writeFiles } from "../support/project.ts";
import { check, from } from "../support/properties.ts";
import { tempDir } from "../support/servers.ts";

Deno.test("the needles of an expression are the substrings that every match contains", () => {
  const cases = {
    "zz[0-9]+qq": [["zz", "qq"]],
    "foo|bar\\.h": [["foo"], ["bar.h"]],
    "\\bab(cd|ef)+g?": [["ab", "cd"], ["ab", "ef"]],
    "ab{0,2}c{2}d": [["a", "c", "d"]],
    "(?!abc)d(?<=x.)": [["x", "d"]],
    "(?<name>a)\\k<name>\\x41\\u0042\\cJ": [["a"]],
    "masked": [["ma", "ed"]],
    "café": [["caf"]],
    "a|\\d": undefined,
    "(abc)*": undefined,
  };
  for (const [source, needles] of Object.entries(cases)) {
    assert.deepEqual(
      needlesOf(source, true)?.map((it) => it.toSorted()),
      needles?.map((it) => it.toSorted()),
      source,
    );
  }
});

const CONTENT = from(..."aAbBkK\u212asſ.1 é", "e\u0301", "\u00a0", "ab");
const SYNTAX = [
  ..."abks.1 é|()?*+^$",
  "ab",
  "{0}",
  "{2}",
  "[ab]",
  "\\.",
  "\\b",
  "\\1",
  "(?:",
  "(?!",
  "(?=",
  "(?<!",
  "(?-i:",
];

function isKept(path, needles) {
  const states = new Uint8Array(1);
  checkBatch({ needles, paths: [path], states });
  return states[0] === STATE.kept;
}

Deno.test("no file with a match is ruled out, by any literal or expression", async () => {
  const dir = tempDir();
  const contents = await fc.sample(CONTENT, { seed: 7, numRuns: 60 });
  writeFiles(dir, { ...contents });
  let [matches, ruledOut] = [0, 0];
  const pattern = fc.string({ unit: fc.constantFrom(...SYNTAX), minLength: 1, maxLength: 6 });
  await check([
    fc.oneof(
      fc.tuple(pattern, fc.constant(true)),
      fc.tuple(CONTENT.map((it) => it.slice(0, 3)), fc.constant(false)),
    ),
  ], ([text, regex]) => {
    let compiled;
    try {
      compiled = regex ? compileRegex(text).pattern : literalPattern(text);
    } catch {
      return;
    }
    const needles = needlesOf(text, regex);
    for (const [i, content] of needles ? contents.entries() : []) {
      const kept = isKept(`${dir}/${i}`, needles);
      if (!kept) ruledOut++;
      if (!compiled.test(content)) continue;
      matches++;
      assert.ok(kept && lineTest(needles)(`a\nb1\n${content}\n.`), content);
    }
  });
  assert.ok(matches > 1000 && ruledOut > 1000, `${matches} ${ruledOut}`);
});

Deno.test("a needle or a NUL is detected at every offset in a file", () => {
  const dir = tempDir();
  for (let size = 3; size < 14; size++) {
    for (const mark of ["XyZ", "\0"]) {
      for (let at = 0; at + mark.length <= size; at++) {
        writeFiles(dir, { f: `${"-".repeat(at)}${mark}`.padEnd(size, "-") });
        assert.ok(isKept(`${dir}/f`, [["xyz"]]), `${size} ${at}`);
      }
    }
    writeFiles(dir, { f: "xy".padStart(size, "-") });
    assert.ok(!isKept(`${dir}/f`, [["xyz"]]));
  }
});

Deno.test("two threads find every planted match, in order, on every page", async () => {
  const names = Array.from(
    { length: 2500 },
    (_, i) => `d${i % 7}/${String(i).padStart(4, "0")}.txt`,
  ).sort();
  const planted = names.filter((_, i) => i % 41 === 0);
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./f" } },
    files: Object.fromEntries(
      names.map((name) => [`f/${name}`, planted.includes(name) ? "ZZ12qq" : "zz qq1"]),
    ),
  });
  await using bridge = await project.open();
  for (const args of [{ text: "zz[0-9]+qq", regex: true }, { text: "z12q" }]) {
    const pages = await allPages(bridge.search, { from: "f", limit: 25, ...args });
    assert.deepEqual(pages.flatMap(({ hits }) => hits.map(({ path }) => path)), planted);
  }
});
