import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { folder, from, paths } from "../support/folder.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, makeSqlite, rejects } from "../support/project.ts";

const writable = (files, more) => folder(files, { allow: ["write", "delete"], ...more });
const hexAt = (project, name) => Deno.readFileSync(project.path("data", name)).toHex();
const namesIn = (path) => [...Deno.readDirSync(path)].map(({ name }) => name).sort();

Deno.test("write: what was read and is written back keeps its encoding and BOM", async () => {
  const files = {
    marked: "efbbbf61",
    le: "fffe6100e900",
    be: "feff006100e9",
    latin: "6ee9",
    late: `${"61".repeat(40_000)}e9`,
    plain: "6ec3a9",
  };
  const project = writable(
    Object.fromEntries(Object.entries(files).map(([name, hex]) => [name, Buffer.from(hex, "hex")])),
    { encoding: "windows-1252" },
  );
  await using bridge = await project.open();
  for (const [path, hex] of Object.entries(files)) {
    const { data: { content }, metadata: { version } } = await bridge.read({ from, path });
    await bridge.write({ from, path, content, if_match: version });
    assert.equal(hexAt(project, path), hex, path);
    // Standard input contains either the text or the original bytes.
    for (const stdin of [content, Buffer.from(hex, "hex")]) {
      await project.ok("write", path, "--from", from, "--if-match", version, { stdin });
      assert.equal(hexAt(project, path), hex, path);
    }
  }
});

Deno.test("write: encoding converts the text, and overwrite alone stores it unconverted", async () => {
  const project = writable({ f: [0xff, 0xfe, 0x61, 0] });
  await using bridge = await project.open();
  const write = async (args) => {
    const { version } = (await bridge.read({ from, path: "f" })).metadata;
    const guard = args.overwrite ? {} : { if_match: version };
    const { warning } = await bridge.write({ from, path: "f", content: "né", ...guard, ...args });
    return [hexAt(project, "f"), ...warning ? [warning] : []];
  };
  assert.deepEqual(await write({ encoding: "utf-16be" }), ["feff006e00e9"]);
  assert.deepEqual(await write({ content: Uint8Array.of(0x62) }), ["62"]);
  assert.deepEqual(await write({ encoding: "utf-16le", overwrite: true }), ["fffe6e00e900"]);
  assert.deepEqual(await write({ overwrite: true }), ["6ec3a9"]);
  await rejects(write({ encoding: "windows-1251" }), "invalid_value", /U\+00E9/);
  assert.deepEqual(await write({ encoding: "latin1" }), ["6ee9"]);
  assert.match((await write({})).join(" "), /^6ec3a9 .*not UTF-8/);
});

Deno.test("read: anything less than the stored item is marked partial", async () => {
  const project = writable({ f: "one\ntwo\n", marked: "\ufeffone\n", big: "x".repeat(3000) });
  await using bridge = await project.open();
  const partial = async (args) =>
    (await bridge.read({ from, path: "f", ...args })).metadata.partial;
  for (
    const args of [{}, { lines: "1:" }, { tail: 5 }, { path: "marked" }, { encoding: "base64" }]
  ) {
    assert.equal(await partial(args), undefined);
  }
  for (const args of [{ lines: "1" }, { lines: "2:" }, { tail: 1 }, { tail: 0 }]) {
    assert.equal(await partial(args), true);
  }
  const pages = await allPages(bridge.read, { from, path: "big", max_bytes: 1500 });
  assert.deepEqual(pages.map(({ metadata }) => metadata.partial), [true, true, true]);
  assert.match(
    await project.ok("read", "f", "--from", from, "--tail", "1", "--format", "table"),
    /^two\n.*\bpart/,
  );
});

Deno.test("write: a server accepts if_match only after that version was read in full", async () => {
  const project = writable({ f: "0123456789abcde\n".repeat(6000), g: "one\ntwo\n" });
  await using mcp = await serveStdio(project);
  const read = (args) => mcp.call("read", { from, path: "f", ...args });
  const back = (path, if_match, more) => ({ from, path, content: "new", if_match, ...more });

  const first = (await read()).metadata;
  await read({ tail: 2 });
  await mcp.fails("conflict", "write", back("f", first.version));
  await mcp.fails("conflict", "write", back("./f", first.version, { dry_run: true }));
  // An edit does not count as reading the rest.
  const { version } = await mcp.call("edit", { from, path: "f", append: "x" });
  await mcp.fails("conflict", "write", back("f", version));
  await allPages(read, {});
  await read({ lines: "1" });
  const edited = await mcp.call("edit", { from, path: "f", append: "y" });
  await mcp.call("write", back("f", edited.version));

  const part = (await read({ path: "g", lines: "1" })).metadata;
  await mcp.fails("conflict", "write", back("g", part.version));
  await mcp.call("write", back("g", part.version, { overwrite: true }));
  assert.deepEqual([project.text("data/f"), project.text("data/g")], ["new", "new"]);
});

Deno.test("write: a read-only file is neither replaced nor edited, even by root", async () => {
  const project = writable({ f: "old" });
  Deno.chmodSync(project.path("data/f"), 0o444);
  for (
    const args of [["write", "--overwrite", "--content"], ["edit", "--append"], [
      "edit",
      "--dry-run",
      "--append",
    ]]
  ) {
    const { message } = await project.fails("not_allowed", ...args, "new", "f", "--from", from);
    assert.match(message, /read-only/);
  }
  assert.equal(project.text("data/f"), "old");
});

Deno.test("write: replacing a file that has a second hard link gives a warning", async () => {
  const project = writable({ f: "old", g: "old" });
  for (const name of ["f", "g"]) Deno.linkSync(project.path("data", name), project.path(name));
  await using bridge = await project.open();
  const write = () => bridge.write({ from, path: "f", content: "new", overwrite: true });
  assert.match((await write()).warning, /hard.link/);
  assert.equal((await write()).warning, undefined);
  assert.match((await bridge.edit({ from, path: "g", append: "!" })).warning, /hard.link/);
});

Deno.test("write: a timeout on the lock leaves no temporary file", async () => {
  const project = writable({ f: "old" });
  using held = Deno.openSync(project.path("data/f"));
  held.lockSync(true);
  for (const command of [project, await project.pin()]) {
    for (const args of [["write", "--overwrite", "--content"], ["edit", "--append"]]) {
      await command.fails("timeout", ...args, "new", "f", "--from", from, "--timeout", "0.5");
      assert.deepEqual(namesIn(project.path("data")), [".keep", "f"]);
    }
  }
  assert.equal(project.text("data/f"), "old");
});

Deno.test("exclude: only a pattern that names the config, a key or .env exposes it", async () => {
  const files = Object.fromEntries(
    ["a.yaml", ".env", ".env.local", "id_rsa", "certs/a.pem", "certs/b.pem", ".git/x.yaml"]
      .map((name) => [name, ""]),
  );
  const project = makeProject({ files });
  for (
    const [exclude, visible] of [
      [["*", "!*/", "!*.yaml"], "a.yaml"],
      [["!*", "!**", "!.*", "!certs/**", "!id_*", "!*.local"], "a.yaml"],
      [["*", "!/bridge.yaml", "!.env"], ".env bridge.yaml"],
      [["!certs/a.pem", "!.env.local"], ".env.local a.yaml certs/a.pem"],
      [["!*.pem", "b.pem", "!.env*", "!ID_RSA"], ".env .env.local a.yaml certs/a.pem id_rsa"],
      [["!.git/"], ".git/x.yaml a.yaml"],
    ]
  ) {
    project.configure({ files: { type: "filesystem", uri: "file://.", exclude } });
    await using bridge = await project.open();
    const { entries } = await bridge.ls({ from, recursive: true });
    assert.equal(paths(entries.filter((e) => e.entry_type === "file")).join(" "), visible);
    if (!visible.includes("bridge")) {
      await rejects(bridge.read({ from, path: "bridge.yaml" }), "path_excluded");
    }
  }
});

Deno.test("read: binary content that starts with a BOM is returned with it", async () => {
  const files = { stray: "efbbbf636166e90a", binary: "fffe010200d80000" };
  const project = writable(
    Object.fromEntries(Object.entries(files).map(([name, hex]) => [name, Buffer.from(hex, "hex")])),
  );
  await using bridge = await project.open();
  for (const [path, hex] of Object.entries(files)) {
    const { data } = await bridge.read({ from, path });
    assert.equal(Buffer.from(data.content, "base64").toString("hex"), hex);
  }
  const named = await bridge.read({ from, path: "stray", encoding: "windows-1252" });
  assert.equal(named.data.content, "café\n");
});

Deno.test("a file that mixes UTF-8 with the provider's encoding is reported by search and write", async () => {
  const f = Buffer.concat([
    Buffer.from(`é\n${"a\n".repeat(30_000)}`),
    Buffer.from("é\n", "latin1"),
  ]);
  await using bridge = await writable({ f }, { encoding: "windows-1252" }).open();
  assert.deepEqual((await bridge.search({ from, text: "é" })).skipped[0].examples, ["f"]);
  const { version } = (await bridge.read({ from, path: "f" })).metadata;
  const { warning } = await bridge.write({ from, path: "f", content: "é", if_match: version });
  assert.match(warning, /UTF-8.*windows-1252/);
});

Deno.test("write: a shortened cell that was changed in any way is rejected, or gets a warning", async () => {
  const bio = Array.from({ length: 9000 }, (_, i) => `word${i}`).join(" ");
  const project = makeProject({
    providers: { db: { type: "sqlite", uri: "sqlite://./a.db", allow: ["write"] } },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE t (id INTEGER PRIMARY KEY, bio TEXT);
    INSERT INTO t VALUES (1, '${bio}')`,
  );
  await using mcp = await serveStdio(project);
  await using bridge = await project.open();
  const row = { from: "db", path: "t/1" };
  const { data: { content: { bio: short } }, metadata } = await mcp.call("read", row);
  const back = (bio) => ({ ...row, content: { bio }, if_match: metadata.version });
  for (const changed of [`<p>${short}</p>`, `X${short}\nmore`]) {
    await rejects(bridge.write(back(changed)), "conflict");
  }
  // Without the trailing "…", only the server that returned the cell can detect it.
  await mcp.fails("conflict", "write", back(`${short.slice(0, -1)}...`));
  assert.match(
    (await mcp.call("write", back(short))).warning,
    /^(?=.*\bbio\b).*(unchanged|kept|not (written|changed|updated))/,
  );
  const copy = await bridge.write({ from: "db", path: "t/2", content: { bio: short } });
  assert.match(copy.warning, /^(?=.*\bbio\b).*(shortened|truncated)/);
  assert.equal((await mcp.call("read", { ...row, max_bytes: 100_000 })).data.content.bio, bio);
  await mcp.call("write", back("on purpose"));
  const found = await bridge.search({ from: "db", text: "purpose", glob: "t" });
  assert.deepEqual(paths(found.hits), ["t/1"]);
  const quoted = await bridge.read({ from: "db", path: "t", where: ["bio='on purpose'"] });
  assert.match(quoted.metadata.notice, /bio='on purpose'.*quotes/);
});

Deno.test("edit: a change at a section's end leaves the next heading on its own line", async () => {
  const project = writable({ "N.md": "# A\none\n# B\n" }, {
    type: "obsidian",
    uri: "obsidian://./data",
  });
  await project.ok("edit", "N#A", "--from", from, "--old", "one\n", "--new", "uno");
  assert.equal(project.text("data/N.md"), "# A\nuno\n# B\n");
});
