// Makes random changes, and checks without Bridge that undo restores all that was stored.

import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { allow, audited, bucketState, checkpoint, FILES, treeState } from "../support/audit.ts";
import { serveHttp } from "../support/mcp.ts";
import { writeFiles } from "../support/project.ts";
import { currentEngines } from "../support/protection/engines.ts";
import { startS3 } from "../support/s3.ts";
import { TABLES } from "../support/undo_tables.ts";

const SEEDS = Number(Deno.env.get("BRIDGE_TEST_SEEDS") ?? 2);
const CHANGES_EACH = 40;

const [s3, engines] = await Promise.all([startS3(), currentEngines()]);

const noise = (size) => Uint8Array.from({ length: size }, (_, i) => i * 7919 >> 3);
const START = {
  "a.md": "# A\r\nSee [[b]].\r\n",
  "b.md": "",
  "deep/er/c.md": "\ufeffcafé\n",
  "latin.txt": [99, 97, 102, 233, 10],
  "run.sh": "#!/bin/sh\n",
  "large.bin": noise(1_300_000),
};
const MODES = { "a.md": 0o600, "run.sh": 0o4755, "latin.txt": 0o444, "large.bin": 0o664 };

const oneOf = (...values) => fc.constantFrom(...values);
const call = (verb, args) => fc.record(args).map((args) => [verb, args]);
const text = fc.string({ unit: "grapheme" }).filter((it) => !it.includes("\0"));
const base64 = fc.uint8Array().map((bytes) => bytes.toBase64());
const filePath = oneOf(
  ...Object.keys(START),
  "new.md",
  "new/er/d.md",
  "new/é +.txt",
  "run.sh/e.md",
);
const overwrite = oneOf(true, true, false);

const FILE_CHANGE = fc.oneof(
  call("write", { path: filePath, content: text, overwrite }),
  call("write", { path: filePath, content: base64, encoding: oneOf("base64"), overwrite }),
  call("edit", { path: filePath, append: text.map((it) => `${it}\n`) }),
  call("edit", { path: filePath, old: oneOf("a", "\n"), new: text, all: oneOf(true) }),
  call("move", { path: filePath, to: filePath, overwrite }),
  call("move", { path: filePath, to: filePath, overwrite }),
  call("delete", { path: filePath }),
);

const itemPath = fc.integer({ min: 1, max: 8 }).map((id) => `items/${id}`);
const pairPath = oneOf("pairs/a=x%2C%3D%2Fy,b=1", "pairs/a=z,b=2", "pairs/a=new,b=3");
const cells = fc.record({
  name: fc.option(text),
  amount: oneOf(1.5, null, "98765432109876543210.5"),
  data: fc.option(base64),
}, { requiredKeys: [] });

const ROW_CHANGE = fc.oneof(
  call("write", { path: itemPath, content: cells, overwrite }),
  call("write", { path: itemPath, content: cells, overwrite }),
  call("write", { path: oneOf("items"), content: cells }),
  call("write", { path: pairPath, content: fc.record({ note: text }), overwrite }),
  call("delete", { path: itemPath }),
  call("delete", { path: fc.oneof(itemPath, pairPath) }),
);

/** Creates the providers, each with its kind of change and a way to read its state. */
async function createStores(project, seed) {
  const stores = {};
  for (const [name, type] of [["folder", "filesystem"], ["vault", "obsidian"]]) {
    const root = project.path(name);
    writeFiles(root, START);
    for (const [file, mode] of Object.entries(MODES)) Deno.chmodSync(`${root}/${file}`, mode);
    const entry = { type, uri: `${name === "vault" ? type : "file"}://./${name}`, allow };
    stores[name] = { entry, change: FILE_CHANGE, state: () => treeState(root) };
  }
  const bucket = `undo-${seed}`;
  const objects = Object.entries({ ...START, "large.bin": noise(5_400_000) })
    .map(([key, body]) => [key, Array.isArray(body) ? Uint8Array.from(body) : body]);
  await s3.bucket(bucket, Object.fromEntries(objects), {
    "content-type": "text/x-own",
    "cache-control": "max-age=5",
    "x-amz-meta-owner": "ops",
  });
  const headers = { "content-encoding": "gzip", "content-type": "text/plain" };
  await s3.request("PUT", `${bucket}/new.md`, { body: gzipSync("packed"), headers });
  stores.s3 = {
    entry: s3.entry(bucket, { allow }),
    change: FILE_CHANGE,
    state: () => bucketState(s3, bucket),
  };
  for (const engine of engines) {
    const { create, show } = TABLES[engine.type];
    stores[engine.title] = {
      entry: { ...await engine.create("undo_test", create), allow, hide: ["items.secret"] },
      change: ROW_CHANGE,
      state: () => Promise.all(show.map((sql) => engine.rows("undo_test", sql))),
    };
  }
  return stores;
}

const mapValues = async (object, convert) =>
  Object.fromEntries(
    await Promise.all(Object.entries(object).map(async ([k, v]) => [k, await convert(v)])),
  );

for (let seed = 1; seed <= SEEDS; seed++) {
  Deno.test(`undo restores every byte, mode and cell, and can be undone (seed ${seed})`, async () => {
    const project = audited({ providers: { files: FILES } });
    const stores = await createStores(project, seed);
    project.configure(await mapValues(stores, ({ entry }) => entry));
    const state = () => mapValues(stores, (store) => store.state());
    const original = await state();
    const start = await checkpoint();

    const made = new Set();
    {
      // Half of the changes pass through compartments, and half run in this process.
      await using server = await serveHttp(project);
      await using bridge = await project.open();
      const doors = [
        async (verb, args) => (await server.post(verb, args)).json,
        (verb, args) => bridge[verb](args).catch((error) => ({ error })),
      ];
      for (const [from, { change }] of Object.entries(stores)) {
        const calls = await fc.sample(change, { seed, numRuns: 4 * CHANGES_EACH });
        for (const [i, [verb, args]] of calls.entries()) {
          // Many random calls are refused, so continue until each verb has succeeded.
          if (i >= CHANGES_EACH && calls.every(([verb]) => made.has(`${from} ${verb}`))) break;
          const { error } = await doors[i % 2](verb, { from, ...args });
          if (!error) made.add(`${from} ${verb}`);
          const isRefusal = /^(conflict|provider_error|not_allowed|invalid_value|unsupported_op)/;
          if (error) assert.match(error.code, isRefusal, `${from} ${verb}: ${error.message}`);
        }
      }
    }
    assert.equal(
      made.size,
      3 * 4 + engines.length * 2,
      `Every verb changed every store: ${[...made]}`,
    );
    const changed = await state();
    for (const name in stores) assert.notDeepEqual(changed[name], original[name], name);

    const planned = await project.ok("undo", "--since", start, "--dry-run");
    assert.deepEqual(await state(), changed);
    const undone = await project.ok("undo", "--since", start);
    assert.deepEqual(undone, { ...planned, status: "undone" });
    assert.deepEqual(undone.restored.filter(({ warning }) => warning), []);
    assert.deepEqual(await state(), original);

    const redone = await project.ok("undo", (await project.lastChange()).id);
    assert.equal(redone.status, "undone");
    assert.deepEqual(await state(), changed);

    await project.ok("undo", "--since", start);
    assert.deepEqual(await state(), original);
  });
}
