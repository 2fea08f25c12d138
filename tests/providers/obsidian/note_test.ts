import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BridgeError } from "../../../src/contract/errors.ts";
import { parseYaml } from "../../../src/providers/obsidian/frontmatter.ts";
import { indexNames } from "../../../src/providers/obsidian/links.ts";
import { fold, parseNote } from "../../../src/providers/obsidian/note.ts";
import { parsePlain } from "../../../src/providers/obsidian/plain_yaml.ts";
import { findSection } from "../../../src/providers/obsidian/section.ts";
import { countIn, createWordIndex } from "../../../src/providers/obsidian/word_index.ts";

const RUNS = { seed: 20260301, numRuns: 1000 };
const SYNTAX = [
  ..."[]()<>#^|\\`~!%&*:-'\"{}/. \t\n\rAé1",
  ...[
    "[[",
    "]]",
    "](",
    "```",
    "---\n",
    "\n# ",
    "\n- ",
    "> ",
    "tags: ",
    "../",
    "&a ",
    "*a",
    "\ud800",
  ],
];
const markup = fc.string({ unit: fc.constantFrom(...SYNTAX), maxLength: 80, size: "max" });
const notes = fc.oneof(markup, fc.tuple(markup, markup).map(([a, b]) => `---\n${a}\n---\n${b}`));

Deno.test("obsidian notes: any text parses, and any fragment returns a section or a BridgeError", async () => {
  const files = ["A.md", "é/A.md", "é/1.A"];
  const names = indexNames(files);
  await fc.assert(
    fc.property(notes, markup, (text, fragment) => {
      const { frontmatter, tags, headings, links } = parseNote(text);
      assert.match(JSON.stringify(frontmatter), /^\{/);
      for (const tag of tags) assert.match(tag, /^(?!\d+$)[^\s#]+$/);
      for (const link of links) {
        assert.ok([...files, undefined].includes(names.resolve(link, "é/B.md")));
      }
      for (const { text: name } of headings.filter(({ text }) => text[0] !== "^")) {
        assert.ok(findSection("n", text, name).text.includes(name));
      }
      try {
        assert.ok(text.includes(findSection("n", text, fragment).text));
      } catch (error) {
        assert.ok(error instanceof BridgeError, error.stack);
      }
    }),
    RUNS,
  );
});

// Nothing is timed: at this length, quadratic work takes minutes, and shows as a run that hangs.
Deno.test("obsidian notes: long runs of odd input are parsed to their end", async () => {
  const LENGTH = 400_000;
  const chosen = [
    "[",
    "[[a",
    "](",
    "](a(b)",
    '](a "',
    "](<",
    "`",
    "` ``",
    "#",
    " #",
    " ",
    "> ",
    "- ",
  ];
  const unit = fc.string({ unit: fc.constantFrom(...SYNTAX), minLength: 2, maxLength: 5 });
  const units = [...chosen, "[a]: b (", "[a]: b\n[a]", "{{a", "a\n", "\\", "="];
  await fc.assert(fc.property(unit, (unit) => void units.push(unit)), { ...RUNS, numRuns: 8 });
  for (const unit of units) {
    const run = unit.repeat(LENGTH / unit.length);
    // The longest frontmatter that still reaches the YAML parser.
    const text = `---\n${
      run.slice(0, 32_000)
    }\n---\n# ${run}x\n\n${run}x\n\n[unused]: x\n\n[[End]]`;
    const { links } = parseNote(text);
    if (!/```|~~~/.test(run)) assert.ok(links.includes("End"), JSON.stringify(unit));
  }
});

Deno.test("obsidian index: it counts what a scan counts", async () => {
  const unit = fc.constantFrom(
    ..."abAB -.\néΣς語😀İ",
    "e\u0301",
    "a".repeat(200),
    "a ".repeat(200),
  );
  const text = fc.string({ unit, maxLength: 30 });
  const term = fc.string({ unit, minLength: 1, maxLength: 3 }).map(fold);
  await fc.assert(
    fc.property(fc.array(text), term, (texts, term) => {
      const index = createWordIndex();
      texts.forEach((text, i) => index.add(i, text));
      const count = index.counter(term);
      texts.forEach((text, i) => {
        if (count(i) === undefined) assert.doesNotMatch(term, /^\p{L}+$/u);
        else assert.equal(count(i), countIn(fold(text), term));
      });
    }),
    RUNS,
  );
});

Deno.test("obsidian frontmatter: the fast path agrees with the YAML parser", async () => {
  const word = fc.constantFrom(
    ...[
      "a",
      "é b",
      "x/y",
      "2025-01-31",
      "2025-01-31T10:00",
      "12",
      "0",
      "007",
      "1.5",
      "1e3",
      "0x1f",
    ],
    ...[
      "true",
      "True",
      "null",
      "NULL",
      "no",
      '"[[A]]"',
      '"a, b"',
      '""',
      "[a, b]",
      "[]",
      "[1,true]",
    ],
  );
  const odd = fc.string({ unit: fc.constantFrom(...SYNTAX, ",", "\u00a0", "true"), maxLength: 3 });
  const value = fc.oneof(
    { arbitrary: word, weight: 6 },
    fc.tuple(word, odd).map((v) => v.join("")),
    odd,
  );
  const key = fc.constantFrom(..."abcdefg", "two words", "null", "True", "constructor");
  const indent = fc.constantFrom("", "  ", "  ", "  ", "  ");
  const items = fc.array(fc.tuple(indent, value).map(([i, v]) => `\n${i}- ${v}`), { maxLength: 2 });
  const property = fc.tuple(key, fc.oneof(value.map((v) => ` ${v}`), items.map((v) => v.join(""))));
  let taken = 0;
  await fc.assert(
    fc.property(fc.array(property, { maxLength: 3 }), fc.constantFrom("\n", "\r\n"), (all, end) => {
      const source = all.map((parts) => parts.join(":") + end).join("");
      const plain = parsePlain(source);
      if (!plain) return;
      taken++;
      assert.equal(JSON.stringify(plain), JSON.stringify(parseYaml(source)));
    }),
    { ...RUNS, numRuns: 5000 },
  );
  assert.ok(taken > 1500, `${taken}`);
});

Deno.test("obsidian notes: a # in HTML or in math is not a tag", () => {
  const tagsIn = (text) => parseNote(`${text} #real`).tags.join(" ");
  for (
    const text of [
      "<!-- #a -->",
      "<!-- one\n\n#a\n\n-->",
      "$x #b$",
      "$$\nx #b\n\ny #c\n$$",
      '<span style="color: #F7CE46">text</span>',
      "<div\n  style='border: 1px solid #ccc' hidden>",
      "<style>\np { color: #fff }\n</style>",
      "<b title=x>#bold</b>",
    ]
  ) assert.equal(tagsIn(text), "real", text);
  for (
    const text of [
      "Costs $5 #a or $10",
      "\\$x #a y$",
      "<!-- never closed #a",
      "`<!--` #a `-->`",
      '<p class="x"> #a </p>',
      "x <y #a z> 1",
      "%% #a %%",
    ]
  ) assert.equal(tagsIn(text), "a real", text);
});
