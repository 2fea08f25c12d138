// Checks the fakes and the providers' requests against the vendors' own clients.
import assert from "node:assert/strict";
import { startPinecone } from "../../support/pinecone.ts";
import { startDocumentIndex } from "../../support/pinecone_documents.ts";
import { startQdrant } from "../../support/qdrant.ts";
import { from, openStore } from "../../support/vectors.ts";

const HEADERS = ["api-key", "x-pinecone-api-version"];

function essentials({ method, path, query, headers, body }) {
  return {
    method,
    path,
    // Qdrant's timeout is the call's remaining time, so it varies.
    query: query.map(([key, value]) => key === "timeout" ? key : `${key}=${value}`).sort(),
    headers: [...HEADERS, ...body ? ["content-type"] : []].map((name) => headers[name]),
    body,
  };
}

/** Asserts that `ours` sends exactly the requests that `theirs` do, one after another. */
const comparing = (fake) => async (ours, ...theirs) => {
  const sent = await fake.during(ours);
  const expected = await fake.during(async () => {
    for (const request of theirs) await request();
  });
  assert.deepEqual(sent.map(essentials), expected.map(essentials));
};

const BIG = 9007199254740993n;
const name = "my docs";

async function filledQdrant() {
  const fake = startQdrant();
  await fake.fill(name, { vectors: { text: { size: 2, distance: "Cosine" } } }, [
    { id: BIG, vector: { text: [0, 2] }, payload: { k: "big" } },
    { id: 2, vector: { text: [3, 4] }, payload: { k: "two" } },
    { id: 1, vector: { text: [1, 0] } },
  ]);
  return fake;
}

Deno.test("qdrant: the official client gets right answers from the fake", async () => {
  await using fake = await filledQdrant();
  const { client } = fake;
  assert.deepEqual(await client.getCollections(), { collections: [{ name }] });
  assert.equal((await client.getCollection(name)).points_count, 3);
  assert.deepEqual(await client.scroll(name, { limit: 1, offset: 2 }), {
    points: [{ id: 2, payload: { k: "two" } }],
    next_page_offset: BIG,
  });
  assert.deepEqual(await client.retrieve(name, { ids: [2, 3], with_vector: true }), [
    { id: 2, payload: { k: "two" }, vector: { text: [0.6, 0.8] } },
  ]);
  const { points } = await client.query(name, { query: [0, 1], using: "text", limit: 2 });
  assert.deepEqual(points.map(({ id, score }) => [id, score]), [[BIG, 1], [2, 0.8]]);
  await assert.rejects(client.query(name, { query: [0, 1] }), { status: 400 });
  await assert.rejects(client.getCollection("nope"), { status: 404 });
  assert.equal((await client.delete(name, { points: [1, 2], wait: true })).status, "completed");
  assert.deepEqual((await client.scroll(name)).points.map(({ id }) => id), [BIG]);
});

Deno.test("qdrant: the provider sends what the official client sends", async () => {
  await using fake = await filledQdrant();
  await using bridge = await openStore(fake.entry);
  const { client } = fake;
  const same = comparing(fake);
  const timeout = 30;
  const path = `${name}/${BIG}`;
  const info = () => client.getCollection(name);
  const get = () => client.retrieve(name, { ids: [BIG], with_vector: true, timeout });

  await same(() => bridge.ls({ from }), () => client.getCollections());
  await same(() => bridge.read({ from, path }), info, get);
  const cursor = (await bridge.read({ from, path: name, limit: 1 })).metadata.next_cursor;
  await same(
    () => bridge.read({ from, path: name, limit: 5, cursor }),
    info,
    () => client.scroll(name, { limit: 7, offset: 1, timeout }),
  );
  const query = { query: [1, 2], using: "text", limit: 6, offset: 0, with_payload: true, timeout };
  await same(
    () => bridge.search({ from, path: name, vector: [1, 2], limit: 5 }),
    info,
    () => client.query(name, query),
  );
  const content = { vector: { text: [1, 0] }, payload: { a: 1 } };
  const upsert = (more) => () =>
    client.upsert(name, { points: [{ id: BIG, ...content }], timeout, ...more });
  await same(
    () => bridge.write({ from, path, content, overwrite: true }),
    info,
    get,
    upsert(),
    get,
  );
  const remove = () => client.delete(name, { points: [BIG], wait: true, timeout });
  await same(() => bridge.delete({ from, path }), info, get, remove);
  const insert = upsert({ update_mode: "insert_only" });
  await same(() => bridge.write({ from, path, content }), info, get, insert, get);
});

const id = "a b+c&d#e";

async function filledPinecone() {
  const fake = startPinecone({ dimension: 2 });
  await fake.fill(undefined, [{ id, values: [3, 4], metadata: { k: "odd" } }, {
    id: "z",
    values: [0, 2],
  }]);
  await fake.fill("my ns", [{ id: "other", values: [1, 0] }]);
  return fake;
}

Deno.test("pinecone: the official client gets right answers from the fake", async () => {
  await using fake = await filledPinecone();
  const { index } = fake;
  assert.partialDeepStrictEqual(await index.describeIndexStats(), {
    dimension: 2,
    totalRecordCount: 3,
    namespaces: { "my ns": { recordCount: 1 } },
  });
  const first = await index.listPaginated({ limit: 1 });
  const second = await index.listPaginated({ paginationToken: first.pagination.next });
  assert.deepEqual([first.vectors, second.vectors], [[{ id }], [{ id: "z" }]]);
  assert.equal(second.pagination, undefined);
  const { records } = await index.fetch({ ids: [id, "other"] });
  assert.deepEqual(Object.keys(records), [id]);
  assert.partialDeepStrictEqual(records[id], { values: [3, 4], metadata: { k: "odd" } });
  const { matches } = await index.query({ vector: [0, 1], topK: 5 });
  assert.deepEqual(matches.map(({ id, score }) => [id, score]), [["z", 1], [id, 0.8]]);
  await assert.rejects(index.query({ vector: [1], topK: 1 }), { name: "PineconeBadRequestError" });
  await index.deleteOne({ id });
  assert.deepEqual((await index.listPaginated()).vectors, [{ id: "z" }]);
});

Deno.test("pinecone: the provider sends what the official client sends", async () => {
  await using fake = await filledPinecone();
  await using bridge = await openStore(fake.entry);
  const { index } = fake;
  const same = comparing(fake);
  const path = `__default__/${id}`;
  const stats = () => index.describeIndexStats();
  const get = () => index.fetch({ ids: [id] });

  await same(() => bridge.ls({ from }), () => index.fetch({ ids: ["-"] }), stats);
  await same(() => bridge.read({ from, path }), stats, get);
  await same(
    () => bridge.read({ from, path: "__default__" }),
    stats,
    () => index.listPaginated({ limit: 100 }),
    () => index.fetch({ ids: [id, "z"] }),
  );
  await same(
    () => bridge.search({ from, path: "my ns", vector: [1, 2], limit: 5 }),
    stats,
    () => index.query({ namespace: "my ns", vector: [1, 2], topK: 6, includeMetadata: true }),
  );
  await same(
    () =>
      bridge.write({ from, path, content: { vector: [1, 2], payload: { a: 1 } }, overwrite: true }),
    stats,
    get,
    () => index.upsert({ records: [{ id, values: [1, 2], metadata: { a: 1 } }] }),
  );
  await same(() => bridge.delete({ from, path }), stats, get, () => index.deleteOne({ id }));
});

Deno.test("pinecone: sparse vectors and page tokens are sent as the official client sends them", async () => {
  await using fake = startPinecone({ metric: "dotproduct" });
  await using bridge = await openStore(fake.entry);
  const { index } = fake;
  const same = comparing(fake);
  const sparse = { indices: [5], values: [0.5] };
  const stats = () => index.describeIndexStats();
  const get = () => index.fetch({ ids: ["a"] });
  await same(
    () => bridge.write({ from, path: "__default__/a", content: { vector: sparse } }),
    () => index.fetch({ ids: ["-"] }),
    stats,
    get,
    () => index.upsert({ records: [{ id: "a", sparseValues: sparse }] }),
  );
  await same(
    () => bridge.search({ from, like: "__default__/a", limit: 1 }),
    stats,
    stats,
    get,
    () => index.query({ sparseVector: sparse, topK: 3, includeMetadata: true }),
  );
  await fake.fill(
    undefined,
    Array.from({ length: 100 }, (_, i) => ({ id: `${i}`, sparseValues: sparse })),
  );
  let page;
  await same(
    () => bridge.ls({ from, path: "__default__" }),
    stats,
    async () => page = await index.listPaginated({ limit: 100 }),
    () => index.listPaginated({ limit: 100, paginationToken: page.pagination.next }),
  );
});

Deno.test("pinecone: document requests match the official client, which can read the fake", async () => {
  await using fake = startDocumentIndex({ dense: 2, sparse: true, text: true });
  const terms = { indices: [5], values: [0.5] };
  const first = { _id: id, embedding: [3, 4], terms, body: "red fox" };
  await fake.fill(name, [first]);
  await using bridge = await openStore(fake.entry);
  await bridge.describe({ from });
  const { documents } = fake.index.namespace(name);
  const same = comparing(fake);
  const path = `${name}/${id}`;
  const names = () => fake.index.listNamespaces();
  const get = () => documents.fetch({ ids: [id] });
  const search = (topK, clause) => () =>
    documents.search({ scoreBy: [clause], topK, includeFields: ["*"] });
  const keywords = search(2, { type: "query_string", query: '"red" OR "hen"' });

  assert.partialDeepStrictEqual((await names()).namespaces, [{ name, recordCount: "1" }]);
  assert.deepEqual((await get()).documents, { [id]: first });
  assert.deepEqual((await keywords()).matches, [{ ...first, _score: 1 }]);
  await same(() => bridge.read({ from, path }), names, get);
  await same(() => bridge.search({ from, text: "red hen", limit: 1 }), names, keywords);
  await same(
    () => bridge.search({ from, like: path, limit: 1 }),
    names,
    names,
    get,
    search(3, { type: "dense_vector", fields: ["embedding"], values: [3, 4] }),
    search(3, { type: "sparse_vector", fields: ["terms"], sparseValues: terms }),
  );
  await same(
    () => bridge.write({ from, path, content: { payload: { body: "x" } }, overwrite: true }),
    names,
    get,
    () => documents.upsert({ documents: [{ ...first, body: "x" }] }),
  );
  await fake.fill(name, Array.from({ length: 100 }, (_, i) => ({ _id: `${i}`, body: "x" })));
  let page;
  await same(
    () => bridge.ls({ from, path: name }),
    names,
    async () => page = await documents.list({ limit: 100 }),
    () => documents.list({ limit: 100, paginationToken: page.pagination.next }),
  );
  await same(
    () => bridge.delete({ from, path }),
    names,
    get,
    () => documents.delete({ ids: [id] }),
  );
});
