// A small command never starts Deno's Node layer, which would add a sixth to its time.

import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { commandLine, makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const providers = { f: { type: "filesystem", uri: "file://./data" } };
const files = { "data/a.txt": "a\n" };
const READ = ["read", "a.txt", "--from", "f"];

/** Deno keeps what it has compiled in its cache, its own modules too. */
function nodeModulesIn(cache) {
  using db = new DatabaseSync(join(cache, "v8_code_cache_v2"));
  const compiled = db.prepare("SELECT specifier FROM codecache").all().map((it) => it.specifier);
  assert.ok(compiled.some((specifier) => specifier.includes("/driver-")));
  return compiled.filter((specifier) => /^(node:|ext:deno_node\/)/.test(specifier));
}

Deno.test("a pinned command reads a file without the Node layer", async () => {
  const project = makeProject({ providers, files });
  const [cache, copy] = [tempDir(), project.path("copy")];
  const script = Deno.readTextFileSync((await project.pin()).command);
  Deno.writeTextFileSync(copy, script.replace(/^exec /m, `DENO_DIR='${cache}'\nexec `), {
    mode: 0o755,
  });
  await commandLine(copy, {}).ok(...READ);
  assert.deepEqual(nodeModulesIn(cache), []);
});

Deno.test("the everyday command and its child start the Node layer only when they need it", async () => {
  const env = { DENO_DIR: tempDir() };
  const project = makeProject({ providers, files, env });
  await project.ok(...READ);
  assert.deepEqual(nodeModulesIn(env.DENO_DIR), []);

  Deno.writeTextFileSync(project.path(".env"), "A=1\n");
  Deno.writeTextFileSync(project.config, "env_file: .env\n", { append: true });
  await project.ok(...READ);
  assert.notDeepEqual(nodeModulesIn(env.DENO_DIR), []);
});
