// An index with a document schema.

import assert from "node:assert/strict";
import { toNeighbours } from "../../../src/providers/pinecone/document_wire.ts";
import { startDocumentIndex } from "../../support/pinecone_documents.ts";
import { allPages, rejects } from "../../support/project.ts";
import { onCircle } from "../../support/vector_fake.ts";
import { from, openStore, paths } from "../../support/vectors.ts";

function test(title, schema, work) {
  Deno.test(`pinecone documents: ${title}`, async () => {
    await using fake = startDocumentIndex(schema);
    await using bridge = await openStore(fake.entry);
    await work(bridge, fake);
  });
}

const DOCS = Array.from(
  { length: 130 },
  (_, n) => ({ _id: `${100 + n}`, embedding: onCircle(n), n }),
);
const terms = { indices: [1], values: [2] };

test(
  "namespaces and documents are listed and read, over pages",
  { dense: 3 },
  async (bridge, fake) => {
    for (const name of ["c", "a/b", "__default__"]) await fake.fill(name, DOCS);
    assert.deepEqual((await bridge.ls({ from })).entries.map(({ path }) => path), [
      "__default__",
      "a%2Fb",
      "c",
    ]);
    const pages = await allPages(bridge.read, { from, path: "a%2Fb", limit: 45 });
    assert.deepEqual(
      pages.flatMap(({ data }) => data.content),
      DOCS.map(({ _id, n }) => ({ id: _id, path: `a%2Fb/${_id}`, payload: { n } })),
    );
    assert.deepEqual((await bridge.read({ from, path: "c/100" })).data.content, {
      id: "100",
      payload: { n: 0 },
      vector: { embedding: [1, 0, 0] },
    });
    assert.partialDeepStrictEqual(await bridge.describe({ from, path: "c" }), {
      point_estimate: 130,
      vectors: [{ name: "embedding", kind: "dense", size: 3 }],
      payload_keys: [{ name: "n", types: ["number"] }],
    });
    for (const path of ["c/none", "none", "none/100", "%2E%2E"]) {
      await rejects(bridge.read({ from, path }), "provider_error/not_found");
    }
    await rejects(bridge.read({ from, path: "%2E%2E/100" }), "invalid_identifier");
  },
);

for (const metric of ["cosine", "euclidean"]) {
  test(`the nearest come first under ${metric}`, { dense: 3, metric }, async (bridge, fake) => {
    await fake.fill("n", DOCS);
    const pages = await allPages(bridge.search, { from, vector: onCircle(0), limit: 50 });
    assert.deepEqual(pages.flatMap(paths), DOCS.map(({ _id }) => `n/${_id}`));
    assert.equal(pages[0].hits[1].snippet, '{"n":1}');
    assert.deepEqual(paths(await bridge.search({ from, like: "n/229", limit: 2 })), [
      "n/228",
      "n/227",
    ]);
    await rejects(
      bridge.search({ from, vector: [1] }),
      "invalid_value",
      /3 dimensions \("embedding"\)/,
    );
  });
}

test("a lone distance is negated by the statistics' metric", {
  dense: 1,
  metric: "euclidean",
  stats: true,
}, async (bridge, fake) => {
  await fake.fill("far", [{ _id: "x", embedding: [9] }]);
  await fake.fill("near", [{ _id: "x", embedding: [2] }]);
  assert.deepEqual(paths(await bridge.search({ from, vector: [1] })), ["near/x", "far/x"]);
});

Deno.test("pinecone documents: a score that overflowed keeps its place", () => {
  const matches = [null, 5, null, 2].map((_score, i) => ({ _id: `${i}`, _score }));
  assert.deepEqual(toNeighbours(matches).map(({ score }) => score), [5, 5, 5, 2]);
});

test(
  "a vector field that is incompatible with a search is reported",
  { dense: 1, sparse: true },
  async (bridge, fake) => {
    await fake.fill("n", [{ _id: "a", embedding: [1] }, { _id: "b", terms }]);
    const found = await bridge.search({ from, vector: [1] });
    assert.deepEqual([paths(found), found.skipped[0].examples], [["n/a"], ["n:terms"]]);
  },
);

test(
  "keyword search treats no word as an operator",
  { text: true },
  async (bridge, fake) => {
    const bodies = ["red fox", "red", "blue", 'NOT a:"b\\'];
    await fake.fill("n", bodies.map((body, i) => ({ _id: `${i}`, body })));
    assert.deepEqual(paths(await bridge.search({ from, text: " fox  red" })), ["n/0", "n/1"]);
    assert.deepEqual(paths(await bridge.search({ text: 'NOT a:"b\\' })), ["n/3"]);
  },
);

test(
  "keyword search is unsupported without a full-text field",
  { dense: 3 },
  async (bridge, fake) => {
    await fake.fill("n", DOCS);
    await rejects(bridge.search({ from, text: "red" }), "unsupported_operation", /"embedding/);
  },
);

test(
  "a write keeps omitted parts, and warns about unstored fields",
  { dense: 2, sparse: true },
  async (bridge, fake) => {
    const at = { from, path: "new/a" };
    assert.deepEqual((await bridge.read({ from, path: "__default__" })).data.content, []);
    // An empty index shows no vector fields, so the first document names its own.
    const made = await bridge.write({ ...at, content: { payload: { embedding: [1, 2], terms } } });
    assert.deepEqual([made.status, made.warning], ["created", undefined]);
    assert.equal((await bridge.read(at)).metadata.version, made.version);
    const replace = (content) => bridge.write({ ...at, content, overwrite: true });
    assert.match((await replace({ payload: { k: ["x"] } })).warning, /store_text/);
    assert.deepEqual(fake.stored("new", "a"), { _id: "a", embedding: [1, 2], terms, k: ["x"] });
    for (const payload of [{ _id: "b" }, { embedding: [3, 4] }, { k: { deep: 1 } }]) {
      await rejects(replace({ payload }), "invalid_value");
    }
    await bridge.write({ from, path: "other/b", content: { vector: [5, 6] } });
    assert.deepEqual(fake.stored("other", "b"), { _id: "b", embedding: [5, 6] });
    await bridge.delete(at);
    assert.equal(fake.stored("new", "a"), undefined);
  },
);

test(
  "a failure to detect the kind of index is not cached",
  { dense: 3 },
  async (bridge, fake) => {
    await fake.fill("n", DOCS);
    fake.intercept = () => new Response("", { status: 403 });
    await rejects(bridge.read({ from, path: "n/100" }), "provider_error/auth_failed");
    fake.intercept = undefined;
    assert.equal((await bridge.read({ from, path: "n/100" })).data.content.id, "100");
  },
);
