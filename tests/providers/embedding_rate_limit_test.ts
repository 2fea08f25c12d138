// Every user of the embedding client waits out a 429, as far as its call's deadline allows.

import assert from "node:assert/strict";
import { startPinecone } from "../support/pinecone.ts";
import { makeProject, rejects } from "../support/project.ts";
import { startQdrant } from "../support/qdrant.ts";
import { EMBEDDING_KEY, startEmbedding } from "../support/vector_fake.ts";
import { manyNotes, notIndexed, semanticVault } from "./obsidian/semantic_fixture.ts";

function tooMany(seconds, code = "rate_limit_exceeded") {
  const headers = seconds === undefined ? {} : { "retry-after": `${seconds}` };
  return Response.json({ error: { message: "Slow down", code } }, { status: 429, headers });
}

const isPassage = ({ body }) => body.input[0].includes("\n");

Deno.test("indexing a vault waits through 429s, and then goes on", async () => {
  await using project = semanticVault(manyNotes(20));
  let batches = 0;
  // The second batch is refused more often than the HTTP client retries.
  project.model.fake.intercept = (request) =>
    isPassage(request) && ++batches > 1 && batches < 6 && tooMany();
  const { hits, skipped } = await project.search("text", "--timeout", "600");
  assert.deepEqual([hits.length, skipped, project.sent().length], [20, undefined, 20]);
});

Deno.test("a long Retry-After is honoured", async () => {
  await using project = semanticVault(manyNotes(2));
  const times = [];
  project.model.fake.intercept = (request) =>
    isPassage(request) && times.push(Date.now()) === 1 && tooMany(11);
  const { hits, skipped } = await project.search("text", "--timeout", "600");
  assert.deepEqual([hits.length, skipped, times.length], [2, undefined, 2]);
  assert.ok(times[1] - times[0] >= 11_000);
});

Deno.test("indexing stops with what it has if the wait would outlast the call", async () => {
  await using project = semanticVault(manyNotes(20));
  let batches = 0;
  project.model.fake.intercept = (request) => isPassage(request) && ++batches > 1 && tooMany(900);
  const answer = await project.search("text", "--timeout", "600");
  assert.deepEqual([answer.hits.length, notIndexed(answer).count, batches], [4, 16, 2]);
  assert.match(notIndexed(answer).suggestion, /429/);
});

Deno.test("a vector store's search waits too, unless that cannot help", async () => {
  await using model = startEmbedding({ cat: [1] });
  await using qdrant = startQdrant();
  await using pinecone = startPinecone({ dimension: 1 });
  await qdrant.fill("c", { vectors: { size: 1, distance: "Dot" } }, [{ id: 1, vector: [1] }]);
  await pinecone.fill("c", [{ id: "1", values: [1] }]);
  const embedding = { uri: model.url, model: "tiny", api_key: EMBEDDING_KEY };
  await using bridge = await makeProject({
    providers: { q: { ...qdrant.entry, embedding }, p: { ...pinecone.entry, embedding } },
  }).open({ timeout: 600 });
  const search = (from, signal) => bridge.search({ from, path: "c", text: "cat", signal });

  for (const from of ["q", "p"]) {
    let requests = 0;
    model.intercept = () => ++requests < 5 && tooMany(0);
    assert.deepEqual((await search(from)).hits.map(({ path }) => path), ["c/1"]);
  }
  model.intercept = () => tooMany(900);
  const { details } = await rejects(search("q"), "provider_error/rate_limited");
  assert.deepEqual(details, { retry_after: 900 });
  model.intercept = () => tooMany(undefined, "insufficient_quota");
  await rejects(search("q"), "provider_error/rate_limited", /billing/);

  const controller = new AbortController();
  model.intercept = () => (setTimeout(() => controller.abort(), 200), tooMany(500));
  await assert.rejects(search("q", controller.signal), { name: "AbortError" });
});
