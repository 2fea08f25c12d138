// What holds for every type of provider.

import assert from "node:assert/strict";
import { findType } from "../../src/config/entry.ts";
import { checkUri } from "../../src/kit/definitions.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { check, noise } from "../support/properties.ts";

// A plug-in has schemes of its own.
const TYPES = BUILT_IN.filter(({ isPlugin }) => !isPlugin);

/** A valid and an invalid URI of each type. */
const URIS = {
  filesystem: ["file://./docs", "file://"],
  obsidian: ["obsidian://./vault", "obsidian://"],
  sqlite: ["sqlite://./shop.db", "sqlite://"],
  postgres: ["postgres://ann@localhost:5432/shop", "postgres://localhost:port/shop"],
  mysql: ["mysql://ann@localhost:3306/shop", "mysql://localhost:port/shop"],
  s3: ["s3://bucket/prefix", "s3://"],
  github: ["github://denoland/deno", "github://denoland"],
  ssh: ["ssh://ann@localhost/srv", "ssh://ann@localhost:port/srv"],
  docker: ["docker://localhost:2375", "docker://localhost:port"],
  kubernetes: ["k8s://default", "k8s://Not A Namespace"],
  qdrant: ["qdrant://localhost:6333", "qdrant://localhost:port"],
  pinecone: ["pinecone://localhost:5080", "pinecone://localhost:port"],
  browser: ["cdp://127.0.0.1:9222", "cdp://127.0.0.1:port"],
  http: ["https://localhost:8443/v1", "https://localhost:port/v1"],
};

/** "ok", or the error's code. */
function outcome(definition, uri) {
  try {
    checkUri(definition, uri);
    return "ok";
  } catch (error) {
    return error.code ?? error;
  }
}

Deno.test("each type is found by its name and by each of its schemes", () => {
  assert.deepEqual(TYPES.map(({ type }) => type).sort(), Object.keys(URIS).sort());
  for (const definition of TYPES) {
    for (const name of [definition.type, ...definition.schemes]) {
      assert.equal(findType(BUILT_IN, name), definition, name);
    }
  }
});

Deno.test("a custom type keeps the scheme http or plugin", () => {
  const custom = { type: "custom", schemes: ["http", "plugin"] };
  for (const name of custom.schemes) {
    assert.equal(findType([custom, ...BUILT_IN], name), custom);
    assert.equal(findType(BUILT_IN, name).type, name);
  }
});

Deno.test("each type accepts its own URI, and refuses a malformed one and another scheme", () => {
  for (const definition of TYPES) {
    const outcomes = [...URIS[definition.type], "gopher://a/b"].map((uri) =>
      outcome(definition, uri)
    );
    assert.deepEqual(outcomes, ["ok", "invalid_uri", "invalid_uri"], definition.type);
  }
});

Deno.test("any URI is accepted, or refused with invalid_uri", async () => {
  await check([noise], (input) => {
    for (const definition of TYPES) {
      const result = outcome(definition, `${definition.schemes[0]}://${input}`);
      assert.ok(result === "ok" || result === "invalid_uri", `${definition.type}: ${result}`);
    }
  });
});
