import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { readLines } from "../../../src/providers/ssh/config_file.ts";
import { tempDir } from "../../support/servers.ts";

Deno.test("ssh: a config file may have a byte-order mark", () => {
  const path = join(tempDir(), "config");
  for (const encoding of ["utf8", "utf16le"]) {
    const bytes = Buffer.from("\ufeffHost web\r\n  Port 2222\r\n", encoding);
    Deno.writeFileSync(path, bytes, { mode: 0o600 });
    assert.deepEqual(readLines(path).map(({ keyword, args }) => [keyword, ...args]), [
      ["host", "web"],
      ["port", "2222"],
    ]);
  }
});
