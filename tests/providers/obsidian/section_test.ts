// Finding and decoding a note's sections.

import assert from "node:assert/strict";
import { rejects } from "../../support/project.ts";
import { from, vault } from "./fixture.ts";

const read = async (bridge, path, more) =>
  (await bridge.read({ from, path, ...more })).data.content;

Deno.test("obsidian: an exponent is not a block ID, and C++ is not C", async () => {
  const note = "E = mc^2\n\nThe block ^2\n\n## C\nplain\n## F#: notes\nsharp\n";
  const project = vault({ "N.md": note }, { allow: ["write"] });
  await using bridge = await project.open();
  assert.equal(await read(bridge, "N#^2"), "The block ^2\n");
  for (const path of ["N#F notes", "N#F# notes"]) assert.match(await read(bridge, path), /sharp/);
  for (const path of ["N#C++", "N#C#"]) {
    await rejects(bridge.edit({ from, path, append: "more" }), "provider_error/not_found");
  }
  assert.equal(project.text("v/N.md"), note);
});

Deno.test("obsidian: a section that is read with an encoding is decoded once", async () => {
  const encoding = "windows-1252";
  const files = { "N.md": Buffer.from("# A\ncaf\xe9\n# B\n", "latin1") };
  await using bridge = await vault(files, { encoding }).open();
  for (const more of [{}, { encoding }]) {
    assert.equal(await read(bridge, "N#A", more), "# A\ncafé\n");
  }
});
