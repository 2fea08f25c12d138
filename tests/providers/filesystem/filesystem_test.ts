import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { providerContract } from "../../support/contract.ts";
import { folder, from, paths, plantedTree } from "../../support/folder.ts";
import { allPages, makeProject, rejects, writeFiles } from "../../support/project.ts";
import { storedIn } from "../../support/scope_contract.ts";
import { run, tempDir } from "../../support/servers.ts";

const dir = tempDir();
writeFiles(dir, {
  "data/a.txt": "needle one\nNEEDLE two\n",
  "data/a/b/deep.md": "a needle\n",
  "data/big.log": 'é "line" 😀\n'.repeat(900),
  "data/-dash #1?.txt": "",
  "data/.env": "classified",
  "data-old/x.txt": "classified",
});
Deno.symlinkSync(join(dir, "data-old"), join(dir, "data/l"));
Deno.symlinkSync(join(dir, "nothing"), join(dir, "data/dangling"));
Deno.symlinkSync(".env", join(dir, "data/innocent"));

providerContract("filesystem", {
  dir,
  entry: { type: "filesystem", uri: "file://./data" },
  big: "big.log",
  missing: "a/none.txt",
  outside: {
    path_traversal: [
      "../data-old/x.txt",
      "l/x.txt",
      "l/new.txt",
      "dangling",
      join(dir, "data-old/x.txt"),
    ],
    path_excluded: [".env", "innocent"],
  },
  forbidden: "classified",
  search: { text: "needle" },
  planted: plantedTree(join(dir, "data")),
  grant: { read: [join(dir, "data")], net: [] },
  change: { path: "new/folder/note.txt", first: "one", second: "two", stored: () => storedIn(dir) },
});

Deno.test("files: links are followed only inside the root", async () => {
  const project = folder({ "a.txt": "inside" });
  writeFiles(project.dir, { "data-old/x.txt": "outside" });
  const links = {
    l: "../data-old/x.txt",
    d: "../data-old",
    gone: "../none",
    m: "a.txt",
    loop: "loop",
    up: ".",
  };
  for (const [name, target] of Object.entries(links)) {
    Deno.symlinkSync(target, project.path("data", name));
  }
  await run("mkfifo", [project.path("data/pipe")]);
  await using bridge = await project.open();
  for (
    const path of [
      "../data-old/x.txt",
      "../data-old/none",
      "l",
      "d/x.txt",
      "d/none",
      "gone",
      "/etc/passwd",
    ]
  ) {
    await rejects(bridge.read({ from, path }), "path_traversal");
  }
  await project.fails("path_traversal", "read", "d/none", "--from", from);
  assert.equal((await project.ok("read", "m", "--from", from)).data.content, "inside");
  await rejects(bridge.read({ from, path: "pipe" }), "provider_error", /socket/);
  await rejects(bridge.read({ from, path: "loop" }), "provider_error", /link loop/);
  assert.deepEqual(paths(await project.ok("ls", "--recursive", "--from", from)), [
    "a.txt",
    "m",
    "up",
  ]);
  assert.deepEqual(paths((await bridge.search({ from, text: "side" })).hits), ["a.txt", "m"]);
});

Deno.test("files: roots with spaces, escapes, ~ and links work in the sandbox", async () => {
  const roots = {
    space: "./My Docs",
    escaped: "./My%20Docs",
    comma: "./Acme, Inc",
    home: "~/notes",
    link: "./link",
    odd: "./a#b?c%20",
  };
  const providers = Object.fromEntries(
    Object.entries(roots).map((
      [name, root],
    ) => [name, { type: "filesystem", uri: `file://${root}` }]),
  );
  const home = tempDir();
  const files = { "My Docs/f": "found", "Acme, Inc/f": "found", "a#b?c%20/f": "found" };
  const project = makeProject({
    providers,
    files,
    env: { HOME: home, DENO_DIR: join(home, "cache") },
  });
  writeFiles(home, { "notes/f": "found" });
  Deno.symlinkSync("My Docs", project.path("link"));
  const { hits, errors } = await project.ok("search", "found", "--config", project.config, {
    cwd: "/",
  });
  assert.deepEqual([hits.map((hit) => hit.from), errors], [Object.keys(roots), undefined]);
  const { message } = (await project.ok("status")).providers.link;
  assert.ok(message.endsWith(` ${project.path("My Docs")}`), message);
});

Deno.test("files: either spelling of an accent is found, and the exact one wins", async () => {
  await using bridge = await folder({
    "cafe\u0301/re\u0301sume\u0301": "decomposed",
    "e\u0301": "decomposed",
    "\u00e9": "composed",
  }).open();
  const read = async (path) => (await bridge.read({ from, path })).data.content;
  assert.equal(await read("caf\u00e9/r\u00e9sum\u00e9"), "decomposed");
  // APFS treats the two spellings as one file.
  const both = Deno.build.os === "darwin" ? ["composed", "composed"] : ["composed", "decomposed"];
  assert.deepEqual([await read("\u00e9"), await read("e\u0301")], both);
});

Deno.test("files: following cursors at any budget returns the exact listing", async () => {
  const names = fc.array(fc.constantFrom("a", "a.b", "a b", "B", "é", "😀", "\uff5e"), {
    minLength: 1,
    maxLength: 3,
  });
  await fc.assert(
    fc.asyncProperty(
      fc.array(names, { maxLength: 15 }),
      fc.integer({ min: 1, max: 900 }),
      async (files, max_bytes) => {
        await using bridge = await folder(
          Object.fromEntries(files.map((parts) => [`${parts.join("/")}.txt`, ""])),
        ).open();
        const all = files.flatMap((parts) =>
          parts.map((_, i) =>
            parts.slice(0, i + 1).join("/") + (i === parts.length - 1 ? ".txt" : "")
          )
        );
        const expected = [...new Set(all)].sort((a, b) =>
          Buffer.compare(...[a, b].map((path) => Buffer.from(path.replaceAll("/", "\0"))))
        );
        const pages = await allPages(bridge.ls, { from, recursive: true, max_bytes });
        assert.deepEqual(paths(pages.flatMap(({ entries }) => entries)), expected);
      },
    ),
    { seed: 12, numRuns: 20 },
  );
});

Deno.test("files: exclude hides from every verb, and .gitignore from walks", async () => {
  const hidden = [
    ".env",
    ".ENV.local",
    ".git/config",
    "sub/.ssh/known",
    "id_ed25519",
    "tls.key",
    "private/a.md",
  ];
  const shown = [".env.example", "public.pem", "sub/keep.log"];
  const ignored = ["build/out.js", "sub/a.log"];
  const files = Object.fromEntries([...hidden, ...shown, ...ignored].map((name) => [name, "word"]));
  const project = folder({
    ...files,
    ".gitignore": "build/\r\n*.log\r\n",
    "sub/.gitignore": "!keep.log",
  }, { exclude: ["./private/", "!public.pem"] });
  Deno.symlinkSync("private", project.path("data/via"));
  await using bridge = await project.open();
  for (const path of [...hidden, "via/a.md", ".env.missing", "sub/../.env"]) {
    await rejects(bridge.read({ from, path }), "path_excluded");
  }
  assert.deepEqual(paths((await bridge.search({ from, text: "word" })).hits), shown);
  assert.deepEqual(paths((await bridge.search({ from, text: "word", path: "sub" })).hits), [
    "sub/keep.log",
  ]);
  assert.deepEqual(paths((await bridge.search({ from, text: "word", path: "build" })).hits), [
    "build/out.js",
  ]);
  assert.deepEqual(paths((await bridge.ls({ from })).entries), [
    ".env.example",
    ".gitignore",
    "build",
    "public.pem",
    "sub",
  ]);
  assert.equal(
    (await rejects(bridge.read({ from, path: "tls.kez" }), "provider_error/not_found")).suggestion,
    undefined,
  );
  await rejects(
    bridge.read({ from, path: "sub/kepe.log" }),
    "provider_error/not_found",
    /"sub\/keep.log"/,
  );
});

Deno.test("files: ls filters and sorts", async () => {
  const project = folder({ "old.md": "", "docs/new.md": "", "docs/mid.txt": "" });
  for (const [name, year] of [["old.md", 2001], ["docs/mid.txt", 2010], ["docs", 2005]]) {
    Deno.utimeSync(project.path("data", name), new Date(), new Date(Date.UTC(year, 0)));
  }
  await using bridge = await project.open();
  const ls = async (args) => paths((await bridge.ls({ from, recursive: true, ...args })).entries);
  assert.deepEqual(await ls({ glob: "*.md" }), ["docs/new.md", "old.md"]);
  assert.deepEqual(await ls({ glob: "./docs/*.{md,txt}" }), ["docs/mid.txt", "docs/new.md"]);
  assert.deepEqual(await ls({ sort: "updated", since: "2005-01-01" }), [
    "docs/new.md",
    "docs/mid.txt",
    "docs",
  ]);
  assert.deepEqual(await ls({ since: "1h" }), ["docs/new.md"]);
  assert.deepEqual((await bridge.ls({ from, fields: ["minimal"], limit: 1 })).entries, [{
    path: "docs",
    entry_type: "directory",
  }]);
  for (const bad of [{ since: "2026-02-30" }, { since: "yesterday" }, { fields: ["sise"] }]) {
    await rejects(ls(bad), "invalid_value");
  }
});

Deno.test("files: a regex matches by line, and a pathological one times out", async () => {
  const project = folder({ "a.txt": `x.y\r\nXZY\r\n${"a".repeat(60)}!` });
  await using bridge = await project.open();
  const lines = async (args) =>
    (await bridge.search({ from, ...args })).hits.map(({ line }) => line);
  assert.deepEqual([await lines({ text: "X.Y" }), await lines({ text: "^x.y$", regex: true })], [[
    1,
  ], [1, 2]]);
  await rejects(lines({ text: "(", regex: true }), "invalid_value");
  await project.fails("timeout", "search", "(a+)+$", "--regex", "--from", from, "--timeout", "0.5");
});
