// Programs that were written against a release's library work with today's.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "../support/installed.ts";
import { losses, RELEASES, V1, V2 } from "../support/released.ts";
import { run, tempDir } from "../support/servers.ts";

/** Runs Deno with `@bridge/core` standing for the source in `checkout`. */
const deno = (checkout, tool, ...args) =>
  run(Deno.execPath(), [tool, `--config=${join(checkout, "deno.json")}`, ...args], {
    cwd: checkout,
    env: { NO_COLOR: "1" },
  });

/** The names that mod.ts exports, their kinds, and the members of its interfaces and classes. */
async function exportsOf(checkout) {
  const { nodes } = JSON.parse(await deno(checkout, "doc", "--json", "mod.ts"));
  return Object.values(nodes)[0].symbols.map(({ name, declarations: [{ kind, def }] }) => ({
    name,
    isValue: !["interface", "typeAlias"].includes(kind),
    type: def.typeParams?.length ? `${name}<${def.typeParams.map(() => "never")}>` : name,
    members: [...def.properties ?? [], ...def.methods ?? []]
      .filter(({ computed, isStatic }) => !computed && !isStatic).map(({ name }) => name)
      .filter((name) => !name.startsWith("[")),
  }));
}

function copyOf(path, name) {
  const copy = join(tempDir(), name);
  cpSync(path, copy, { recursive: true });
  return copy;
}

Deno.test("every released export is still exported, with every member", async () => {
  const released = await Promise.all(RELEASES.map(({ source }) => exportsOf(source)));
  assert.deepEqual(released.map(({ length }) => length), [61, 72]);
  const claims = new Set(
    released.flat().flatMap(({ name, isValue, type, members }) => [
      `export ${isValue ? "" : "type "}{ ${name} } from "@bridge/core";`,
      ...members.map((member) => `"${member}" satisfies keyof Required<B.${type}>;`),
    ]),
  );
  assert.ok(claims.size > 300);
  const file = join(tempDir(), "claims.ts");
  Deno.writeTextFileSync(file, ['import type * as B from "@bridge/core";', ...claims].join("\n"));
  await deno(CHECKOUT, "check", file);
});

const [program1, program2] = ["program_0_1.ts", "program_0_2.ts"]
  .map((name) => copyOf(join(import.meta.dirname, name), name));
const examples = RELEASES.map(({ source }) => copyOf(join(source, "examples"), "examples"));

Deno.test("the programs and examples of each release compile, then and now", async () => {
  await assert.doesNotReject(deno(V1.source, "check", program1));
  await assert.doesNotReject(deno(V2.source, "check", program2));
  await assert.doesNotReject(deno(CHECKOUT, "check", program1, program2, ...examples));
});

Deno.test("the released examples run", async () => {
  for (const folder of examples) {
    const output = (name) => deno(CHECKOUT, "run", "-R", "--ignore-env", join(folder, name));
    assert.match(await output("library.ts"), /within 30 days/);
    assert.match(await output("custom_provider.ts"), /Europe\/Lisbon/);
  }
});

Deno.test("0.2.0: a custom provider gets the same requests, and its answers stay", async () => {
  const [then, today] = await Promise.all(
    [V2.source, CHECKOUT].map(async (checkout) =>
      JSON.parse(await deno(checkout, "run", "-R", "--ignore-env", program2))
    ),
  );
  assert.equal(then.edited.data.content, "one\n2\n");
  assert.deepEqual(losses(then, today), []);
});
