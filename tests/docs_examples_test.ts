// Runs the `console` blocks of the docs, and compares what they show with the real output.
//
// Each page gets its own copy of the example shop, and its commands run in order. A line that starts
// with "$ " is a command, and the lines after it are its stdout and stderr. `…` stands for any text.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeShop } from "../examples/shop.ts";
import { denoCache } from "../src/sandbox/locations.ts";
import { CHECKOUT } from "./support/installed.ts";
import { execute, makeProject } from "./support/project.ts";

const CONFIG = `version: "1"
name: shop
providers:
  files:
    type: filesystem
    uri: file://./docs
    allow: [query, write, delete]
  db:
    type: sqlite
    uri: sqlite://./shop.db
    allow: [query, write, delete]
`;

const STARTS_WITHOUT_CONFIG = ["README.md", "docs/setup.md"];

/** Values that differ from run to run. */
const VOLATILE =
  /("(?:version|next_cursor|created_at|updated_at|elapsed_ms|latency_ms)": ?)("(?!\d"|\d\.\d)[^"]*"|[\d.]+)/g;

const normalize = (text) => text.replace(VOLATILE, "$1*").trimEnd();

function examplesIn(page) {
  const blocks = Deno.readTextFileSync(join(CHECKOUT, page)).matchAll(/^```console\n(.*?)^```/gms);
  return [...blocks].flatMap(([, block]) => block.split(/^\$ /m).slice(1)).map((example) => {
    const [, command, shown] = /^(.*<<'END'\n[^]*?\nEND|(?:.*\\\n)*.*)\n([^]*)$/.exec(example);
    return { command, shown };
  });
}

const pages = [
  "README.md",
  ...readdirSync(join(CHECKOUT, "docs"), { recursive: true })
    .filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`),
]
  .filter((page) => examplesIn(page).length);

Deno.test("the docs have examples to run", () => {
  assert.ok(pages.includes("README.md"));
});

for (const page of pages) {
  Deno.test(`the examples in ${page} show the real output`, async () => {
    const files = STARTS_WITHOUT_CONFIG.includes(page) ? {} : { "shop/bridge.yaml": CONFIG };
    const project = makeProject({ files });
    const [home, cwd] = [Deno.realPathSync(project.dir), project.path("shop")];
    makeShop(cwd);
    const PATH = [dirname(project.command), dirname(Deno.execPath()), `${home}/.deno/bin`];
    const env = { HOME: home, DENO_DIR: denoCache(), PATH: `${PATH.join(":")}:/usr/bin:/bin` };
    for (const { command, shown } of examplesIn(page)) {
      const { stdout } = await execute("/bin/sh", ["-c", `exec 2>&1\n${command}`], { cwd, env });
      const output = normalize(stdout.replaceAll(home, "/home/me"));
      const pattern = normalize(shown).split("…").map(RegExp.escape).join("[^]*");
      assert.ok(new RegExp(`^${pattern}$`).test(output), `$ ${command}\n${stdout}`);
    }
  });
}
