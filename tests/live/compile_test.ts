// What `bridge compile` embeds. Deno stands in for the runtime that `deno compile` would download,
// so the binary can be inspected, but not run.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { makeProject } from "../support/project.ts";

const project = makeProject({
  providers: {
    files: { type: "filesystem", uri: "file://./docs", allow: ["write"] },
    db: { type: "postgres", uri: "${DATABASE_URL}" },
  },
  keys: { env_file: ".env" },
  files: {
    "docs/a.md": "document-Zq9x",
    ".env": "DATABASE_URL=postgres://app:password-Zq9x@127.0.0.1:5999/shop\n",
  },
});
const { path } = await project.ok("compile", { env: { DENORT_BIN: Deno.execPath() } });
const binary = readFileSync(path);
// Deno stores its metadata as JSON, after the JSON's length.
const start = binary.lastIndexOf('{"argv":');
const metadata = JSON.parse(
  binary.toString("utf8", start, start + Number(binary.readBigUInt64LE(start - 8))),
);

Deno.test("the binary has the config's grant, and no other permission", () => {
  const { allow_read, allow_write, allow_net, allow_env, deny_write, ...rest } =
    metadata.permissions;
  const [docs, envFile] = [project.path("docs"), project.path(".env")];
  assert.deepEqual(allow_read, [docs, project.config, envFile, "/dev/tty"]);
  assert.deepEqual([allow_write, allow_net], [[docs], ["127.0.0.1:5999"]]);
  assert.ok(allow_env.includes("DATABASE_URL") && !allow_env.includes("PATH"));
  assert.ok([project.config, envFile, path].every((file) => deny_write.includes(file)));
  assert.partialDeepStrictEqual(rest, {
    allow_run: null,
    allow_ffi: null,
    allow_sys: null,
    prompt: false,
  });
});

Deno.test("the binary has every module that a pinned command can load, and no npm package", () => {
  const store = join(project.command, "../../share/bridge/bridge");
  const code = join(store, readdirSync(store).find((name) => name.startsWith("code-")));
  const names = readdirSync(code).filter((name) =>
    /-pinned-|^(pinned|pg|mysql2|ssh2|mcp|page|parsers)\./.test(name)
  );
  assert.equal(names.filter((name) => name.startsWith("driver-")).length, BUILT_IN.length);
  const embedded = binary.subarray(start);
  assert.deepEqual(names.filter((name) => !embedded.includes(readFileSync(join(code, name)))), []);
  assert.equal(metadata.node_modules, null);
});

Deno.test("the binary has the pin, but no secret or data", () => {
  assert.ok(binary.includes(`"config": ${JSON.stringify(project.config)}`));
  assert.ok(!binary.includes("-Zq9x"));
});
