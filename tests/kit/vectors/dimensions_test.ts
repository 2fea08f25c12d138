import assert from "node:assert/strict";
import { rejects } from "../../support/project.ts";
import { startQdrant } from "../../support/qdrant.ts";
import { EMBEDDING_KEY, startEmbedding } from "../../support/vector_fake.ts";
import { from, openStore, paths } from "../../support/vectors.ts";

Deno.test("vectors: embedding.dimensions asks the model for shortened vectors", async () => {
  await using model = startEmbedding({ cat: [0, 1, 5, 5] });
  await using store = startQdrant();
  const points = [{ id: 1, vector: [1, 0] }, { id: 2, vector: [0, 1] }];
  await store.fill("c", { vectors: { size: 2, distance: "Dot" } }, points);
  async function search(dimensions) {
    const embedding = { uri: model.url, model: "tiny", api_key: EMBEDDING_KEY };
    if (dimensions) embedding.dimensions = dimensions;
    await using bridge = await openStore({ ...store.entry, embedding });
    return paths(await bridge.search({ from, text: "cat" }));
  }
  await rejects(search(), "invalid_value", /4 dimensions.*"dimensions"/);
  assert.deepEqual([await search(2), await search("2")], [["c/2", "c/1"], ["c/2", "c/1"]]);
  assert.deepEqual(model.log.map(({ body }) => body.dimensions), [undefined, 2, 2]);
  model.intercept = () => Response.json({ data: [{ embedding: [0, 1, 5, 5] }] });
  await rejects(search(2), "provider_error", /4 dimensions.*\b2\b/);
});
