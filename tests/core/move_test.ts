import assert from "node:assert/strict";
import { allow, FILES, treeState } from "../support/audit.ts";
import { serveHttp, serveStdio } from "../support/mcp.ts";
import { makeProject, makeSqlite, rejects } from "../support/project.ts";
import { until } from "../support/servers.ts";

const from = "files";
const inData = (files) =>
  Object.fromEntries(Object.entries(files).map(([k, v]) => [`data/${k}`, v]));
const folder = (files, entry) =>
  makeProject({ providers: { files: { ...FILES, ...entry } }, files: inData(files) });
const vault = (files) => folder(files, { type: "obsidian", uri: "obsidian://./data" });

Deno.test("move keeps the bytes and the mode, creates folders, and returns the new version", async () => {
  const project = folder({ "a.bin": [0xff, 0, 13, 10], large: "x".repeat(300_000) });
  Deno.chmodSync(project.path("data/a.bin"), 0o451);
  const before = treeState(project.path("data"));
  for (const path of ["a.bin", "large"]) {
    const to = `new/er/${path}`;
    const moved = await project.ok("move", path, "--to", to, "--from", from);
    const { metadata } = await project.ok("read", to, "--from", from, "--max-bytes", "2000");
    assert.deepEqual(moved, { status: "moved", path: to, version: metadata.version });
  }
  assert.deepEqual(treeState(project.path("data/new/er")), before);
  await project.fails("provider_error", "read", "a.bin", "--from", from);
});

Deno.test("a refused move changes nothing, and its dry run fails the same way", async () => {
  const project = folder({
    a: "a",
    b: "b",
    locked: "",
    ".env": "KEY=1",
    "private/c": "c",
    "sub/d": "d",
    ".mcp.json": "{}",
  }, { exclude: ["private"] });
  Deno.chmodSync(project.path("data/locked"), 0o444);
  Deno.symlinkSync("a", project.path("data/link"));
  Deno.symlinkSync(".env", project.path("data/to-env"));
  Deno.linkSync(project.path("data/a"), project.path("data/hard"));
  const before = treeState(project.path("data"));
  await using bridge = await project.open();
  const cases = [
    ["conflict", { path: "a", to: "b" }],
    ["conflict", { path: "a", to: "new/x", if_match: "old" }],
    ["provider_error/not_found", { path: "missing", to: "new/x" }],
    ["provider_error", { path: "sub", to: "x" }],
    ["provider_error", { path: "a", to: "sub", overwrite: true }],
    ["provider_error", { path: "a", to: "new/" }],
    ["provider_error", { path: "a", to: "b/x" }],
    ["not_allowed", { path: "a", to: "locked", overwrite: true }],
    ["unsupported_operation", { path: "link", to: "x" }],
    ...["a", "./a", "link", "hard"].map((
      to,
    ) => ["invalid_value", { path: "a", to, overwrite: true }]),
    ...[".env", "to-env", "private/c", ".mcp.json"].flatMap((path) => [
      ["path_excluded", { path, to: "x" }],
      ["path_excluded", { path: "a", to: path, overwrite: true }],
    ]),
    ["path_traversal", { path: "a", to: "../x" }],
    ["path_traversal", { path: "../bridge.yaml", to: "x" }],
    ["missing_required", { path: "a" }],
  ];
  for (const [code, args] of cases) {
    for (const dry_run of [true, false]) {
      await rejects(bridge.move({ from, ...args, dry_run }), code);
    }
  }
  const { version } = (await bridge.read({ from, path: "b" })).metadata;
  assert.deepEqual(
    await bridge.move({ from, path: "b", to: "new/x", dry_run: true, if_match: version }),
    { status: "dry_run", path: "new/x", version },
  );
  assert.deepEqual(treeState(project.path("data")), before);
  await bridge.move({ from, path: "b", to: "sub/d", overwrite: true, if_match: version });
  assert.equal(project.text("data/sub/d"), "b");
});

Deno.test("move needs both write and delete, and is offered only with them", async () => {
  for (const allowed of [["write"], ["delete"], allow]) {
    const project = folder({ a: "a" }, { allow: allowed });
    await using mcp = await serveStdio(project);
    const tool = (await mcp.client.listTools()).tools.find(({ name }) => name === "move");
    const args = { path: "a", to: "b" };
    if (allowed === allow) {
      assert.deepEqual(tool.inputSchema.required, ["path", "to"]);
      assert.equal(tool.annotations.destructiveHint, true);
      assert.equal((await mcp.call("move", args)).status, "moved");
    } else {
      assert.equal(tool, undefined);
      assert.match((await mcp.fails("not_allowed", "move", args)).message, /\[write, delete\]/);
    }
  }
  const project = makeProject({
    providers: { db: { type: "sqlite", uri: "sqlite://./a.db", allow } },
  });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (id INTEGER PRIMARY KEY)");
  await project.fails("unsupported_operation", "move", "t/1", "--to", "t/2", "--from", "db");
});

Deno.test("of concurrent moves of one file or onto one name, one succeeds and no file is lost", async () => {
  const names = [..."abcdef"];
  const project = folder({ ...Object.fromEntries(names.map((it) => [it, it])), x: "x", y: "y" });
  await using bridge = await project.open();
  const successes = async (moves) =>
    (await Promise.allSettled(moves.map((args) => bridge.move({ from, ...args }))))
      .filter(({ status }) => status === "fulfilled").length;
  assert.equal(await successes(names.map((path) => ({ path, to: "one" }))), 1);
  assert.equal(await successes(names.map((name) => ({ path: "one", to: `${name}2` }))), 1);
  const texts = Object.keys(treeState(project.path("data"))).map((it) =>
    project.text(`data/${it}`)
  );
  assert.deepEqual(texts.sort(), [...names, "x", "y"]);
  // Opposite moves must not deadlock.
  const swaps = [{ path: "x", to: "y" }, { path: "y", to: "x" }];
  assert.equal(await successes(swaps.map((it) => ({ ...it, overwrite: true }))), 2);
});

Deno.test("in a vault, move names the notes whose links it breaks", async () => {
  const files = {
    "Projects/Plan.md": "[[./Budget]] and [[Plan#Goals]]",
    "Projects/Budget.md": "",
    "ByName.md": "[[Plan]]",
    "ByPath.md": "[the plan](Projects/Plan.md)",
    "Captured.md": "[[Budget]]",
    "Unrelated.md": "Plan, and [[Nowhere]]",
    "Embeds.md": "![[chart.png]]",
    "chart.png": [0],
  };
  const cases = [
    ["Plan", "Archive/Plan", "Archive/Plan.md", ["Archive/Plan.md", "ByPath.md"]],
    ["Plan", "Projects/Old.md", "Projects/Old.md", ["ByName.md", "ByPath.md", "Projects/Old.md"]],
    ["Unrelated", "Budget", "Budget.md", ["Captured.md"]],
    ["chart.png", "img/chart.png", "img/chart.png", []],
    ["chart.png", "graph.png", "graph.png", ["Embeds.md"]],
  ];
  for (const [path, to, expected, broken] of cases) {
    await using bridge = await vault(files).open();
    const planned = await bridge.move({ from, path, to, dry_run: true });
    const moved = await bridge.move({ from, path, to });
    assert.deepEqual(moved, { ...planned, status: "moved", path: expected });
    assert.deepEqual([...moved.warning?.matchAll(/"(.*?)"/g) ?? []].map((it) => it[1]), broken, to);
  }
  await using bridge = await vault(files).open();
  await rejects(bridge.move({ from, path: "Plan#Goals", to: "x" }), "unsupported_operation");
});

Deno.test("a server sees a move at once, and logs its status and whether it was a dry run", async () => {
  await using server = await serveHttp(vault({ "a.md": "needle" }));
  const found = async () => (await server.call("search", { text: "needle" })).hits[0].path;
  assert.equal(await found(), "a.md");
  await server.call("move", { path: "a", to: "b", dry_run: true });
  await server.call("move", { path: "a", to: "b" });
  assert.equal(await found(), "b.md");
  assert.deepEqual((await server.call("ls")).entries.map(({ path }) => path), ["b.md"]);
  await server.post("delete", { path: "missing", dry_run: true });
  await until(() => server.logs.some(({ verb }) => verb === "delete"), "the log");
  assert.deepEqual(
    server.logs.filter(({ verb }) => /move|delete|ls/.test(verb))
      .map(({ verb, status, dry_run }) => [verb, status, dry_run]),
    [
      ["move", "dry_run", true],
      ["move", "moved", undefined],
      ["ls", undefined, undefined],
      ["delete", undefined, true],
    ],
  );
});
