// The real Windows build of Deno, under Wine, with a simulation of Windows' mandatory locks.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { cmdQuote } from "../../src/contract/actions.ts";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio } from "../support/mcp.ts";
import { makeSqlite, writeFiles } from "../support/project.ts";
import { until } from "../support/servers.ts";
import { onC, windows } from "../support/wine.ts";

const from = "files";
const WRITABLE = { type: "filesystem", uri: "file://.", allow: ["write", "delete"] };
const paths = (entries) => entries.map(({ path }) => path);

function project(name, files, providers) {
  const dir = onC("projects", name);
  writeFiles(dir, files);
  if (providers) writeFiles(dir, { "bridge.yaml": stringify({ version: "1", name, providers }) });
  const bridge = windows(["cmd", "/c", "bridge"], dir);
  const tree = () => readdirSync(dir, { recursive: true }).sort();
  return {
    ...bridge,
    dir,
    text: (path) => Deno.readTextFileSync(join(dir, path)),
    tree,
    /** A removed file stays until the last handle on it closes, and a server's watcher opens some. */
    async settled() {
      await until(() => !tree().some((name) => name.endsWith(".tmp")), "temporary files to go");
      return tree();
    },
    serve: () =>
      connectStdio(bridge.server("serve", "--config", `C:\\projects\\${name}\\bridge.yaml`)),
    /** Runs an error's action, as cmd.exe reads it. */
    act: (action) => windows(["cmd"], dir).run({ stdin: `${action} >out.json\r\nexit\r\n` }),
  };
}

Deno.test("Windows: connect, install, and a pinned command that reads, edits and serves", async () => {
  const shop = project("my shop", {
    "docs/a.txt": "one\r\ntwo\r\n",
    "docs/contract.docx": Deno.readFileSync(join(CHECKOUT, "tests/content/fixtures/contract.docx")),
  }, {});
  makeSqlite(join(shop.dir, "shop.db"), "create table t (a); insert into t values (42)");
  await Promise.all([
    shop.ok("connect", "file://.\\docs", "--as", from, "--allow", "write"),
    shop.ok("connect", "sqlite://C:\\projects\\my shop\\shop.db", "--as", "db", "--allow", "query"),
  ]);
  const { path } = await shop.ok("install", "--name", "shop");
  assert.equal(path, "C:\\tools\\bin\\shop.cmd");

  const pinned = windows(["cmd", "/c", "shop"], onC());
  const document = await pinned.ok("read", "contract.docx", "--from", from, "--view", "text", "-J");
  assert.match(JSON.stringify(document), /# Supply agreement/);
  await pinned.ok("edit", "a.txt", "--from", from, "--old", "two", "--new", "three");
  assert.equal(shop.text("docs/a.txt"), "one\r\nthree\r\n");
  {
    await using mcp = await connectStdio(pinned.server("serve"));
    const rows = await mcp.call("query", { from: "db", statement: "select a from t" });
    assert.deepEqual(rows.data.content, [{ a: 42 }]);
    const { hits } = await mcp.call("search", { from, text: "thr.e", regex: true, glob: "*.txt" });
    assert.deepEqual(hits.map(({ path }) => path), ["a.txt"]);
  }
  await shop.ok("connect", "file://.", "--as", "added");
  await pinned.fails("sandbox_denied", "ls", "--from", "added");
  assert.deepEqual(shop.tree().filter((name) => name.endsWith(".tmp")), []);
});

Deno.test("Windows: a writer's lock keeps out other writers, and no reader", async () => {
  const { dir } = project("locks", { "a.txt": "text" });
  const module = new URL("../../src/runtime/disk/replace.ts", import.meta.url).pathname;
  writeFiles(dir, {
    "main.js": `import { withFileLock } from "file:///Z:${module}";
      const read = () => Deno.readTextFile("a.txt").catch(() => "refused");
      const second = () => withFileLock("a.txt", read, AbortSignal.timeout(200)).catch(() => "waited");
      const seen = await withFileLock("a.txt", async () => [await read(), await second()]);
      using file = Deno.openSync("a.txt");
      file.lockSync(true);
      console.log(JSON.stringify([...seen, await read()]));`,
  });
  const seen = await windows(["deno.exe"], dir)
    .ok("run", "-A", "--cached-only", "--config", `Z:${join(CHECKOUT, "deno.json")}`, "main.js");
  // The last value proves that mandatory locks are being simulated.
  assert.deepEqual(seen, ["text", "waited", "refused"]);
  assert.deepEqual(readdirSync(dir).sort(), ["a.txt", "main.js"]);
});

Deno.test("Windows: alternative path forms do not bypass the guards, and patterns take backslashes", async () => {
  const guarded = project("guards", {
    ".git/hooks/old": "secret",
    "private/pay.txt": "secret",
    "confidential/a.txt": "secret",
    "sub/a.txt": "public",
    "sub/old~1.txt": "public",
    // Other systems can make such a name, and Windows would open the folder above for it.
    "confidential./a.txt": "decoy",
  }, {
    files: { ...WRITABLE, exclude: ["private\\pay.txt", ".\\confidential\\"] },
    lifted: { ...WRITABLE, exclude: ["!bridge.yaml"] },
  });
  const listing = await windows(["cmd", "/c"], guarded.dir).ok("dir", "/x");
  const short = (name) => new RegExp(`(\\S+~\\S+) +${name}\\s`).exec(listing)[1];
  const before = guarded.tree();
  await using mcp = await guarded.serve();
  const refused = {
    provider_error: [
      ...[".git.\\hooks\\x", "new.pem.", "sub\\.env ", "sub\\.env. .", "bridge.yaml.", ".. \\x"],
      ...["GIT~1\\hooks\\x", "NUL", "sub\\con.txt", "COM1 .log", "a?.txt"],
    ],
    path_traversal: ["..\\x", "C:\\x", "C:x", "new.pem::$DATA", ".git::$INDEX_ALLOCATION\\x"],
    path_excluded: [
      ...[".GIT\\hooks\\x", "BRIDGE.YAML", "private\\pay.txt", "confidential/new.txt"],
      `${short("confidential")}\\new\\x`,
      short("bridge.yaml"),
    ],
  };
  for (const [code, list] of Object.entries(refused)) {
    for (const path of list) {
      const { message } = await mcp.fails(code, "write", { from, path, content: "x" });
      if (code === "provider_error") assert.match(message, /Windows/);
      await mcp.fails(code, "read", { from, path });
    }
  }
  for (const path of ["BRIDGE.YAML", short("bridge.yaml")]) {
    await mcp.fails("path_excluded", "delete", { from: "lifted", path });
  }
  await mcp.fails("provider_error", "write", { from, path: "folder\\", content: "x" });
  await mcp.call("delete", { from, path: "sub\\a.txt", dry_run: true });
  assert.deepEqual(await guarded.settled(), before);

  const { hits, skipped } = await mcp.call("search", { from, text: "secret" });
  assert.deepEqual(hits, []);
  assert.match(JSON.stringify(skipped), /"confidential\."/);
  const found = await mcp.call("ls", { from, glob: "sub\\*.txt" });
  assert.deepEqual(paths(found.entries), ["sub/a.txt", "sub/old~1.txt"]);
  await mcp.call("write", { from, path: "sub\\new\\b.txt", content: "made" });
  assert.equal(guarded.text("sub/new/b.txt"), "made");
  await mcp.call("delete", { from, path: "C:\\projects\\guards\\SUB\\old~1.txt" });
  const left = (await guarded.settled()).filter((path) => path.startsWith("sub/"));
  assert.deepEqual(left, ["sub/a.txt", "sub/new", "sub/new/b.txt"]);
  const { suggestion } = await mcp.fails("provider_error", "read", {
    from,
    path: "sub/new/c d.txt",
  });
  assert.match(suggestion, /ls \{"path":"sub\/new","from":"files"\}/);
});

Deno.test("Windows: concurrent edits are all applied, in a note whose name ends in a dot", async () => {
  const vault = project("vault", { "Acme Inc..md": "# Why?\n" }, {
    notes: { type: "obsidian", uri: "obsidian://.", allow: ["write"] },
  });
  await using first = await vault.serve();
  await using second = await vault.serve();
  const note = { from: "notes", path: "Acme Inc." };
  const lines = ["a", "b", "c", "d"];
  await Promise.all(
    lines.map((line, i) => (i % 2 ? first : second).call("edit", { ...note, append: `${line}\n` })),
  );
  const { data } = await first.call("read", { ...note, path: "Acme Inc.#Why?" });
  assert.deepEqual(data.content.match(/^\w$/gm).sort(), lines);
  assert.deepEqual(await vault.settled(), ["Acme Inc..md", "bridge.yaml"]);
});

Deno.test("Windows: cmd.exe runs an error's action", async () => {
  const docs = project("actions", { "my docs/R&D's/a.txt": "" }, {});
  const first = await docs.fails("invalid_connect_target", "connect", ".\\my docs", "--as", from);
  assert.deepEqual(first.actions, ['bridge connect "file://./my docs" --as files']);
  await docs.act(first.actions[0]);
  await docs.act(`bridge read "R&D's/b.txt" --from files 2>error.json`);
  await docs.act(JSON.parse(docs.text("error.json")).error.actions[0]);
  assert.deepEqual(paths(JSON.parse(docs.text("out.json"))), ["R&D's/a.txt"]);

  const words = ["a&b|c>d", "C:\\a b\\", 'say "hi" & go', "100%", "$(a)", "a^b", ""];
  writeFiles(docs.dir, { "echo.js": "console.log(JSON.stringify(Deno.args))" });
  await docs.act(`deno run echo.js ${words.map(cmdQuote).join(" ")}`);
  assert.deepEqual(JSON.parse(docs.text("out.json")), words);
});

Deno.test("Windows: the entry for Claude Desktop goes in the file that its MSIX package reads", async () => {
  const shop = project("msix", {}, { files: WRITABLE });
  const file = "Claude/claude_desktop_config.json";
  const packaged = `local/Packages/Claude_abc123/LocalCache/Roaming/${file}`;
  async function install() {
    // On one line, because Wine's cmd.exe runs only the first line of piped input.
    const { stdout } = await shop.act([
      "set APPDATA=C:\\projects\\msix\\roaming",
      "set LOCALAPPDATA=C:\\projects\\msix\\local",
      "bridge install --client claude-desktop",
    ].join("&"));
    return JSON.parse(shop.text("out.json") || assert.fail(stdout)).client_config;
  }
  // While the package has no file of its own, it reads the usual one.
  writeFiles(shop.dir, { [`roaming/${file}`]: "{}", "local/Packages/Claude_abc123/a": "" });
  assert.match(await install(), /msix\\roaming\\Claude/);
  writeFiles(shop.dir, { [packaged]: '{"mcpServers": {"other": {}}}' });
  assert.match(await install(), /Claude_abc123/);
  assert.deepEqual(Object.keys(JSON.parse(shop.text(packaged)).mcpServers), [
    "other",
    "bridge-msix",
  ]);
});

Deno.test("Windows: changes and a move are recorded, and can be undone", async () => {
  const it = project("audited", { "a.txt": "a", "b.txt": "b" }, { [from]: WRITABLE });
  Deno.writeTextFileSync(join(it.dir, "bridge.yaml"), "audit: .bridge\n", { append: true });
  await it.ok("move", "a.txt", "--to", "new\\c.txt", "--from", from);
  await it.ok("move", "b.txt", "--to", "new/c.txt", "--overwrite", "--from", from);
  await it.ok("edit", "new/c.txt", "--append", "c", "--from", from);
  await it.fails("path_excluded", "read", ".BRIDGE\\bridge-audit.json", "--from", from);
  const { calls, warning } = await it.ok("log");
  assert.deepEqual([calls.length, warning], [4, undefined]);
  await it.ok("undo", "--since", "1h");
  assert.deepEqual([it.text("a.txt"), it.text("b.txt")], ["a", "b"]);
  assert.ok(!it.tree().includes("new/c.txt"));
});
