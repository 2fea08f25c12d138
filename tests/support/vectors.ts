import assert from "node:assert/strict";
import { openBridge } from "../../mod.ts";
import { MAYBE_APPLIED } from "../../src/kit/changes.ts";
import { providerContract } from "./contract.ts";
import { serveStdio } from "./mcp.ts";
import { allPages, makeProject, rejects } from "./project.ts";
import { EMBEDDING_KEY, onCircle, startEmbedding } from "./vector_fake.ts";

const maybeApplied = RegExp(RegExp.escape(MAYBE_APPLIED));
export const from = "v";
export const paths = ({ hits }) => hits.map(({ path }) => path);
const changes = ({ method, path }) => method === "PUT" || /upsert|delete/.test(path);

export function openStore(entry, { timeout, others } = {}) {
  const providers = { [from]: { allow: ["write", "delete"], ...entry }, ...others };
  return openBridge({ config: { version: "1", name: "test", providers }, timeout });
}

/** The points of `docs`, which every test of `vectorContract` leaves as it found them. */
export const DOCS = Array.from({ length: 130 }, (_, i) => ({
  id: 100 + i,
  vector: onCircle(i),
  payload: {
    n: i,
    tags: [`t${i % 50}`, "all"],
    body: `This is the long text of document number ${i}.`,
  },
}));

/**
 * Runs the provider contract and the tests common to all vector stores. The fake must contain
 * `DOCS` in `docs`; points 1 and 2 at `onCircle(0.25)` and `onCircle(90)` in `notes`; and a third
 * collection, far from both. `outside` and `planted` extend the common fixtures.
 */
export function vectorContract(name, fake, outside, planted = []) {
  const model = startEmbedding({ east: onCircle(0), wide: [1, 2, 3, 4, 5], none: "x" });
  const embedding = { uri: `${model.url}/v1`, model: "tiny", api_key: EMBEDDING_KEY };
  const entry = { ...fake.entry, embedding };
  providerContract(name, {
    entry,
    big: "docs",
    missing: "docs/7",
    outside: {
      path_traversal: ["..", "../1"],
      invalid_identifier: ["/docs", "./docs/100"],
      ...outside,
    },
    search: { text: "east" },
    planted: [{ text: "east", hit: "docs/229" }, { text: "east", hit: "notes/2" }, ...planted],
    secrets: [entry.api_key, EMBEDDING_KEY],
    grant: { read: [], net: [`127.0.0.1:${fake.port}`, `127.0.0.1:${model.port}`] },
    network: {
      upstream: { port: fake.port },
      via: (port) => ({ ...entry, uri: `${name}://127.0.0.1:${port}` }),
    },
    change: {
      path: "notes/9",
      first: { vector: [0, 0, 1], payload: { a: 1, b: "x" } },
      second: { vector: [0, 0, 1], payload: { a: 2, b: "x" } },
      ifMatch: false,
      stored: () => fake.log.filter(changes).length,
    },
  });

  const test = (title, work) =>
    Deno.test(`${name}: ${title}`, async () => {
      await using bridge = await openStore(entry);
      await work(bridge).finally(() => fake.intercept = undefined);
    });

  test("a collection is read without vectors, filtered, and listed", async (bridge) => {
    const { data, metadata } = await bridge.read({ from, path: "docs" });
    assert.equal(data.content.length, 100);
    assert.deepEqual(Object.keys(data.content[0]), ["id", "path", "payload"]);
    assert.ok(metadata.next_cursor);
    const found = async (...where) =>
      (await allPages(bridge.read, { from, path: "docs", where, limit: 2 }))
        .flatMap(({ data }) => data.content.map(({ payload }) => payload.n));
    assert.deepEqual(await found("tags=t7"), [7, 57, 107]);
    assert.deepEqual(await found("tags=t7", "payload.n=57"), [57]);
    assert.deepEqual(await found("id=229"), [129]);
    const pages = await allPages(bridge.ls, { from, path: "docs", limit: 33 });
    assert.deepEqual(
      pages.flatMap(({ entries }) => entries.map(({ path }) => path)),
      DOCS.map(({ id }) => `docs/${id}`),
    );
    await rejects(bridge.read({ from, path: "dosc" }), "provider_error/not_found", /"docs"/);
  });

  test("describe returns the vectors and the payload's keys", async (bridge) => {
    const described = await bridge.describe({ from, path: "docs" });
    assert.match(described.notice, /payload_keys.*\b20\b/);
    assert.partialDeepStrictEqual(described, {
      point_estimate: 130,
      embedding_model: "tiny",
      vectors: [{ kind: "dense", size: 3 }],
      payload_keys: [
        { name: "body", types: ["string"] },
        { name: "n", types: ["number"] },
        { name: "tags", types: ["array"] },
      ],
    });
  });

  test("search works by vector, text or point, in one or all compatible collections", async (bridge) => {
    const near = async (args) => paths(await bridge.search({ from, limit: 3, ...args }));
    const east = ["docs/100", "docs/101", "docs/102"];
    assert.deepEqual(await near({ vector: [5, 0, 0], path: "docs" }), east);
    assert.deepEqual(await near({ text: "east", path: "docs/" }), east);
    assert.deepEqual(await near({ text: "east" }), ["docs/100", "notes/1", "docs/101"]);
    assert.deepEqual(await near({ like: "docs/100" }), ["notes/1", "docs/101", "docs/102"]);
    assert.deepEqual(await near({ like: "notes/1", path: "docs" }), east);
    assert.deepEqual(await near({ text: "east", glob: "22[89]" }), ["docs/228", "docs/229"]);
    const { hits: [hit] } = await bridge.search({ from, text: "east" });
    assert.deepEqual(hit, { from, path: "docs/100", snippet: DOCS[0].payload.body, score: 1 });
    const pages = await allPages(bridge.search, {
      from,
      like: "docs/100",
      path: "docs",
      limit: 43,
    });
    assert.deepEqual(pages.flatMap(paths), DOCS.slice(1).map(({ id }) => `docs/${id}`));
    assert.equal(pages.length, 3);
  });

  test("an invalid search is explained", async (bridge) => {
    const fails = (args, ...expected) => rejects(bridge.search({ from, ...args }), ...expected);
    await fails({ vector: [1, 2], path: "docs" }, "invalid_value", /2 dim.*3 dim/);
    await fails({ text: "wide" }, "invalid_value", /"tiny".*5 dim.*"docs".*3 dim/);
    await fails({ vector: [1e300, 0, 0] }, "invalid_value", /32-bit/);
    await fails({ like: "docs" }, "invalid_value");
    await fails({ like: "docs/7" }, "provider_error/not_found");
    await fails({ text: "east", path: "docs/100" }, "invalid_value", /like/);
    await fails({ text: "east", regex: true }, "unsupported_operation");
    await fails({ text: "none" }, "provider_error", /embedding endpoint/);
    await using plain = await openStore(fake.entry, { others: { other: entry } });
    await rejects(plain.search({ from, text: "east" }), "unsupported_operation", /embedding: \{/);
    const { hits, errors } = await plain.search({ text: "east", limit: 2 });
    assert.deepEqual([hits.map((hit) => hit.from), errors], [["other", "other"], undefined]);
  });

  test("each key goes to its own server, and a refused one is not shown", async (bridge) => {
    await bridge.search({ from, text: "east" });
    assert.ok(!JSON.stringify(fake.log.map((r) => r.headers)).includes(EMBEDDING_KEY));
    assert.ok(!JSON.stringify(model.log.map((r) => r.headers)).includes(entry.api_key));
    const wrong = "wrong-key-0a1b2c";
    for (const change of [{ api_key: wrong }, { embedding: { ...embedding, api_key: wrong } }]) {
      await using other = await openStore({ ...entry, ...change });
      const search = other.search({ from, text: "east" });
      const error = await rejects(search, "provider_error/auth_failed", /api_key/);
      assert.ok(!JSON.stringify(error).includes(wrong));
    }
  });

  test("a version follows payload and vector, and a write keeps omitted parts", async (bridge) => {
    const path = "notes/8";
    const read = () => bridge.read({ from, path });
    const write = async (content) => {
      const { version } = await bridge.write({ from, path, content, overwrite: true });
      assert.equal((await read()).metadata.version, version);
      return version;
    };
    const first = await write(
      '{"vector": [0.1234567890123, 2.0, 3], "payload": {"a": 1, "b": 2.50}}',
    );
    assert.equal(await write((await read()).data.content), first);
    const moved = await write({ vector: [0, 1, 0] });
    assert.deepEqual((await read()).data.content.payload, { a: 1, b: 2.5 });
    const edited = await write({ payload: { c: true } });
    assert.partialDeepStrictEqual((await read()).data.content, { vector: [0, 1, 0] });
    assert.deepEqual((await read()).data.content.payload, { c: true });
    assert.equal(new Set([first, moved, edited]).size, 3);
    await bridge.delete({ from, path });
  });

  test("a shortened payload that is written back keeps the stored one", async (bridge) => {
    const path = "notes/8";
    const payload = { body: "long ".repeat(2000) };
    await bridge.write({ from, path, content: { vector: [1, 0, 0], payload } });
    const short = (await bridge.read({ from, path, max_bytes: 1000 })).data.content;
    const content = { ...short, vector: [0, 1, 0] };
    const { warning } = await bridge.write({ from, path, content, overwrite: true });
    const { data } = await bridge.read({ from, path });
    await bridge.delete({ from, path });
    assert.match(warning, /\bpayload\b/);
    assert.partialDeepStrictEqual(data.content, { payload, vector: [0, 1, 0] });
  });

  test("is null looks into the payload", async (bridge) => {
    const count = async (path, ...where) =>
      (await bridge.read({ from, path, where, fields: ["id"], limit: 200 })).data.content.length;
    assert.deepEqual([await count("docs", "n is null"), await count("notes", "n is null")], [0, 2]);
    assert.equal(await count("docs", "payload.n is not null", "tags=t7"), 3);
  });

  test("points are compared, sorted and counted by the keys of their payloads", async (bridge) => {
    const docs = { from, path: "docs" };
    const where = ["n>=7", "n<110", "tags in t7,t8", "body~DOCUMENT", "tags!=t9"];
    const pages = await allPages(bridge.read, {
      ...docs,
      where,
      sort: "tags:desc,n:desc",
      limit: 4,
    });
    assert.deepEqual(
      pages.flatMap(({ data }) => data.content.map(({ payload }) => payload.n)),
      [108, 58, 8, 107, 57, 7],
    );
    const count = async (where) =>
      (await bridge.read({ ...docs, where, count: true })).data.content;
    assert.deepEqual([await count(), await count(where)], [{ count: 130 }, { count: 6 }]);
    await rejects(bridge.read({ ...docs, sort: "m" }), "invalid_value", /"m"/);
  });

  test("a bad write or delete changes nothing, and a dry run notices it too", async (bridge) => {
    const vector = [1, 0, 0];
    for (
      const [content, pattern] of [
        ["[1]", /JSON object/],
        [{ payload: {} }, /"vector".*3 dim/],
        [{ vector: [1, 2] }, /2 dim.*3 dim/],
        [{ vector: ["1", 2, 3] }, /floats/],
        [{ vector: { other: vector } }, /"other".*3 dim/],
        [{ vector, paylod: {} }, /"paylod".*"payload"/],
        [{ vector, payload: [] }, /"payload"/],
        [{ vector, id: 6 }, /"id"/],
      ]
    ) {
      for (const dry_run of [true, false]) {
        const write = bridge.write({ from, path: "notes/5", content, dry_run });
        await rejects(write, "invalid_value", pattern);
      }
    }
    for (const path of ["notes", "notes/", "/"]) {
      await rejects(bridge.delete({ from, path }), "provider_error", /\/<id>/);
      await rejects(bridge.write({ from, path, content: { vector } }), "provider_error");
    }
    assert.equal((await bridge.ls({ from, path: "notes" })).entries.length, 2);
  });

  test("reads are retried, and changes never", async (bridge) => {
    const busy = () => new Response("busy", { status: 503, headers: { "retry-after": "0" } });
    let turn = 0;
    fake.intercept = () => turn++ % 2 ? undefined : busy();
    assert.equal((await bridge.read({ from, path: "docs/100" })).data.content.payload.n, 0);
    fake.intercept = (request) => changes(request) && busy();
    const args = { from, path: "notes/1" };
    const sent = await fake.during(async () => {
      const write = bridge.write({ ...args, content: { payload: {} }, overwrite: true });
      await rejects(write, "provider_error/unreachable", maybeApplied);
      await rejects(bridge.delete(args), "provider_error/unreachable", maybeApplied);
    });
    assert.equal(sent.filter(changes).length, 2);
  });

  test("another kind of server is not mistaken for an empty store", async (bridge) => {
    for (const body of ["{}", "[]", '{"result": {}}']) {
      fake.intercept = () => new Response(body);
      await rejects(bridge.ls({ from }), "provider_error", RegExp(`${name}.*URI`, "i"));
    }
  });

  Deno.test(`${name}: embedding is set by connect, checked, and pinned without its key`, async () => {
    const project = makeProject({
      providers: {},
      env: { KEY: "an-older-key", URL: embedding.uri },
    });
    const connect = (...settings) => [
      ...["connect", entry.uri, "--as", from],
      ...[`api_key=${entry.api_key}`, "embedding.model=tiny", ...settings]
        .flatMap((setting) => ["--set", setting]),
    ];
    const { error } = await project.run(...connect("embedding.url=http://localhost"));
    assert.match(error.message, /"url".*"uri"/);
    await project.ok(...connect("embedding.uri=${URL}", "embedding.api_key=${KEY}"));
    const pinned = await project.pin();
    const search = ["search", "east", "--from", from];
    assert.equal(paths(await pinned.ok(...search, { env: { KEY: EMBEDDING_KEY } }))[0], "docs/100");
    await pinned.fails("sandbox_denied", ...search, { env: { URL: fake.url } });
    project.configure({ [from]: { ...entry, embedding: { ...embedding, modle: "x" } } });
    await project.fails("config_parse_error", ...search);
  });

  Deno.test(`${name}: a server caches the catalog, and never points`, async () => {
    await using mcp = await serveStdio(makeProject({ providers: { [from]: entry } }));
    const cached = async (verb, args) => {
      await mcp.call(verb, { from, ...args });
      return !(await fake.during(() => mcp.call(verb, { from, ...args }))).length;
    };
    assert.ok(await cached("ls") && await cached("describe", { path: "docs" }));
    for (const [verb, path] of [["ls", "docs"], ["read", "docs"], ["read", "docs/100"]]) {
      assert.ok(!await cached(verb, { path }), `${verb} ${path}`);
    }
    assert.ok(!await cached("search", { vector: [1, 0, 0] }));
  });
}
