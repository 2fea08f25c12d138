// Paths and parameters from an OpenAPI document.

import assert from "node:assert/strict";
import { parse, stringify } from "yaml";
import { loadConfig } from "../../../src/config/load.ts";
import { openProject } from "../../../src/config/project.ts";
import { yamlOutline } from "../../../src/providers/http/yaml_outline.ts";
import { BUILT_IN } from "../../../src/providers/registry.ts";
import { serveStdio } from "../../support/mcp.ts";
import { makeProject, rejects, writeFiles } from "../../support/project.ts";
import { startApi } from "../../support/rest_api.ts";

const from = "api";
const get = { get: {} };
const projectWith = (text, path = "/v1") =>
  makeProject({
    providers: { api: { type: "http", uri: `http://127.0.0.1:1${path}`, openapi: "spec" } },
    files: {
      spec: typeof text === "string" ? text : JSON.stringify({ openapi: "3.0.3", ...text }),
    },
  });
const settingsOf = ({ config }) => openProject(loadConfig(config), BUILT_IN).bind(from).settings;

const STATE = { type: "string", enum: ["open", "paid"], default: "open" };
const pathsWith = (typed, $ref) => ({
  "/orders": { get: { summary: "List orders", parameters: [{ $ref }] }, post: {} },
  "/orders/{id}": {
    parameters: [
      { name: "id", in: "path", required: true, ...typed({ type: "integer" }) },
      { name: "expand", in: "query", description: "The path's" },
    ],
    get: {
      parameters: [
        { name: "expand", in: "query", description: "The operation's" },
        { name: "X-Trace", in: "header" },
      ],
    },
  },
  "/orders/latest": { get: { summary: "The latest" } },
  "/files/{name}.json": get,
  "/refunds": { post: {} },
});
const DOCUMENTS = {
  "OpenAPI 3": {
    openapi: "3.1.0",
    servers: [{ url: "https://{host}/{version}/", variables: { version: { default: "v1" } } }],
    paths: pathsWith((schema) => ({ schema }), "#/components/parameters/a~1b"),
    components: {
      parameters: {
        "a/b": { name: "state", in: "query", schema: { $ref: "#/components/schemas/S" } },
      },
      schemas: { S: STATE },
    },
  },
  "Swagger 2.0": {
    swagger: "2.0",
    basePath: "/v1",
    paths: pathsWith((schema) => schema, "#/parameters/state"),
    parameters: { state: { name: "state", in: "query", ...STATE } },
  },
};

for (const [title, document] of Object.entries(DOCUMENTS)) {
  for (const [format, write] of [["JSON", JSON.stringify], ["YAML", stringify]]) {
    Deno.test(`${title} in ${format}: its GET operations and their parameters`, async () => {
      await using api = startApi({ "*": () => Response.json(1) });
      const project = api.project({ openapi: "./spec" }, { spec: write(document) });
      const listed = await project.ok("ls", "--from", from);
      assert.deepEqual(
        listed.map(({ path, entry_type, parameters }) => [path, entry_type, parameters]),
        [
          ["files/{name}.json", "template", []],
          ["orders", "endpoint", ["state"]],
          ["orders/latest", "endpoint", []],
          ["orders/{id}", "template", ["id", "expand"]],
        ],
      );
      await using bridge = await project.open();
      const describe = (path) => bridge.describe({ from, path });
      assert.deepEqual((await describe()).paths, listed.map(({ name: _, ...entry }) => entry));
      assert.equal((await bridge.ls({ from, path: "orders" })).entries.length, 3);
      assert.deepEqual(await describe("orders?state=paid"), {
        path: "orders",
        entry_type: "endpoint",
        summary: "List orders",
        parameters: [{ name: "state", in: "query", ...STATE }],
      });
      assert.equal((await describe("orders/latest")).summary, "The latest");
      for (const path of ["orders/{id}", "orders/7"]) {
        assert.deepEqual((await describe(path)).parameters, [
          { name: "id", in: "path", required: true, type: "integer" },
          { name: "expand", in: "query", description: "The operation's" },
          { name: "X-Trace", in: "header" },
        ]);
      }
      for (const path of ["orders/7", "files/a.json"]) await bridge.read({ from, path });
      for (const path of ["refunds", "files/a"]) {
        await rejects(bridge.read({ from, path }), "path_excluded");
      }
      assert.deepEqual(api.requests, ["/v1/orders/7", "/v1/files/a.json"]);
    });
  }
}

Deno.test("the URI may be the server's URL, a part of it, deeper than it, or a replacement", () => {
  const paths = { "/": get, "/shop/a": get };
  const servers = (...urls) => ({ servers: urls.map((url) => ({ url })) });
  for (
    const [uri, keys, expected] of [
      ["/v1/", servers("https://a.test/beta", "/v1"), ["/", "shop/a"]],
      ["", servers("https://a.test/v1"), ["v1/", "v1/shop/a"]],
      ["", { basePath: "/v1/" }, ["v1/", "v1/shop/a"]],
      ["", servers("{scheme}://a.test"), ["/", "shop/a"]],
      ["/v1/shop", servers("/v1"), ["a"]],
      ["/shop", {}, ["a"]],
      ["/gateway", servers("/v1"), ["/", "shop/a"]],
    ]
  ) assert.deepEqual(settingsOf(projectWith({ ...keys, paths }, uri)).paths, expected, uri);
});

Deno.test("what the document leaves unknown is reported", async () => {
  const parameters = [{ $ref: "other.yaml#/p" }, { $ref: "#/loop" }];
  await using bridge = await projectWith({
    loop: { $ref: "#/loop" },
    item: { get: { parameters } },
    paths: {
      "/v1/a": { $ref: "#/item" },
      "/v1/b": { $ref: "b.yaml" },
      "/v1/c/*": get,
      "/v1/../d": get,
      "/e": get,
    },
  }).open();
  const { paths, notice } = await bridge.describe({ from });
  assert.deepEqual(paths.map(({ path }) => path), ["a"]);
  assert.match(
    notice,
    /\$ref.*\/v1\/b\..*characters.*\/v1\/c\/\* and 1 more.*outside the URI.*\/e/,
  );
  assert.match(paths[0].notice, /parameters are unknown/);
  assert.deepEqual((await bridge.describe({ from, path: "a" })).parameters, parameters);
});

Deno.test("a file that is no usable document is refused without being quoted", () => {
  for (
    const [text, pattern] of [
      ["KEY=hunter2", /neither/],
      ["a: [hunter2\nb: }", /not valid JSON or YAML at line/],
      [{ paths: { "/a": { post: {} } } }, /no usable GET/],
    ]
  ) {
    assert.throws(
      () => settingsOf(projectWith(text)),
      ({ code, message }) =>
        code === "config_parse_error" && pattern.test(message) && !message.includes("hunter2"),
    );
  }
});

Deno.test("every way to write the YAML gives the paths that a full parse does", () => {
  const long = `/${"x".repeat(130)}`;
  for (
    const [body, isOutlined] of [
      [
        '  /a:\n    description: |\n      get: no\n      /b:\n    post: {}\n  "/c": #\n    "get":',
        true,
      ],
      [
        '    /a:\n        summary: "x\n         get: y"\n#\n    /b:\n      get:\n        x: 1',
        true,
      ],
      [
        "  /a:\n    parameters:\n    - name: a\n      get: 1\n  /b:\n    get:\nx:\n  /c:\n    get:",
        true,
      ],
      [`  ? "${long}"\n  : get:\n      summary: a\n    post: {}\n  /b:\n    get: {}`, true],
      ["  /a: &item\n    get: {}\n  /b: *item\n  /c:\n    <<: *item", false],
      ["  /a:\n    { get: {} }", false],
      ["  { /a: { get: {} },\n    /b: { put: {} } }", false],
    ]
  ) {
    for (const end of ["\n", "\r\n"]) {
      const text = `---\nopenapi: 3.0.0\nservers:\n- url: /v1\npaths:\n${body}\n`.replaceAll(
        "\n",
        end,
      );
      const expected = Object.entries(parse(text, { merge: true }).paths)
        .flatMap(([key, item]) => "get" in item ? `v1${key}` : []);
      assert.deepEqual(settingsOf(projectWith(text, "")).paths, expected, text);
      assert.equal(!!yamlOutline(text), isOutlined, text);
    }
  }
});

Deno.test("of a large document, only the paths are parsed as YAML and passed to a call", () => {
  const item = stringify({ get: { description: "A line of text.\n".repeat(500) } })
    .replace(/^(?=.)/gm, "    ");
  const items = Array.from({ length: 400 }, (_, i) => `  /things${i}/{id}:\n${item}`);
  const text = `openapi: 3.0.0\npaths:\n${items.join("")}`;
  const settings = settingsOf(projectWith(text));
  assert.equal(settings.paths.length, 400);
  assert.ok(text.length > 4e6);
  assert.ok(yamlOutline(text).length < 20_000 && JSON.stringify(settings).length < 20_000);
});

Deno.test("a running server keeps the paths that it started with", async () => {
  const project = projectWith({ paths: { "/a": get } });
  await using mcp = await serveStdio(project);
  writeFiles(project.dir, { spec: JSON.stringify({ openapi: "3.0.0", paths: { "/b": get } }) });
  await mcp.fails("path_excluded", "read", { from, path: "b" });
  const { entries } = await mcp.call("ls", { from });
  assert.deepEqual(entries.map(({ path, notice }) => [path, /no longer/.test(notice)]), [[
    "a",
    true,
  ]]);
});

Deno.test("no provider can write the OpenAPI file, which would widen the allowed paths", async () => {
  const spec = JSON.stringify({ openapi: "3.0.3", paths: { "/orders": get } });
  const project = makeProject({
    providers: {
      api: { type: "http", uri: "http://127.0.0.1:1", openapi: "docs/spec.json" },
      files: { type: "filesystem", uri: "file://./docs", allow: ["write", "delete"] },
    },
    files: { "docs/spec.json": spec },
  });
  for (const command of [project, await project.pin()]) {
    await command.fails("sandbox_denied", "edit", "spec.json", "--append", " ", "--from", "files");
    await command.fails("sandbox_denied", "move", "spec.json", "--to", "a", "--from", "files");
    await command.ok("edit", "notes.txt", "--append", "x", "--from", "files");
  }
  await using bridge = await project.open();
  await rejects(bridge.delete({ from: "files", path: "spec.json" }), "sandbox_denied");
  assert.equal(project.text("docs/spec.json"), spec);
});
