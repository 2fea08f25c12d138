// Spellings that macOS and Windows treat as the same name.

import assert from "node:assert/strict";
import { compileExcludes, patternOfPath } from "../../../src/kit/files/exclude.ts";
import { nameProblem, withSlashes } from "../../../src/kit/files/windows_names.ts";

Deno.test("an exclude hides every spelling that APFS or HFS+ treats as the same name", () => {
  const own = [patternOfPath("Straße/bridge.yaml")];
  const hides = compileExcludes(["café/", "Maße.txt", "ΟΔΟΣ", "gr?ße", "[ß-ÿ].md", "sır"], own);
  const ignorable = "\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e" +
    "\u206a\u206b\u206c\u206d\u206e\u206f\ufeff";
  const hidden = [
    ...[...ignorable].flatMap((char) => [`.g${char}it/hooks/x`, `a.pem${char}`, `${char}.env`]),
    ...[".GIT/config", ".ſſh/config", ".ßh/config", ".ẞh/config", "id_rſa", "a.\u212aey"],
    ...["CAFE\u0301/a", "cafe\u200d\u0301/a", "MASSE.TXT", "οδοσ", "οδος", "größe", "é.md"],
    ...["strasse/BRIDGE.yaml", "Straße/bridge\u200c.yaml", ".env/..namedfork/rsrc"],
  ];
  assert.deepEqual(hidden.filter((path) => !hides(path, false)), []);
  const shown = ["cafe/a", ".env.example", "t.md", "sir", "👩\u200d💻.md", "\u200c", "\u200c/a"];
  assert.deepEqual(shown.filter((path) => hides(path, false)), []);
  assert.ok(!compileExcludes(["!straße.pem"])("straße.pem", false));
});

Deno.test("an exclude that was written with Windows' separator hides its path on any system", () => {
  const hides = compileExcludes([
    "private\\pay.txt",
    ".\\old\\",
    "a\\b\\*.log",
    "x\\[1\\]",
    "\\#y",
  ]);
  const hidden = ["private/pay.txt", "old/a", "a/b/c.log", "x[1]", "#y"];
  assert.deepEqual(hidden.filter((path) => !hides(path, false)), []);
  assert.deepEqual(["private/a", "a/old/a", "x/1"].filter((path) => hides(path, false)), []);
});

Deno.test("on Windows a backslash in a pattern is a separator, unless it must be an escape", () => {
  const separators = [
    "sub\\*.txt",
    "a\\**\\?.md",
    ".\\a\\",
    "a\\[ab].md",
    "a\\{b,c}",
    "a\\(b)\\!c",
  ];
  for (const typed of separators) assert.equal(withSlashes(typed), typed.replaceAll("\\", "/"));
  const escapes = ["a\\[1\\]", "a\\[1*", "a/\\[id].ts", "a\\{b\\}", "a \\(1\\)", "\\!a", "a\\ b"];
  for (const typed of escapes) assert.equal(withSlashes(typed), typed);
  assert.equal(withSlashes("a\\b\\[1\\]\\*"), "a/b\\[1\\]/*");
});

Deno.test("names that Windows reserves or rewrites are rejected, and others accepted", () => {
  const never = [
    ".git.",
    ".env ",
    "a. .",
    "...",
    "a:b",
    "a*",
    "a<",
    "a\x01",
    "NUL",
    "com¹",
    "CONIN$",
  ];
  const ifListed = ["GIT~1", "BRIDGE~1.YAM", "GI7EBA~1", "~1000000", "aux.c", "Lpt9 .tar.gz"];
  const always = [
    "",
    ".git",
    " a",
    "null",
    "com10",
    "a.con",
    "a~",
    "~$a.docx",
    "a long~1.text",
    "😀",
  ];
  const refused = (listed) =>
    [...never, ...ifListed, ...always].filter((name) => nameProblem(name, () => listed));
  assert.deepEqual(refused(true), never);
  assert.deepEqual(refused(false), [...never, ...ifListed]);
});
