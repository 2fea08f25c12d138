import assert from "node:assert/strict";
import { join } from "node:path";
import { readEnvFile } from "../../src/config/env_file.ts";
import { tempDir } from "../support/servers.ts";

const path = join(tempDir(), ".env");

function variablesOf(text) {
  Deno.writeTextFileSync(path, text);
  return Object.fromEntries(readEnvFile(path).variables);
}

for (const [name, end] of Object.entries({ LF: "\n", CRLF: "\r\n", CR: "\r" })) {
  const fromLines = (...lines) => variablesOf(lines.join(end));

  Deno.test(`env_file with ${name}: each variable has only its own value`, () => {
    const variables = fromLines(
      "# it's=\"a comment",
      "A=1",
      "BLANK= ",
      'export B="x # y" # comment',
      'PEM="first',
      'la\\"st==" # comment',
      "C=it's",
      "D='a \"b'",
      "E=`unclosed",
      "F=2",
    );
    assert.deepEqual(variables, {
      A: "1",
      BLANK: "",
      B: "x # y",
      PEM: 'first\nla\\"st==',
      C: "it's",
      D: 'a "b',
      E: "`unclosed",
      F: "2",
    });
  });

  Deno.test(`env_file with ${name}: an unclosed quote is an error with its line and no value`, () => {
    for (const [quote, later] of [['"', 'C="hunter3"'], ["'", "C=it's"], ['"', 'C=""']]) {
      assert.throws(() => fromLines("", `A=${quote}hunter1`, "B=hunter2", later), (error) => {
        assert.equal(error.code, "config_parse_error");
        assert.match(error.message, /\.env .*line 2$/);
        return !JSON.stringify(error).includes("hunter");
      });
    }
  });
}
