// The check that a bundle needs nothing from outside its folder.

import assert from "node:assert/strict";
import { join } from "node:path";
import { checkSelfContained } from "../../src/install/bundle.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { childMapName, FRONT_MAP } from "../../src/sandbox/launch.ts";
import { makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const LINKED = ["./pg.js", "./mysql2.js", "./ssh2.js", "./mcp.js", "./parsers.js"];

/** Checks a bundle whose entry imports these lazily. A source file is next to it. */
function checkImports(...specifiers) {
  const folder = join(tempDir(), "code");
  Deno.mkdirSync(folder);
  for (const path of [...LINKED, "../pg_library.ts"]) {
    Deno.writeTextFileSync(join(folder, path), "export {};");
  }
  const code = specifiers.map((specifier) => `import("${specifier}");`).join("");
  Deno.writeTextFileSync(join(folder, "main.js"), code);
  return checkSelfContained(folder, "main");
}

Deno.test("a bundle that imports every library, and otherwise only built-ins, passes the check", async () => {
  await assert.doesNotReject(checkImports(...LINKED, "node:path"));
});

Deno.test("a library that is still imported by its source path fails the check", async () => {
  await assert.rejects(checkImports("../pg_library.ts", ...LINKED.slice(1)), {
    code: "internal_error",
    message: /\bmain\b.* file:\S*\/pg_library\.ts,[^,]* pg\.js$/,
  });
});

Deno.test("a missing chunk fails the check", async () => {
  await assert.rejects(checkImports(...LINKED, "./chunk.js"), / file:\S*\/chunk\.js$/);
});

Deno.test("a command's import map hides every driver but its own, and a front's hides all", async () => {
  const project = makeProject({ providers: { f: { type: "filesystem", uri: "file://." } } });
  const { command } = await project.pin();
  const map = new URL(/--import-map=([^\s']+)/.exec(Deno.readTextFileSync(command))[1]);
  const hidden = Object.keys(JSON.parse(Deno.readTextFileSync(map)).imports);
  const code = new URL(".", new URL(hidden[0], map));
  // A pinned command and a child each have a chunk for each driver.
  assert.equal(hidden.length, (BUILT_IN.length - 1) * 2);
  for (const { type } of BUILT_IN) {
    assert.ok(Deno.statSync(new URL(childMapName(type), code)).isFile);
  }
  const { imports } = JSON.parse(Deno.readTextFileSync(new URL(FRONT_MAP, code)));
  assert.equal(Object.keys(imports).length, BUILT_IN.length * 2);
});

Deno.test("the manifest names each driver's chunks, and a child's map hides the server", async () => {
  const project = makeProject({ providers: { f: { type: "filesystem", uri: "file://." } } });
  const { command } = await project.pin("--name", "with-manifest");
  const store = join(command, "../../share/bridge/with-manifest");
  const files = Array.from(Deno.readDirSync(store), ({ name }) => name);
  const read = (...path) => JSON.parse(Deno.readTextFileSync(join(store, ...path)));
  const { code, pin } = read(files.find((file) => file.endsWith(".pin.json")));
  assert.deepEqual(pin.providers.map(({ name }) => name), ["f"]);

  const { drivers, server } = read(code, "manifest.json");
  assert.deepEqual(Object.keys(drivers).sort(), BUILT_IN.map(({ type }) => type).sort());
  assert.equal(server.length, 2);
  const hidden = Object.keys(read(code, childMapName("s3")).imports).map((path) => path.slice(2));
  assert.ok([...server, ...drivers.ssh].every((chunk) => hidden.includes(chunk)));
  assert.ok(!drivers.s3.some((chunk) => hidden.includes(chunk)));
});
