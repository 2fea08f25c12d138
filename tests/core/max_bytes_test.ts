// The config's top-level max_bytes.

import assert from "node:assert/strict";
import { jsonSize } from "../../src/contract/json.ts";
import { serveHttp, serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, makeSqlite, rejects } from "../support/project.ts";
import { until } from "../support/servers.ts";

const TEXT = Array.from({ length: 2000 }, (_, i) => `line ${i}\n`).join("");
const whole = { from: "files", path: "a.txt", max_bytes: 1_000_000 };

function setUp(limit) {
  const providers = {
    files: { type: "filesystem", uri: "file://./docs", allow: ["write"] },
    db: { type: "sqlite", uri: "sqlite://./a.db", allow: ["query"] },
  };
  const project = makeProject({ files: { "docs/a.txt": TEXT } });
  const columns = Array.from({ length: 400 }, (_, i) => `column_${i}`);
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE wide (${columns}); INSERT INTO wide DEFAULT VALUES`,
  );
  const setLimit = (limit) => project.configure(providers, { max_bytes: limit });
  setLimit(limit);
  return { ...project, setLimit };
}

Deno.test("a larger request is served at the limit, with a cursor", async () => {
  await using bridge = await setUp(2000).open();
  const pages = await allPages(bridge.read, whole);
  assert.equal(pages.map(({ data }) => data.content).join(""), TEXT);
  const hits = await allPages(bridge.search, { text: "line 1", limit: 5000, max_bytes: 1e6 });
  assert.equal(hits.flatMap(({ hits }) => hits).length, 1111);
  for (const page of [...pages, ...hits]) assert.ok(jsonSize(page) <= 2000);
  assert.ok(jsonSize(pages[0]) > 1800);
  assert.ok(jsonSize(await bridge.read({ ...whole, max_bytes: 500 })) <= 500);
});

Deno.test("an item that cannot fit the limit is an error, but a change still reports", async () => {
  await using bridge = await setUp(2000).open();
  await rejects(bridge.read({ from: "db", path: "wide" }), "limit_exceeded");
  const { data } = await bridge.read({ from: "db", path: "wide", fields: ["column_7"] });
  assert.deepEqual(data.content, [{ column_7: null }]);
  await using tiny = await setUp(10).open();
  assert.equal((await tiny.write({ from: "files", path: "b", content: "" })).status, "created");
});

Deno.test("an error that quotes a large value is shortened", async () => {
  await using bridge = await setUp(2000).open();
  const statement = "SELECT json_extract('{}', hex(zeroblob(9000)))";
  const error = await rejects(bridge.query({ from: "db", statement }), "database_error", /000…/);
  assert.ok(jsonSize(error) <= 2000);
});

Deno.test("a pinned command follows a lower limit, but not a higher one", async () => {
  const project = setUp(2000);
  const pinned = await project.pin();
  const size = async (cli) => jsonSize(await cli.ok("read", "a.txt", "--from", "files"));
  for (const limit of [undefined, 9000]) {
    project.setLimit(limit);
    assert.ok(await size(project) > 8000);
    assert.ok(await size(pinned) <= 2000);
  }
  project.setLimit(700);
  assert.ok(await size(pinned) <= 700);
});

for (const [name, start] of Object.entries({ stdio: serveStdio, HTTP: serveHttp })) {
  Deno.test(`a server on ${name} follows a lower limit, but not a higher one`, async () => {
    const project = setUp(2000);
    await using server = await start(project);
    const size = async () => jsonSize(await server.call("read", whole));
    const first = await size();
    assert.ok(first <= 2000);
    project.setLimit(700);
    await until(async () => await size() <= 700, "the lower limit");
    project.setLimit(undefined);
    await until(async () => await size() > 700, "the edit");
    assert.equal(await size(), first);
  });
}

Deno.test("an invalid limit is a config error", async () => {
  const project = setUp();
  for (const limit of [0, -5, 1.5, "40kB", [1], true]) {
    project.setLimit(limit);
    await rejects(project.open(), "config_parse_error", /max_bytes/);
  }
});
