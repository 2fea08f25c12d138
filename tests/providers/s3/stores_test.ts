// Quirks of real stores: archives, Object Lock, compressed objects and addressing styles.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { fakeS3, s3Error } from "../../support/fake_s3.ts";
import { makeProject, rejects } from "../../support/project.ts";

const from = "it";
const open = (entry) => makeProject({ providers: { [from]: entry } }).open();
const GZIP = { "content-encoding": "gzip" };

function test(title, content, work, options = {}) {
  Deno.test(`s3: ${title}`, async () => {
    const intercept = (request) => store.intercept?.(request);
    await using store = fakeS3(content, { intercept, ...options });
    await using bridge = await open(store.entry);
    await work(bridge, store);
  });
}

function archive({ objects, properties }, more) {
  for (const key of objects.keys()) {
    properties.set(key, { "x-amz-storage-class": "GLACIER", ...more });
  }
}

test("an archived object is described and listed, and reading it explains the failure", {
  "a.txt": "needle",
}, async (bridge, store) => {
  const at = { from, path: "a.txt" };
  for (const more of [{}, GZIP]) {
    archive(store, more);
    assert.partialDeepStrictEqual(await bridge.describe(at), { entry_type: "file", size: 6 });
    assert.partialDeepStrictEqual((await bridge.ls(at)).entries, [{ path: "a.txt", size: 6 }]);
  }
  const { skipped } = await bridge.search({ ...at, text: "needle" });
  assert.partialDeepStrictEqual(skipped, [{ reason: "unreadable", examples: ["a.txt"] }]);
  const archived = { reason: undefined, message: /archived/, suggestion: /restore-object/ };
  await assert.rejects(bridge.read(at), archived);
  await assert.rejects(bridge.edit({ ...at, append: "x" }), archived);
});

test("an archived object is replaced and deleted, under conditions too", {
  a: "old",
  b: "old",
  c: "old",
}, async (bridge, store) => {
  archive(store, { "x-amz-meta-owner": "ada" });
  const write = (path, more) => bridge.write({ from, path, content: "new", ...more });
  await rejects(write("a"), "conflict");
  await rejects(write("a", { if_match: "0" }), "conflict");
  const { version } = await write("a", { overwrite: true, dry_run: true });
  assert.equal((await write("a", { overwrite: true })).status, "updated");
  await write("b", { if_match: version });
  assert.equal(store.properties.get("b")["x-amz-meta-owner"], "ada");
  await bridge.delete({ from, path: "c", if_match: version });
  assert.deepEqual([...store.objects].map(String), ["a,new", "b,new"]);
});

test("an archived object with the searched folder's name is reported", {
  "a": "needle",
  "a/b": "",
}, async (bridge, store) => {
  archive(store);
  const { skipped } = await bridge.search({ from, path: "a", text: "needle" });
  assert.partialDeepStrictEqual(skipped, [{ reason: "unsupported", examples: ["a"] }]);
});

test("a search in which every object is denied reports them all", {
  a: "needle",
  b: "needle",
}, async (bridge, store) => {
  store.intercept = ({ key }) => key ? s3Error(403, "AccessDenied") : undefined;
  const { hits, skipped } = await bridge.search({ from, text: "needle" });
  assert.deepEqual(hits, []);
  assert.partialDeepStrictEqual(skipped, [{ reason: "unreadable", count: 2 }]);
});

test("a bucket with Object Lock accepts writes of any size", {}, async (bridge, { objects }) => {
  for (const size of [0, 1, 6 * 2 ** 20]) {
    await bridge.write({ from, path: `${size}`, content: "x".repeat(size) });
    assert.equal(objects.get(`${size}`).length, size);
  }
}, { objectLock: true });

test("an endpoint that ends in the bucket writes to the key itself", {}, async (_, store) => {
  await using bridge = await open({ ...store.entry, endpoint: `${store.entry.endpoint}/bucket` });
  await bridge.write({ from, path: "key", content: "x" });
  assert.deepEqual([...store.objects.keys()], ["key"]);
});

test(
  "a store that requires virtual-hosted URLs gets a suggestion to set addressing",
  {},
  async (bridge, store) => {
    for (const code of ["SecondLevelDomainForbidden", "PathStyleDomainForbidden"]) {
      store.intercept = () => s3Error(403, code);
      await assert.rejects(bridge.ls({ from }), {
        reason: undefined,
        suggestion: /addressing: virtual/,
      });
    }
  },
);

const LINES = `${randomBytes(300_000).toString("hex").replace(/.{60}/g, "$&\n")}needle\n`;
const PACKED = gzipSync(LINES);

for (const ranges of [true, false]) {
  test(`gzip is fetched as stored, from a store that ${ranges ? "supports" : "ignores"} ranges`, {
    "a.log": PACKED,
    "empty": "",
  }, async (bridge, store) => {
    store.properties.set("a.log", GZIP).set("empty", GZIP);
    if (!ranges) store.intercept = ({ headers }) => void headers.delete("range");
    const read = async (path, more) => (await bridge.read({ from, path, ...more })).data.content;
    assert.ok(await read("a.log", { max_bytes: 1e6 }) === PACKED.toString("base64"));
    assert.equal(await read("a.log", { view: "text", tail: 1 }), "needle\n");
    assert.equal(await read("empty"), "");
    const { hits } = await bridge.search({ from, text: "needle" });
    assert.partialDeepStrictEqual(hits, [{ path: "a.log", line: 10_001 }]);
  });
}
