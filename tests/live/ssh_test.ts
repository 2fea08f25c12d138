import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { providerContract } from "../support/contract.ts";
import { checkDocuments, DOCUMENTS } from "../support/document_contract.ts";
import { plantedTree } from "../support/folder.ts";
import { allPages, makeProject, rejects, writeFiles } from "../support/project.ts";
import { startProxy } from "../support/proxy.ts";
import { run, until } from "../support/servers.ts";
import { makeKey, startSshd } from "../support/sshd.ts";

const sshd = await startSshd();
const { home, root } = sshd;
writeFiles(home, {
  "app/a.txt": "needle one\nNEEDLE two\n",
  "app/a/b/deep.md": "a needle\n",
  "app/big.log": 'é "line" 😀\n'.repeat(900),
  "app/-dash #1?.txt": "",
  "app/.env": "classified",
  "app-old/x.txt": "classified",
});
Deno.symlinkSync(join(home, "app-old"), join(root, "l"));
Deno.symlinkSync(join(home, "nothing"), join(root, "dangling"));
Deno.symlinkSync(".env", join(root, "innocent"));

writeFiles(root, { "kinds/shut": "lima" });
Deno.chmodSync(join(root, "kinds/shut"), 0);

const passphrase = "open sesame Zq9x";
const locked = await makeKey("ed25519", passphrase);
sshd.authorize(locked);

providerContract("ssh", {
  entry: sshd.entry({ key: locked.path, passphrase }),
  big: "big.log",
  missing: "a/none.txt",
  outside: {
    path_traversal: [
      "../app-old/x.txt",
      "l/x.txt",
      "l/new.txt",
      "dangling",
      join(home, "app-old/x.txt"),
    ],
    path_excluded: [".env", "innocent"],
  },
  forbidden: "classified",
  search: { text: "needle" },
  planted: [...plantedTree(root), { text: "lima", skipped: "unreadable", example: "kinds/shut" }],
  secrets: [passphrase, Deno.readTextFileSync(locked.path).split("\n")[2]],
  grant: { read: [locked.path, sshd.knownHosts], net: [`127.0.0.1:${sshd.port}`] },
  network: { upstream: { port: sshd.port }, via: (port) => sshd.entry({}, port) },
});

const from = "box";
const paths = (items) => items.map(({ path }) => path);
const projectWith = (more, via) => makeProject({ providers: { box: sshd.entry(more, via) } });
const uriOf = (path) => `ssh://deploy@127.0.0.1:${sshd.port}${path}`;

/** Creates a folder on the host, and a project whose root it is. */
function folder(name, files, links = {}, more = {}) {
  const path = join(home, name);
  writeFiles(path, files);
  for (const [link, target] of Object.entries(links)) Deno.symlinkSync(target, join(path, link));
  return { path, project: projectWith({ uri: uriOf(path), ...more }) };
}

Deno.test("ssh: documents", async () => {
  await using bridge = await folder("documents", DOCUMENTS).project.open();
  await checkDocuments(bridge, from);
});

Deno.test("ssh: links are followed only inside the root", async () => {
  Deno.symlinkSync("links", join(home, "alias"));
  Deno.mkdirSync(join(home, "closed"), { mode: 0 });
  const { project } = folder("links", { "a.txt": "inside", "sub/b.txt": "below" }, {
    out: "../app-old/x.txt",
    dir: "../app-old",
    gone: "../none/deeper",
    shut: "../closed/x",
    chain: "out",
    up: "..",
    same: "a.txt",
    around: join(home, "alias/a.txt"),
    "sub/top": "..",
    broken: "none",
    loop: "loop",
  });
  await using bridge = await project.open();
  for (const path of ["out", "dir/x.txt", "dir/none", "gone", "shut", "chain", "up/links/a.txt"]) {
    await rejects(bridge.read({ from, path }), "path_traversal");
  }
  for (const path of ["same", "around", "sub/top/a.txt"]) {
    assert.equal((await bridge.read({ from, path })).data.content, "inside");
  }
  await rejects(bridge.read({ from, path: "broken" }), "provider_error/not_found");
  await rejects(bridge.read({ from, path: "loop" }), "provider_error", /symbolic links/);
  assert.deepEqual(paths((await bridge.ls({ from, recursive: true })).entries), [
    "a.txt",
    "around",
    "same",
    "sub",
    "sub/b.txt",
    "sub/top",
  ]);
  assert.deepEqual((await bridge.search({ from, text: "classified" })).hits, []);
  Deno.chmodSync(join(home, "closed"), 0o700);
});

Deno.test("ssh: the root may be a link that moves, or start at home, and must be a folder", async () => {
  writeFiles(home, { "v1/version": "1", "v2/version": "2" });
  Deno.symlinkSync("v1", join(home, "current"));
  await using bridge = await projectWith({ uri: uriOf("/~/current") }).open();
  assert.equal((await bridge.read({ from, path: "version" })).data.content, "1");
  Deno.removeSync(join(home, "current"));
  Deno.symlinkSync("v2", join(home, "current"));
  assert.equal((await bridge.read({ from, path: "version" })).data.content, "2");

  for (const [base, path] of [["", "v1/version"], ["/", `${home.slice(1)}/v1/version`]]) {
    await using other = await projectWith({ uri: uriOf(base) }).open();
    assert.equal((await other.read({ from, path })).data.content, "1");
  }
  for (
    const [path, why] of [["/~/none", /not exist/], ["/~/no/ne", /not exist/], [
      "/~/v1/version",
      /not a folder/,
    ]]
  ) {
    await using other = await projectWith({ uri: uriOf(path) }).open();
    await rejects(other.ls({ from }), "provider_error", why);
  }
});

Deno.test("ssh: pipes and devices are never opened", async () => {
  const { path, project } = folder("special", { "a.txt": "text" }, { to_pipe: "pipe" });
  await run("mkfifo", [join(path, "pipe")]);
  // Opening the pipe would block the session, and so every call below.
  await using bridge = await project.open();
  for (const path of ["pipe", "to_pipe"]) {
    await rejects(bridge.read({ from, path }), "provider_error", /pipe.*device/);
  }
  assert.deepEqual(paths((await bridge.ls({ from })).entries), ["a.txt"]);
  assert.deepEqual(paths((await bridge.search({ from, text: "text" })).hits), ["a.txt"]);
  await using devices = await projectWith({ uri: uriOf("/dev") }).open();
  await rejects(devices.read({ from, path: "zero" }), "provider_error", /pipe.*device/);
});

Deno.test("ssh: files are decoded, hidden and paged as local ones are", async () => {
  const lines = Array.from({ length: 400_000 }, (_, i) => `line ${i}\n`).join("");
  const many = Array.from({ length: 250 }, (_, i) => [`many/${i}`, ""]);
  const { path, project } = folder(
    "files",
    {
      "huge.log": lines,
      "utf16.txt": [0xff, 0xfe, 0x68, 0, 0x69, 0],
      "latin.csv": [0x43, 0x61, 0x66, 0xe9],
      "cafe\u0301.txt": "accent",
      "a.secret": "",
      "private/x": "line 399999",
      "private.txt": "line 399999",
      ...Object.fromEntries(many),
    },
    {},
    { exclude: ["*.secret"], encoding: "windows-1252" },
  );
  for (const name of ["private", "private.txt"]) Deno.chmodSync(join(path, name), 0);
  await run("sh", ["-c", `: > "$(printf 'many/bad\\377')"`], { cwd: path });
  await using bridge = await project.open();
  const read = async (path, more) => (await bridge.read({ from, path, ...more })).data.content;
  assert.ok(await read("huge.log") === lines);
  const pages = await allPages(bridge.read, { from, path: "huge.log", max_bytes: 1_000_000 });
  assert.ok(pages.map(({ data }) => data.content).join("") === lines);
  assert.equal(await read("huge.log", { tail: 1 }), "line 399999\n");
  assert.equal(await read("utf16.txt"), "hi");
  assert.equal(await read("latin.csv"), "Café");
  assert.equal(await read("caf\u00e9.txt"), "accent");
  assert.equal((await bridge.ls({ from, path: "many" })).entries.length, 250);
  const { hits } = await bridge.search({ from, text: "line 399999" });
  assert.deepEqual(hits.map(({ path, line }) => [path, line]), [["huge.log", 400_000]]);
  await rejects(read("a.secret"), "path_excluded");
  await rejects(read("private.txt"), "io_error", /Permission denied/);
  await rejects(bridge.ls({ from, path: "private" }), "io_error", /Permission denied/);
  await rejects(read("huge.lgo"), "provider_error/not_found", /huge\.log/);
  await rejects(read("huge.log/below"), "provider_error/not_found");
  await rejects(read("n".repeat(300)), "provider_error/not_found");
  await rejects(read("n/".repeat(2000)), "limit_exceeded");

  const before = await bridge.read({ from, path: "latin.csv" });
  writeFiles(path, { "latin.csv": "Cafe" });
  const after = await bridge.read({ from, path: "latin.csv" });
  assert.notEqual(after.metadata.version, before.metadata.version);
  Deno.chmodSync(join(path, "private"), 0o700);
});

Deno.test("ssh: calls share one connection, which reconnects after a drop", async () => {
  await using proxy = await startProxy({ port: sshd.port });
  const commands = { hi: "echo hi", slow: "touch began; sleep 600" };
  {
    await using bridge = await projectWith({ allow: ["query"], commands }, proxy.port).open();
    const read = async () => (await bridge.read({ from, path: "a/b/deep.md" })).data.content;
    const hi = async () => (await bridge.query({ from, statement: "hi" })).data.content.stdout;
    const logins = sshd.logged("Accepted publickey");
    // More than the ten sessions that the server allows at once.
    const answers = await Promise.all(Array.from({ length: 60 }, (_, i) => i % 2 ? read() : hi()));
    assert.deepEqual(new Set(answers), new Set(["a needle\n", "hi\n"]));
    assert.equal(sshd.logged("Accepted publickey"), logins + 1);

    const slow = rejects(bridge.query({ from, statement: "slow" }), "provider_error/unreachable");
    await until(() => existsSync(join(home, "began")), "the command");
    sshd.dropConnections();
    await slow;
    assert.equal(await hi(), "hi\n");
    // This drop is found only by using the connection.
    sshd.dropConnections();
    assert.equal(await read(), "a needle\n");
    assert.equal(sshd.logged("Accepted publickey"), logins + 3);
  }
  await until(() => !sshd.processes().length, "the connection to close");
});

Deno.test("ssh: query runs a named command, and nothing else", async () => {
  const commands = {
    both: "echo out; echo err >&2; exit 3",
    input: "cat",
    killed: "kill -KILL $$",
    bytes: "printf 'a\\377'",
  };
  const project = projectWith({ allow: ["query"], commands });
  for (const command of [project, await project.pin()]) {
    assert.deepEqual((await command.ok("query", "both", "--from", from)).data, {
      type: "json",
      content: { stdout: "out\n", stderr: "err\n", exit_code: 3 },
    });
  }
  await using bridge = await project.open();
  const query = (statement, more) => bridge.query({ from, statement, ...more });
  assert.equal((await query("input")).data.content.exit_code, 0);
  const killed = await query("killed");
  assert.equal(killed.data.content.exit_code, null);
  assert.match(killed.metadata.notice, /SIGKILL/);
  assert.match((await query("bytes")).metadata.notice, /UTF-8/);
  assert.deepEqual((await bridge.describe({ from })).commands, Object.keys(commands));

  const started = sshd.logged("Starting session: command");
  assert.ok(started > 0);
  for (const statement of ["touch made", "both; touch made", "constructor", "__proto__"]) {
    await rejects(query(statement), "provider_error/not_found", /both, input/);
  }
  await rejects(query("both", { params: ["x"] }), "invalid_value");
  assert.equal(sshd.logged("Starting session: command"), started);
  for (const commands of [["ls"], { a: 1 }, { a: "" }, "ls"]) {
    await using other = await projectWith({ commands }).open();
    await rejects(other.ls({ from }), "config_parse_error", /command lines/);
  }
});

/** Waits until the process whose id is in the file `name` has exited. */
async function ends(name) {
  const pid = Number(Deno.readTextFileSync(join(home, name)));
  assert.ok(pid > 0);
  const state = () => Deno.readTextFile(`/proc/${pid}/stat`).catch(() => "");
  await until(async () => !/\) [^Z] /.test(await state()), `process ${pid} to end`);
}

Deno.test("ssh: endless output is truncated, and the command is stopped", async () => {
  const commands = { out: "echo $$ > out.pid; yes é", err: "echo $$ > err.pid; yes é >&2" };
  await using bridge = await projectWith({ allow: ["query"], commands }).open();
  for (const statement of ["out", "err"]) {
    const { data: { content }, metadata } = await bridge.query({ from, statement });
    assert.ok(content[`std${statement}`] === "é\n".repeat(Math.floor(4 * 2 ** 20 / 3)));
    assert.equal(content.exit_code, null);
    assert.match(metadata.notice, /truncated.*4 MiB/);
    await ends(`${statement}.pid`);
  }
  const small = await bridge.query({ from, statement: "out", max_bytes: 2000 });
  assert.ok(new TextEncoder().encode(JSON.stringify(small)).length <= 2000);
});

Deno.test("ssh: a command that times out or is cancelled is stopped, with its children", async () => {
  const commands = {
    cli: "trap '' TERM; sleep 600 & echo $! > cli.pid; wait",
    library: "sleep 600 & echo $! > library.tmp; mv library.tmp library.pid; wait",
  };
  const project = projectWith({ allow: ["query"], commands });
  await project.fails("timeout", "query", "cli", "--from", from, "--timeout", "4");
  await ends("cli.pid");

  await using bridge = await project.open();
  const controller = new AbortController();
  const call = assert.rejects(
    bridge.query({ from, statement: "library", signal: controller.signal }),
    { name: "AbortError" },
  );
  await until(() => existsSync(join(home, "library.pid")), "the command");
  controller.abort();
  await call;
  await ends("library.pid");
  await bridge.ls({ from });
});

Deno.test("ssh: a /proc file, which reports no size, is read in full and skipped by search", async () => {
  const entry = sshd.entry();
  const uri = new URL("/proc/sys/kernel", entry.uri).href;
  await using bridge = await makeProject({ providers: { box: { ...entry, uri } } }).open();
  const where = { from: "box", path: "ostype" };
  assert.equal((await bridge.read(where)).data.content, "Linux\n");
  const { skipped } = await bridge.search({ ...where, text: "Linux" });
  assert.deepEqual(skipped.map(({ examples }) => examples), [["ostype"]]);
});
