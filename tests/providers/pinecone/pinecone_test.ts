import assert from "node:assert/strict";
import { startPinecone } from "../../support/pinecone.ts";
import { allPages, rejects } from "../../support/project.ts";
import { onCircle } from "../../support/vector_fake.ts";
import { DOCS, from, openStore, paths, vectorContract } from "../../support/vectors.ts";

const shared = startPinecone({ dimension: 3 });
await shared.fill(
  "docs",
  DOCS.map(({ id, vector, payload }) => ({ id: String(id), values: vector, metadata: payload })),
);
await shared.fill("notes", [{ id: "1", values: onCircle(0.25) }, {
  id: "2",
  values: onCircle(90),
}]);
await shared.fill(undefined, [{ id: "far", values: [-1, 0, 0] }]);
vectorContract("pinecone", shared, {});

const records = (ids) => ids.map((id, i) => ({ id, values: onCircle(i) }));

Deno.test("pinecone: the default namespace, and odd names and ids, have paths that round-trip", async () => {
  await using fake = startPinecone({ dimension: 3 });
  const ids = ["a b", "a+b", "a%20b", "5%", "doc#1?x=1&ids=y", "https://x/y/", "/", "..", "é\n"]
    .concat("__proto__", "constructor", "9007199254740993");
  for (const name of [undefined, "a/b c", "..", "user:1"]) await fake.fill(name, records(ids));
  await using bridge = await openStore(fake.entry);
  const { entries } = await bridge.ls({ from });
  assert.deepEqual(entries.map(({ path }) => path), [
    "%2E%2E",
    "__default__",
    "a%2Fb c",
    "user%3A1",
  ]);
  for (const { path } of entries) {
    const pages = await allPages(bridge.read, { from, path, limit: 5 });
    const rows = pages.flatMap(({ data }) => data.content);
    assert.deepEqual(rows.map(({ id }) => id), ids.toSorted());
    const found = paths(await bridge.search({ from, path, vector: [1, 0, 0] }));
    const read = await Promise.all(found.map((path) => bridge.read({ from, path })));
    assert.deepEqual(read.map(({ data }) => data.content.id), ids);
  }
  for (const id of ["5%", "https://x/y/"]) {
    assert.equal((await bridge.read({ from, path: `user:1/${id}` })).data.content.id, id);
  }
  await rejects(bridge.read({ from, path: "user:1/toString" }), "provider_error/not_found");
});

Deno.test("pinecone: long ids are fetched in short URLs, and a cursor outlives deletions", async () => {
  await using fake = startPinecone({ dimension: 3 });
  const ids = Array.from({ length: 150 }, (_, i) => `${100 + i}${"#".repeat(200)}`);
  await fake.fill("n", records(ids));
  await using bridge = await openStore(fake.entry);
  const first = await bridge.read({ from, path: "n", limit: 110 });
  for (const id of [ids[105], ids[109]]) await fake.index.deleteOne({ namespace: "n", id });
  const rest = await bridge.read({ from, path: "n", cursor: first.metadata.next_cursor });
  assert.deepEqual([...first.data.content, ...rest.data.content].map(({ id }) => id), ids);
});

Deno.test("pinecone: a write creates its namespace, and rejects values that would be altered", async () => {
  await using fake = startPinecone({ dimension: 3 });
  await using bridge = await openStore(fake.entry);
  assert.deepEqual((await bridge.read({ from, path: "__default__" })).data.content, []);
  assert.deepEqual((await bridge.search({ from, vector: [1] })).hits, []);
  await rejects(bridge.read({ from, path: "new" }), "provider_error/not_found");
  const write = (payload) =>
    bridge.write({ from, path: "new/a", content: `{"vector": [1, 0, 0], "payload": ${payload}}` });
  await rejects(write('{"n": 9007199254740993}'), "invalid_value", /round/);
  for (const value of ["null", "{}", "[1]"]) {
    await rejects(write(`{"k": ${value}}`), "invalid_value", /"k"/);
  }
  assert.equal((await write('{"k": ["a"]}')).status, "created");
  assert.equal((await bridge.ls({ from })).entries[0].path, "new");
});

Deno.test("pinecone: a distance becomes a score, even when no metric is reported", async () => {
  await using fake = startPinecone({ dimension: 1, metric: "euclidean" });
  await fake.fill("n", [{ id: "far", values: [4] }, { id: "near", values: [2] }]);
  await using bridge = await openStore(fake.entry);
  const stats = { dimension: 1, namespaces: { n: {} } };
  for (const intercept of [undefined, ({ path }) => /stats/.test(path) && Response.json(stats)]) {
    fake.intercept = intercept;
    const { hits } = await bridge.search({ from, vector: [1] });
    assert.deepEqual(hits.map(({ path, score }) => [path, score]), [["n/near", -1], ["n/far", -9]]);
  }
});

Deno.test("pinecone: sparse and hybrid points are written, kept and searched", async () => {
  const sparse = (index) => ({ indices: [index], values: [0.5] });
  for (const dimension of [undefined, 2]) {
    await using fake = startPinecone({ dimension, metric: "dotproduct" });
    await using bridge = await openStore(fake.entry);
    const vectorOf = (n) => ({ ...(dimension && { "": [1, n] }), sparse: sparse(n) });
    for (const [id, n] of [["a", 7], ["b", 1], ["c", 7]]) {
      await bridge.write({ from, path: `n/${id}`, content: { vector: vectorOf(n) } });
    }
    await bridge.write({ from, path: "n/a", content: { payload: { k: 1 } }, overwrite: true });
    assert.deepEqual((await bridge.read({ from, path: "n/a" })).data.content.vector, vectorOf(7));
    assert.deepEqual(paths(await bridge.search({ from, like: "n/a" })), ["n/c", "n/b"]);
  }
});

Deno.test("pinecone: an index that cannot list is still described and searched", async () => {
  await using fake = startPinecone({ dimension: 3, pod: true });
  await fake.fill("n", records(["a"]));
  await using bridge = await openStore(fake.entry);
  await rejects(bridge.read({ from, path: "n" }), "provider_error", /serverless/);
  const { point_estimate, notice } = await bridge.describe({ from, path: "n" });
  assert.equal(point_estimate, 1);
  assert.match(notice, /payload_keys.*serverless/);
  assert.deepEqual(paths(await bridge.search({ from, vector: [1, 0, 0] })), ["n/a"]);
});

Deno.test("pinecone: a search reports its limits on results and on namespaces", async () => {
  await using fake = startPinecone({ dimension: 1, metric: "dotproduct" });
  await fake.fill("n", Array.from({ length: 10_001 }, (_, i) => ({ id: `${i}`, values: [i + 1] })));
  await using bridge = await openStore(fake.entry);
  const { hits, skipped } = await bridge.search({ from, vector: [1], limit: 20_000 });
  assert.deepEqual(skipped.map(({ reason }) => reason), ["too_large"]);
  assert.equal(hits.length, 10_000);
  assert.match(hits.at(-1).notice, /10,000/);
  for (let i = 0; i < 100; i++) await fake.fill(`n${i}`, [{ id: "a", values: [1] }]);
  await rejects(bridge.search({ from, vector: [1] }), "limit_exceeded", /path/);
});
