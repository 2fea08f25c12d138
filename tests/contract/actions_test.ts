// The commands that errors suggest.

import assert from "node:assert/strict";
import { planConnection } from "../../src/cli/connect.ts";
import { cmdQuote, stepCommand, verbStep } from "../../src/contract/actions.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { check, from } from "../support/properties.ts";

/** Splits a line as cmd.exe and the C runtime do, for the syntax that `cmdQuote` uses. */
function cmdWords(line) {
  const unquoted = (part) => part.replace(/(\\+)\1(?="|$)/g, "$1").replaceAll('""', '"');
  return (line.match(/(?:"[^"]*"|[^ "])+/g) ?? []).map((word) =>
    word.replace(/"((?:[^"]|"")*)"|\^(.)/g, (_, part, escaped) => escaped ?? unquoted(part))
  );
}

Deno.test("a step is printed with the caller's command, unless it names its own config", () => {
  const program = ["bridge-shop"];
  assert.equal(stepCommand(verbStep("ls", "db"), program), "bridge-shop ls --from db");
  assert.equal(stepCommand(verbStep("read", "f", "-a")), "bridge read --from f -- -a");
  assert.equal(stepCommand({ argv: ["ls", "--config=a"] }, program), "bridge ls --config=a");
});

Deno.test("words are quoted for cmd.exe, and read back", async () => {
  const words = ["a/b.md", "", "R&D's", "C:\\a b\\", 'say "hi"', "100%", "%OS%", "$(a)"];
  assert.equal(
    words.map(cmdQuote).join(" "),
    String.raw`a/b.md "" "R&D's" "C:\a b\\" "say ""hi""" "100%" ^%"OS"^% ^$"(a)"`,
  );
  const word = from(..."a \\\"'%^&$`é");
  await check([word, word], (first, second) => {
    const words = [first, second];
    assert.deepEqual(cmdWords(words.map(cmdQuote).join(" ")), words);
  });
});

Deno.test("connect suggests a URI for a Windows path", () => {
  const uris = {
    ".\\docs": "file://./docs",
    "..\\my docs\\": "file://../my docs/",
    "docs\\2026": "file://docs/2026",
    "C:\\docs": "file://C:/docs",
    "d:/docs": "file://d:/docs",
    "\\\\server\\share": "file:////server/share",
    "data\\SHOP.DB": "sqlite://data/SHOP.DB",
  };
  for (const [target, uri] of Object.entries(uris)) {
    assert.throws(() => planConnection({ target, as: "x" }, BUILT_IN), ({ steps }) => {
      assert.deepEqual(steps, [{ argv: ["connect", uri, "--as", "x"] }]);
      return true;
    });
  }
});
