import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BridgeError } from "../../../src/contract/errors.ts";
import { collectionPath, idText, parsePath, pointPath } from "../../../src/kit/vectors/paths.ts";
import { pinecone } from "../../../src/providers/pinecone/mod.ts";
import { qdrant } from "../../../src/providers/qdrant/mod.ts";
import { parseId } from "../../../src/providers/qdrant/wire.ts";

const SEEDED = { seed: 6333, numRuns: 3000 };
const pieces = (...parts) =>
  fc.string({
    minLength: 1,
    unit: fc.oneof(
      fc.constantFrom(...parts),
      fc.string({ unit: "binary", minLength: 1, maxLength: 1 }),
    ),
  });
const names = pieces("/", ":", "%", ".", "..", "%2F", "%25", "%C3", "\0", " ", "a");

const resolve = (definition, uri, options) => definition.resolve({ uri, ...options }, {});
const embedding = (value) => qdrant.options.embedding["~standard"].validate(value);

Deno.test("vectors: every name and id has a path that round-trips", async () => {
  await fc.assert(
    fc.property(names, names, fc.boolean(), (collection, id, named) => {
      const place = { collection, vector: undefined, id };
      assert.deepEqual(parsePath(pointPath(collection, id), named), place);
      assert.deepEqual(parsePath(collectionPath(collection), named), { ...place, id: undefined });
      assert.ok(!pointPath(collection, id).includes("\0"));
    }),
    SEEDED,
  );
});

Deno.test("vectors: any path is either rejected with a path error or safe to put in a URL", async () => {
  await fc.assert(
    fc.property(pieces("/", ":", "%", ".", "%ED%A0%80", "%2", "\ud800"), (path) => {
      try {
        const { collection = "x", id = "" } = parsePath(path, true) ?? {};
        assert.ok(encodeURIComponent(collection + id) && collection);
      } catch (error) {
        assert.match(error.code, /^(path_traversal|invalid_identifier)$/);
      }
    }),
    SEEDED,
  );
});

Deno.test("vectors: a Qdrant id keeps its digits", async () => {
  await fc.assert(
    fc.property(fc.bigInt(-5n, 2n ** 65n), (n) => {
      const id = parseId(String(n));
      if (n < 0n || n >= 2n ** 64n) return assert.equal(id, undefined);
      assert.deepEqual([idText(id), JSON.stringify(id)], [String(n), String(n)]);
    }),
    SEEDED,
  );
});

Deno.test("vectors: a URI gives one address, and an API key uses TLS by default", () => {
  const key = { api_key: "k" };
  for (
    const [definition, uri, options, url, address] of [
      [qdrant, "qdrant://DB", {}, "http://db:6333", "db:6333"],
      [qdrant, "qdrant://db/", key, "https://db:6333", "db:6333"],
      [qdrant, "qdrant://db:80", { ...key, tls: false }, "http://db", "db:80"],
      [qdrant, "qdrant://db:443/under/here/", {}, "https://db/under/here", "db:443"],
      [qdrant, "qdrant://[::1]:7", key, "http://[::1]:7", "[::1]:7"],
      [qdrant, "qdrant://localhost", { tls: true }, "https://localhost:6333", "localhost:6333"],
      [
        qdrant,
        "qdrant://127.0.0.1.test",
        key,
        "https://127.0.0.1.test:6333",
        "127.0.0.1.test:6333",
      ],
      [pinecone, "pinecone://i.svc.test", {}, "https://i.svc.test", "i.svc.test:443"],
      [pinecone, "pinecone://localhost:5081", key, "http://localhost:5081", "localhost:5081"],
    ]
  ) {
    const { settings, grant } = resolve(definition, uri, options);
    assert.deepEqual([settings.url, grant.net], [url, [address]]);
  }
  for (
    const rest of ["", "https://h", "u:p@h", "h:0", "h:65536", "h?api_key=k", "*.h", "h/..", "a,b"]
  ) {
    assert.throws(() => pinecone.checkUri(`pinecone://${rest}`), { code: "invalid_uri" }, rest);
  }
});

Deno.test("vectors: any URI is either invalid_uri or grants exactly the address it uses", async () => {
  const unit = fc.constantFrom(..."ab1.0:/@[]%*,?#\\ é-_", "::1", "443", "xn--", "0x7f");
  let accepted = 0;
  await fc.assert(
    fc.property(fc.string({ unit, maxLength: 6 }), (rest) => {
      let found;
      try {
        found = resolve(qdrant, `qdrant://${rest}`);
      } catch (error) {
        return assert.ok(error instanceof BridgeError && error.code === "invalid_uri", error);
      }
      accepted++;
      const { hostname, port, username, search, hash } = new URL(found.settings.url);
      assert.deepEqual(found.grant.net, [`${hostname}:${port || 443}`]);
      assert.match(hostname, /^([\w.-]+|\[[\da-f:]+\])$/);
      assert.equal(username + search + hash, "");
    }),
    SEEDED,
  );
  assert.ok(accepted > 100);
});

Deno.test("vectors: an embedding URI is a base or the endpoint, and its host is granted", () => {
  for (const path of ["", "/", "/v1", "/v1/", "/v1/embeddings"]) {
    const { value } = embedding({ uri: `https://e.test${path}`, model: "m" });
    assert.equal(value.url, "https://e.test/v1/embeddings");
    const { grant } = resolve(qdrant, "qdrant://db", { embedding: value });
    assert.deepEqual(grant.net, ["db:6333", "e.test:443"]);
  }
});

Deno.test("vectors: errors for a bad embedding option never quote its values", () => {
  const good = { uri: "http://e.test", model: "m" };
  for (
    const [value, pattern] of [
      ["hunter2", /"uri".*"model"/],
      [{ ...good, apikey: "hunter2" }, /"apikey".*"api_key"/],
      [{ ...good, "api_key:hunter2": null }, /"api_key…"/],
      [{ ...good, api_key: 7 }, /"api_key".*string/],
      [{ ...good, uri: "e.test:11434" }, /"uri".*http:/],
      [{ ...good, uri: "http://*.test" }, /"uri".*http:/],
      [{ ...good, uri: "http://me:hunter2@e.test" }, /credentials/],
      ...[0, 1.5, "hunter2", [2], true].map((n) => [{ ...good, dimensions: n }, /"dimensions"/]),
      [{ uri: good.uri }, /"model"/],
    ]
  ) {
    const [{ message }] = embedding(value).issues;
    assert.match(message, pattern);
    assert.doesNotMatch(message, /hunter2/);
  }
});
