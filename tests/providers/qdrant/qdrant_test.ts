import assert from "node:assert/strict";
import { MAYBE_APPLIED } from "../../../src/kit/changes.ts";
import { openQdrant } from "../../../src/providers/qdrant/driver.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";
import { startQdrant } from "../../support/qdrant.ts";
import { onCircle } from "../../support/vector_fake.ts";
import { DOCS, from, openStore, paths, vectorContract } from "../../support/vectors.ts";

const maybeApplied = RegExp(RegExp.escape(MAYBE_APPLIED));
const cosine = { size: 3, distance: "Cosine" };
const shared = startQdrant();
await shared.fill(
  "docs",
  { vectors: { prose: cosine } },
  DOCS.map((point) => ({ ...point, vector: { prose: point.vector } })),
);
await shared.fill("notes", { vectors: cosine }, [
  { id: 1, vector: onCircle(0.25) },
  { id: 2, vector: onCircle(90) },
]);
await shared.fill("50% off?", { vectors: { size: 4, distance: "Dot" } }, []);
// Each names a point of a collection that does not exist, and `describe` takes no point.
const escaped = ["%2E%2E/1", "..%2Fcollections%2Fdocs/100", "docs%2Fpoints/1"]
  .map((path) => ({ path, describe: "provider_error" }));
vectorContract("qdrant", shared, { "provider_error/not_found": escaped }, [{
  text: "east",
  skipped: "unsupported",
  example: "50%25 off?",
}]);

Deno.test("qdrant: ids above 2^53 stay exact in paths, cursors and bodies", async () => {
  await using fake = startQdrant();
  const uuid = "550e8400-e29b-41d4-a716-446655440000";
  const ids = [2n ** 53n, 2n ** 53n + 1n, 2n ** 53n + 2n, 2n ** 64n - 1n, uuid];
  const points = ids.map((id, i) => ({ id, vector: onCircle(i), payload: { ref: ids[1] } }));
  await fake.fill("big", { vectors: cosine }, points);
  const all = ids.map((id) => `big/${id}`);
  await using bridge = await openStore(fake.entry);
  const pages = await allPages(bridge.read, { from, path: "big", limit: 1 });
  assert.deepEqual(pages.map(({ data }) => data.content[0].path), all);
  assert.deepEqual(paths(await bridge.search({ from, like: all[0] })), all.slice(1));

  const project = makeProject({ providers: { [from]: { ...fake.entry, allow: ["write"] } } });
  const { stdout } = await project.run("read", all[1], "--from", from, "-J");
  assert.match(stdout, /"id":9007199254740993,"payload":\{"ref":9007199254740993\}/);
  const stdin = '{"id": 9007199254740995, "vector": [1, 0, 0], "payload": {"n": 9007199254740997}}';
  await project.ok("write", "big/9007199254740995", "--from", from, { stdin });
  await bridge.delete({ from, path: all[1] });
  assert.deepEqual(await fake.client.retrieve("big", { ids: [ids[1], 9007199254740995n] }), [
    { id: 9007199254740995n, payload: { n: 9007199254740997n } },
  ]);

  const shouted = `big/${uuid.toUpperCase().replaceAll("-", "")}`;
  assert.equal((await bridge.read({ from, path: shouted })).data.content.id, uuid);
  for (const path of [`big/${2n ** 64n}`, "big/-1", "big/01", "big/abc"]) {
    await rejects(bridge.read({ from, path }), "provider_error/not_found", /UUID/);
    await rejects(bridge.write({ from, path, content: {} }), "invalid_value", /UUID/);
  }
});

Deno.test("qdrant: named, sparse and multi vectors are searched, picked and written", async () => {
  await using fake = startQdrant();
  const multi = { size: 2, distance: "Dot", multivector_config: { comparator: "max_sim" } };
  const config = {
    vectors: { size: cosine, image: cosine, late: multi },
    sparse_vectors: { bm: {} },
  };
  const sparse = (index) => ({ indices: [index], values: [1] });
  await fake.fill("c", config, [
    { id: 1, vector: { size: onCircle(0), image: onCircle(180), late: [[1, 0]], bm: sparse(1) } },
    { id: 2, vector: { size: onCircle(90), image: onCircle(9), late: [[0, 1]], bm: sparse(2) } },
    { id: 3, vector: { bm: sparse(1) } },
  ]);
  await using bridge = await openStore(fake.entry);
  const near = async (args) => paths(await bridge.search({ from, ...args }));
  const { hits } = await bridge.search({ from, path: "c", vector: [1, 0, 0] });
  assert.deepEqual(hits.map(({ path, notice }) => [path, /"(\w+)"/.exec(notice)[1]]), [
    ["c/1", "size"],
    ["c/2", "image"],
  ]);
  assert.deepEqual(await near({ path: "c:image", vector: [1, 0, 0] }), ["c/2", "c/1"]);
  assert.deepEqual(await near({ vector: [0, 1] }), ["c/2", "c/1"]);
  assert.deepEqual(await near({ like: "c:bm/1", limit: 1 }), ["c/3"]);
  assert.deepEqual(await near({ like: "c:image/1" }), ["c/2"]);
  await rejects(near({ path: "c:nope", vector: [1] }), "provider_error/not_found", /"image"/);
  await rejects(near({ like: "c:image/3" }), "provider_error/not_found", /c\/3.*"image"/);
  await rejects(bridge.read({ from, path: "c:image" }), "invalid_identifier");

  const write = (vector) => bridge.write({ from, path: "c/4", content: { vector } });
  await rejects(write([1, 0, 0]), "invalid_value", /"size", "image"/);
  assert.equal(
    (await bridge.write({ from, path: "c/5", content: { vector: sparse(3) } })).status,
    "created",
  );
  const vector = { image: [0, 1, 0], late: [[1, 2], [3, 4]], bm: sparse(2 ** 32 - 1) };
  await write(vector);
  assert.deepEqual((await bridge.read({ from, path: "c/4" })).data.content.vector, vector);
});

Deno.test("qdrant: a higher score is nearer, and rankings by different metrics are interleaved", async () => {
  await using fake = startQdrant();
  const points = [1, 4].map((id) => ({ id, vector: [id, 0] }));
  await fake.fill("dot", { vectors: { size: 2, distance: "Dot" } }, points);
  await fake.fill("far", { vectors: { size: 2, distance: "Euclid" } }, points);
  await using bridge = await openStore(fake.entry);
  const { hits } = await bridge.search({ from, vector: [1, 0] });
  assert.deepEqual(hits.map(({ path, score }) => [path, score]), [
    ["dot/4", 4],
    ["far/1", 0],
    ["dot/1", 1],
    ["far/4", -3],
  ]);
});

Deno.test("qdrant: requests keep within the limits of strict mode", async () => {
  await using fake = startQdrant();
  const strict_mode_config = { enabled: true, max_query_limit: 7, max_timeout: 2 };
  await fake.fill("docs", { vectors: cosine, strict_mode_config }, DOCS.slice(0, 30));
  await using bridge = await openStore(fake.entry);
  const all = DOCS.slice(0, 30).map(({ id }) => `docs/${id}`);
  const { data } = await bridge.read({ from, path: "docs" });
  assert.deepEqual(data.content.map(({ path }) => path), all);
  assert.deepEqual(paths(await bridge.search({ from, vector: [1, 0, 0] })), all);
});

Deno.test("qdrant: a point that appears during a create is kept, and an uncertain write is reported", async () => {
  await using fake = startQdrant();
  await fake.fill("c", { vectors: cosine }, []);
  fake.intercept = async ({ method }) => {
    if (method !== "PUT") return;
    fake.intercept = undefined;
    await fake.client.upsert("c", { points: [{ id: 1, vector: [1, 0, 0], payload: { by: "b" } }] });
  };
  await using bridge = await openStore(fake.entry);
  const content = { vector: [0, 1, 0], payload: { by: "a" } };
  await rejects(bridge.write({ from, path: "c/1", content }), "conflict");
  assert.deepEqual((await bridge.read({ from, path: "c/1" })).data.content.payload, { by: "b" });

  const result = { status: "wait_timeout" };
  fake.intercept = ({ method }) => method === "PUT" && Response.json({ result });
  await rejects(bridge.write({ from, path: "c/2", content }), "timeout", maybeApplied);
  // Only the read after the write fails.
  fake.intercept = ({ method }) => {
    if (method === "PUT") fake.intercept = () => new Response("", { status: 400 });
  };
  await rejects(bridge.write({ from, path: "c/3", content }), "provider_error", maybeApplied);
});

Deno.test("qdrant: a filter that cannot finish in time gives a cursor", async () => {
  await using fake = startQdrant();
  const strict_mode_config = { enabled: true, max_query_limit: 10 };
  await fake.fill("docs", { vectors: cosine, strict_mode_config }, DOCS);
  const provider = openQdrant({ url: fake.url, apiKey: fake.entry.api_key }, { name: from });
  // Time is up from the start, and yet nothing aborts.
  const call = { signal: new AbortController().signal, deadline: 0 };
  const read = async (after) => {
    const request = { path: "docs", where: [["n", "12"]], expected: 5, after };
    return (await Array.fromAsync((await provider.read(request, call)).rows)).flat();
  };
  assert.deepEqual(await read(), [{ position: "109" }]);
  assert.deepEqual((await read("109")).map(({ value }) => value?.id), [112, undefined]);
});
