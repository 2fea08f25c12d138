// The config entry, `connect`, and pinned commands.

import assert from "node:assert/strict";
import { parse } from "yaml";
import { defineProvider } from "../../../mod.ts";
import { makeProject, rejects, writeFiles } from "../../support/project.ts";
import { API_TOKEN, startApi } from "../../support/rest_api.ts";

const from = "api";
const uri = "http://127.0.0.1:1/v1";

Deno.test("an invalid entry is refused, without showing a secret", async () => {
  for (
    const [keys, code, pattern] of [
      [{ uri: "http://ann:hunter2@127.0.0.1:1" }, "invalid_uri", /headers/],
      [{ uri: "http://hunter2@127.0.0.1:1" }, "invalid_uri", /headers/],
      [{ uri: `${uri}?key=hunter2` }, "invalid_uri", /query/],
      [{ paths: undefined }, "config_parse_error", /either "paths" or "openapi"/],
      [{ openapi: "a.json" }, "config_parse_error", /not both/],
      [{ paths: [] }, "config_parse_error", /at least one/],
      ...["", "../a", "a?b=c", "a/**/b", "a**", uri].map((path) => [
        { paths: [path] },
        "config_parse_error",
        /path below the URI/,
      ]),
      [{ next: "links.next" }, "config_parse_error", /JSON Pointer/],
      [{ headers: "Authorization: hunter2" }, "config_parse_error", /map names to values/],
      [{ headers: { "Key:hunter2": "" } }, "config_parse_error", /malformed/],
      [{ headers: { Version: 2 } }, "config_parse_error", /quotes/],
      [{ headers: { a: "hunter2", A: "b" } }, "config_parse_error", /repeated/],
      [{ headers: { Host: "hunter2" } }, "config_parse_error", /Host/],
      [{ headers: { Key: "hunter2\nb" } }, "invalid_value", /invalid characters/],
    ]
  ) {
    const providers = { api: { type: "http", uri, paths: ["a"], ...keys } };
    await using bridge = await makeProject({ providers }).open();
    const error = await rejects(bridge.read({ from, path: "a" }), code, pattern);
    assert.doesNotMatch(JSON.stringify(error), /hunter2/);
  }
});

Deno.test("connect saves a complete entry, and refuses a bare web address as before", async () => {
  await using api = startApi({
    "/v1/a": (_, { headers }) =>
      Response.json(headers.get("authorization") === `Bearer ${API_TOKEN}`),
  });
  const project = makeProject({ providers: {}, env: { TOKEN: API_TOKEN } });
  const connect = ["connect", `${api.origin}/v1`, "--as", from];
  assert.match((await project.fails("invalid_uri", ...connect)).message, /"paths" or "openapi"/);
  const { message } = await project.fails("invalid_uri", ...connect, "--type", "qdrant");
  assert.match(message, /qdrant:\/\//);
  assert.deepEqual(parse(project.text("bridge.yaml")).providers, {});

  const set = (value) => ["--set", "paths=a,a/*", "--set", `headers.Authorization=${value}`];
  assert.match((await project.ok(...connect, ...set("Bearer abc"))).warning, /plain text/);
  const result = await project.ok(...connect, ...set("Bearer ${TOKEN}"), "--verify");
  assert.deepEqual([result.type, result.warning], ["http", undefined]);
  assert.equal((await project.ok("read", "a", "--from", from)).data.content, true);
});

Deno.test("a custom type keeps the name or the scheme http", async () => {
  for (const type of ["http", "web"]) {
    const custom = defineProvider({
      type,
      schemes: ["http"],
      verbs: ["read"],
      paths: [],
      resolve: () => ({ settings: {} }),
      open: () => ({ read: () => ({ kind: "record", record: { type } }) }),
    });
    const project = makeProject({ providers: { api: { type: "http", uri } } });
    await using bridge = await project.open({ providers: [custom] });
    assert.deepEqual((await bridge.read({ from, path: "a" })).data.content, { type });
  }
});

Deno.test("a pin refuses more paths or other headers, but accepts a new token", async () => {
  await using api = startApi({ "*": () => Response.json(1) });
  const document = (...paths) => ({
    "api.yaml": `openapi: 3.0.0\npaths:\n${paths.map((it) => `  ${it}\n`).join("")}`,
  });
  const headers = { Authorization: "Bearer ${ONE}", "X-Key": "first" };
  const entries = (keys) => ({
    listed: api.entry({ paths: ["a"], headers, ...keys }),
    described: api.entry({ openapi: "./api.yaml" }),
  });
  const env = { ONE: "one", TWO: "two" };
  const project = makeProject({ providers: entries(), files: document("/a: { get: {} }"), env });
  const pinned = await project.pin();

  project.configure(entries({ headers: { ...headers, "X-Key": "second" } }));
  await pinned.ok("read", "a", "--from", "listed", { env: { ONE: "rotated" } });
  for (
    const keys of [
      { paths: ["a", "b"] },
      { headers: { ...headers, Authorization: "Bearer ${TWO}" } },
      { headers: { ...headers, "X-HTTP-Method-Override": "DELETE" } },
    ]
  ) {
    project.configure(entries(keys));
    await pinned.fails("sandbox_denied", "read", "a", "--from", "listed");
  }

  writeFiles(project.dir, document("/a: { get: { summary: New } }", "/b: { post: {} }"));
  assert.equal((await pinned.ok("describe", "a", "--from", "described")).summary, "New");
  writeFiles(project.dir, document("/a: { get: {} }", "/b: { get: {} }"));
  await pinned.fails("sandbox_denied", "read", "b", "--from", "described");
  assert.deepEqual(api.requests, ["/v1/a"]);
});
