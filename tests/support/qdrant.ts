import { QdrantClient } from "@qdrant/js-client-rest";
import { distance, dot, float32, Refusal, sparseDot, startFake, unit } from "./vector_fake.ts";

const QDRANT_KEY = "qd-key-7c41e0b9";
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const refuse = (status, error) => new Refusal(status, { status: { error }, time: 0.001 });
const byId = (a, b) => (typeof a === "string") - (typeof b === "string") || (a > b) - (a < b);

function checkId(id) {
  if (typeof id === "string" ? UUID.test(id) : id >= 0 && id < 2n ** 64n) return id;
  throw refuse(400, `Format error in JSON body: value ${id} is not a valid point ID`);
}

/** Checks a vector against its named space, and returns the space's parameters. */
function spaceOf({ vectors = {}, sparse_vectors }, name, vector) {
  const space = (typeof vectors.size === "number" ? { "": vectors } : vectors)[name];
  if (!space && sparse_vectors?.[name] && vector.indices) return { distance: "sparse" };
  if (!space) throw refuse(400, `Wrong input: Not existing vector name error: ${name}`);
  const { length } = space.multivector_config ? vector[0] : vector;
  if (length === space.size) return space;
  throw refuse(
    400,
    `Wrong input: Vector dimension error: expected dim: ${space.size}, got ${length}`,
  );
}

function stored(space, vector) {
  if (space.distance === "sparse" || space.multivector_config) return vector;
  const normalise = space.distance === "Cosine" && Math.abs(dot(vector, vector) - 1) > 1e-6;
  return (normalise ? unit(vector) : vector).map(float32);
}

function score(space, query, vector) {
  if (space.multivector_config) {
    return query.reduce((sum, part) => sum + Math.max(...vector.map((row) => dot(part, row))), 0);
  }
  if (space.distance === "sparse") return sparseDot(query, vector);
  return space.distance === "Euclid" ? distance(query, vector) : dot(stored(space, query), vector);
}

function record({ id, payload, vectors }, { with_payload, with_vector }) {
  return {
    id,
    // Keys come back in another order than they were written in.
    ...(with_payload && { payload: Object.fromEntries(Object.entries(payload).reverse()) }),
    ...(with_vector && { vector: Object.keys(vectors).join() === "" && vectors[""] || vectors }),
  };
}

function checkLimits({ strict_mode_config: strict }, { limit }, { timeout }) {
  if (limit < 1) throw refuse(422, "Validation error in JSON body: limit must be 1 or larger");
  if (strict?.enabled && (limit > strict.max_query_limit || timeout > strict.max_timeout)) {
    throw refuse(400, "Bad request: Limit exceeded");
  }
}

const done = ({ wait }) => ({
  operation_id: 1,
  status: wait === "true" ? "completed" : "acknowledged",
});

const ROUTES = {
  "GET "({ points, config: { strict_mode_config, ...params }, indexes }) {
    return {
      status: "green",
      optimizer_status: "ok",
      points_count: points.size,
      segments_count: 1,
      config: {
        params,
        hnsw_config: { m: 16, ef_construct: 100, full_scan_threshold: 10000 },
        optimizer_config: { default_segment_number: 0, flush_interval_sec: 5 },
        strict_mode_config,
      },
      payload_schema: indexes,
    };
  },
  "PUT /index"({ indexes }, { field_name, field_schema }, query) {
    indexes[field_name] = { data_type: field_schema, points: 0 };
    return done(query);
  },
  "PUT /points"({ points, config }, body, query) {
    for (const { id, vector, payload } of body.points) {
      const vectors = Object.entries(Array.isArray(vector) ? { "": vector } : vector)
        .map(([name, value]) => [name, stored(spaceOf(config, name, value), value)]);
      if (body.update_mode === "insert_only" && points.has(id)) continue;
      points.set(checkId(id), { id, payload: payload ?? {}, vectors: Object.fromEntries(vectors) });
    }
    return done(query);
  },
  "POST /points"({ points }, { ids, with_payload = true, with_vector }) {
    return ids.filter((id) => points.has(checkId(id)))
      .map((id) => record(points.get(id), { with_payload, with_vector }));
  },
  "POST /points/delete"({ points }, body, query) {
    for (const id of body.points) points.delete(checkId(id));
    return done(query);
  },
  "POST /points/scroll"({ points }, { offset, limit = 10, with_payload = true, with_vector }) {
    const ids = [...points.keys()].sort(byId)
      .filter((id) => offset == null || byId(id, checkId(offset)) >= 0);
    return {
      points: ids.slice(0, limit).map((id) =>
        record(points.get(id), { with_payload, with_vector })
      ),
      next_page_offset: ids[limit] ?? null,
    };
  },
  "POST /points/query"(
    { points, config },
    { query, using = "", limit = 10, offset = 0, ...shown },
  ) {
    const space = spaceOf(config, using, query);
    const order = space.distance === "Euclid" ? 1 : -1;
    const scored = [...points.values()].filter(({ vectors }) => vectors[using]).map((point) => ({
      ...record(point, shown),
      version: 1,
      score: float32(score(space, query, point.vectors[using])),
    }));
    scored.sort((a, b) => order * (a.score - b.score) || byId(a.id, b.id));
    return { points: scored.slice(offset, offset + limit) };
  },
};

/**
 * A fake Qdrant, with the official `client` pointed at it and its `entry` for bridge.yaml.
 * `forbids(collection, route)`, when set, stands for the access rules of a token.
 */
export function startQdrant() {
  const collections = new Map();
  function result({ method, path, query: pairs, body }) {
    const query = Object.fromEntries(pairs);
    if (`${method} ${path}` === "GET /collections") {
      return { collections: [...collections.keys()].map((name) => ({ name })) };
    }
    const [, escaped = "", rest] = /^\/collections\/([^/]+)(.*)$/.exec(path) ?? [];
    const name = decodeURIComponent(escaped);
    if (method === "PUT" && rest === "") {
      collections.set(name, { config: body, points: new Map(), indexes: {} });
      return true;
    }
    const route = ROUTES[`${method} ${rest}`];
    if (!route) throw new Refusal(404, "");
    const collection = collections.get(name);
    if (!collection) throw refuse(404, `Not found: Collection \`${name}\` doesn't exist!`);
    if (fake.forbids?.(name, rest)) {
      throw refuse(403, `Forbidden: Access to collection ${name} is required`);
    }
    checkLimits(collection.config, body ?? {}, query);
    return route(collection, body, query);
  }
  const fake = startFake((request) => {
    if (request.headers["api-key"] !== QDRANT_KEY) throw new Refusal(401, "Invalid API key or JWT");
    return { result: result(request), status: "ok", time: 0.001 };
  });
  // As a header, since the client warns about `apiKey` without TLS.
  const headers = { "api-key": QDRANT_KEY };
  const client = new QdrantClient({ url: fake.url, headers, checkCompatibility: false });
  return Object.assign(fake, {
    client,
    entry: { type: "qdrant", uri: `qdrant://127.0.0.1:${fake.port}`, api_key: QDRANT_KEY },
    async fill(name, config, points) {
      await client.createCollection(name, config);
      await client.upsert(name, { points });
    },
  });
}
