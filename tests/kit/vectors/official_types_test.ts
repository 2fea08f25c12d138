// Compiles what the fakes answer, and what the providers send, against the vendors' generated types.
import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { startPinecone } from "../../support/pinecone.ts";
import { startQdrant } from "../../support/qdrant.ts";
import { run, tempDir } from "../../support/servers.ts";
import { printJson } from "../../support/vector_fake.ts";
import { DOCS, from, openStore } from "../../support/vectors.ts";

const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));
const PINECONE = "@pinecone-database/pinecone/dist/pinecone-generated-ts-fetch/db_data/index.js";

/** Calls every verb, so that every route is used. */
async function exercise(fake, name, vector) {
  await using bridge = await openStore(fake.entry);
  const path = `${name}/7`;
  await bridge.write({ from, path, content: { vector, payload: { a: 1, b: ["x"] } } });
  await bridge.describe({ from });
  await bridge.read({ from, path: name, limit: 2 });
  await bridge.search({ from, path: name, like: path, limit: 2 });
  await bridge.delete({ from, path });
}

/** Compiles `values`, each a type and its JSON. `wrong` must not compile, which proves the types load. */
async function compile(header, values, wrong) {
  const line = ([type, value]) => `(${printJson(value)}) satisfies ${type};`;
  const file = join(tempDir(), "traffic.ts");
  const lines = [header, ...new Set(values.map(line)), "// @ts-expect-error", line(wrong)];
  Deno.writeTextFileSync(file, lines.join("\n"));
  await run(Deno.execPath(), ["check", "--config", CONFIG, "--frozen", file]);
}

/** Asserts that each route in `types` was used, and returns the logged exchanges by route. */
function typed(log, types, routeOf) {
  const exchanges = log.map((exchange) => ({ ...exchange, route: routeOf(exchange) }));
  assert.deepEqual(new Set(exchanges.map(({ route }) => route)), new Set(Object.keys(types)));
  return exchanges.map((exchange) => [exchange, ...types[exchange.route]]);
}

Deno.test("qdrant: requests and replies fit the vendor's types", async () => {
  await using fake = startQdrant();
  const dense = { size: 3, distance: "Cosine" };
  const late = { ...dense, multivector_config: { comparator: "max_sim" } };
  const strict_mode_config = { enabled: true, max_query_limit: 50, max_timeout: 5 };
  await fake.fill("plain", { vectors: dense, strict_mode_config }, DOCS);
  await fake.fill("named", { vectors: { dense, late }, sparse_vectors: { bm: {} } }, []);
  await fake.client.createPayloadIndex("plain", { field_name: "n", field_schema: "integer" });
  const log = await fake.during(async () => {
    await exercise(fake, "plain", [1, 2, 3]);
    const bm = { indices: [1], values: [1] };
    await exercise(fake, "named", { dense: [1, 2, 3], late: [[1, 2, 3]], bm });
  });
  const [missing] = await fake.during(() =>
    assert.rejects(fake.client.getCollection("nope"), { status: 404 })
  );
  const types = {
    "GET /collections": ['S["CollectionsResponse"]'],
    "GET ": ['S["CollectionInfo"]'],
    "POST /points": ['S["Record"][]', "PointRequest"],
    "PUT /points": ['S["UpdateResult"]', "PointsList"],
    "POST /points/scroll": ['S["ScrollResult"]', "ScrollRequest"],
    "POST /points/query": ['S["QueryResponse"]', "QueryRequest"],
    "POST /points/delete": ['S["UpdateResult"]', "PointIdsList"],
  };
  const routeOf = ({ method, path }) => `${method} ${path.replace(/^\/collections\/[^/]+/, "")}`;
  const values = typed(log, types, routeOf).flatMap(([{ reply, body }, answer, request]) => [
    [answer, reply.result],
    ...request ? [[`S["${request}"]`, body]] : [],
  ]);
  await compile(
    'import type { Schemas as S } from "@qdrant/js-client-rest";',
    [...values, ['S["ErrorResponse"]', missing.reply]],
    ['S["ScrollResult"]', { points: [], next_offset: 1 }],
  );
});

Deno.test("pinecone: requests and replies fit the vendor's types", async () => {
  await using dense = startPinecone({ dimension: 3 });
  await using sparse = startPinecone({ metric: "dotproduct" });
  await dense.fill("n", DOCS.map(({ id, vector }) => ({ id: `${id}`, values: vector })));
  await exercise(dense, "n", [1, 2, 3]);
  await exercise(sparse, "__default__", { indices: [1], values: [1] });
  const types = {
    "/describe_index_stats": ["IndexDescription", "DescribeIndexStatsRequest"],
    "/vectors/list": ["ListResponse"],
    "/vectors/fetch": ["FetchResponse"],
    "/query": ["QueryResponse", "QueryRequest"],
    "/vectors/upsert": ["UpsertResponse", "UpsertRequest"],
    "/vectors/delete": [undefined, "DeleteRequest"],
  };
  const values = typed([...dense.log, ...sparse.log], types, ({ path }) => path)
    .flatMap(([{ reply, body }, answer, request]) => [[answer, reply], [request, body]])
    .filter(([type]) => type);
  // The types name a field as the client does. Its converters know the name on the wire.
  const { default: models } = await import(PINECONE);
  const plain = (value) => JSON.parse(JSON.stringify(value));
  for (const [type, value] of values) {
    const again = models[`${type}ToJSON`](models[`${type}FromJSON`](plain(value)));
    assert.deepEqual(plain(again), plain(value), type);
  }
  await compile(
    `import type * as P from "${PINECONE}";`,
    values.map(([type, value]) => [`P.${type}`, value]),
    ["P.ListResponse", { pagination: { token: "x" } }],
  );
});
