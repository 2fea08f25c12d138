import assert from "node:assert/strict";
import { Pinecone } from "@pinecone-database/pinecone";
import { distance, dot, float32, Refusal, sparseDot, startFake, unit } from "./vector_fake.ts";

const PINECONE_KEY = "pcsk_3b9d71f4aa";

export const invalid = (message) => new Refusal(400, { code: 3, message, details: [] });
const usage = { readUnits: 1 };

/**
 * A fake Pinecone index, with the official client's `index` pointed at it and its `entry` for
 * bridge.yaml. Without a `dimension` it is sparse. A `pod` index cannot list its ids.
 */
export function startPinecone({ dimension, metric = "cosine", pod = false }) {
  const namespaces = new Map();
  // The reference shows "" for the default namespace in the statistics.
  const keyOf = (name = "") => name === "__default__" ? "" : name;
  const recordsOf = (name) => namespaces.get(keyOf(name)) ?? new Map();

  function checkSize(values = []) {
    if (values.length === (dimension ?? 0)) return;
    throw invalid(
      `Vector dimension ${values.length} does not match the dimension of the index ${dimension}`,
    );
  }

  function score({ vector, sparseVector }, { values, sparseValues }) {
    if (!dimension) return sparseDot(sparseVector, sparseValues);
    if (metric === "euclidean") return distance(vector, values) ** 2;
    return metric === "cosine" ? dot(unit(vector), unit(values)) : dot(vector, values);
  }

  const routes = {
    "POST /describe_index_stats": () => ({
      namespaces: Object.fromEntries(
        [...namespaces].map(([name, { size }]) => [name, { vectorCount: size }]),
      ),
      dimension,
      indexFullness: 0,
      totalVectorCount: [...namespaces.values()].reduce((sum, { size }) => sum + size, 0),
      metric,
      vectorType: dimension ? "dense" : "sparse",
    }),
    "GET /vectors/list"({ namespace, limit = 100, paginationToken }) {
      if (pod) throw invalid("List is supported only for serverless indexes");
      if (limit > 100) throw invalid("Limit must be at most 100");
      const past = paginationToken && decodeURIComponent(atob(paginationToken.slice(2)));
      const ids = [...recordsOf(namespace).keys()].sort().filter((id) => !past || id > past);
      const page = ids.slice(0, limit);
      const next = `+/${btoa(encodeURIComponent(page.at(-1)))}`;
      return {
        vectors: page.map((id) => ({ id })),
        ...(ids.length > limit && { pagination: { next } }),
        namespace,
        usage,
      };
    },
    "GET /vectors/fetch"({ namespace }, { query }) {
      const records = recordsOf(namespace);
      const ids = query.filter(([key, id]) => key === "ids" && records.has(id)).map(([, id]) => id);
      // A map, in no particular order.
      const vectors = Object.fromEntries(ids.reverse().map((id) => [id, records.get(id)]));
      return { vectors, namespace, usage };
    },
    "POST /query"(body) {
      const { namespace, topK, includeMetadata } = body;
      checkSize(body.vector);
      if (!(topK >= 1 && topK <= 10_000)) throw invalid("topK must be from 1 to 10000");
      const matches = [...recordsOf(namespace).values()].map((record) => ({
        id: record.id,
        score: float32(score(body, record)),
        values: [],
        ...(includeMetadata && { metadata: record.metadata }),
      })).sort((a, b) => (metric === "euclidean" ? 1 : -1) * (a.score - b.score));
      return { results: [], matches: matches.slice(0, topK), namespace, usage };
    },
    "POST /vectors/upsert"({ namespace, vectors }) {
      for (const { values } of vectors) checkSize(values);
      const records = recordsOf(namespace);
      for (const { values = [], ...record } of vectors) {
        records.set(record.id, { ...record, values: values.map(float32) });
      }
      namespaces.set(keyOf(namespace), records);
      return { upsertedCount: vectors.length };
    },
    "POST /vectors/delete"({ namespace, ids }) {
      for (const id of ids) recordsOf(namespace).delete(id);
      return {};
    },
  };

  const fake = serveIndex((request) => {
    const { method, path, query, body } = request;
    const route = routes[`${method} ${path}`];
    if (!route) throw new Refusal(404, "");
    return route(body ?? Object.fromEntries(query), request);
  });
  return Object.assign(fake, {
    fill: (namespace, records) => fake.index.upsert({ namespace, records }),
  });
}

/** Serves `answer`, and rejects requests without the API key. */
export function serveIndex(answer) {
  const fake = startFake((request) => {
    if (request.headers["api-key"] !== PINECONE_KEY) throw new Refusal(401, "Unauthorized");
    if (request.length > 8192) throw new Refusal(414, "URI too long");
    return answer(request);
  });
  const client = new Pinecone({
    apiKey: PINECONE_KEY,
    controllerHostUrl: fake.url,
    fetchApi(url, init) {
      assert.equal(new URL(url).origin, fake.url);
      return fetch(url, init);
    },
  });
  const index = client.index({ host: fake.url });
  return Object.assign(fake, {
    index,
    entry: { type: "pinecone", uri: `pinecone://127.0.0.1:${fake.port}`, api_key: PINECONE_KEY },
  });
}
