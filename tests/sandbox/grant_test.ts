import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { makePin } from "../../src/install/make_pin.ts";
import { denoFlags } from "../../src/sandbox/flags.ts";
import { protectedPaths } from "../../src/sandbox/locations.ts";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio } from "../support/mcp.ts";
import { connect, probe, read, write } from "../support/probe.ts";
import { commandLine, execute, makeProject, writeFiles } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";
import { TYPES } from "./careless.ts";

const listen = () => Deno.listen({ hostname: "127.0.0.1", port: 0 });

Deno.test("under the derived grant, Deno itself refuses another file, port and variable", async () => {
  using mine = listen();
  using other = listen();
  const env = { DB: `postgres://u:p@127.0.0.1:${mine.addr.port}/d`, UNRELATED: "secret" };
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./data" },
      db: { type: "postgres", uri: "${DB}" },
      bad: { type: "postgres", uri: "${UNSET}" },
    },
    files: { "data/a": "inside", "data-old/a": "outside" },
    env,
  });
  const tries = [
    read(project.path("data/a")),
    read(project.path("data-old/a")),
    write(project.path("data/a")),
    connect(mine.addr.port),
    connect(other.addr.port),
    'Deno.env.get("DB")',
    'Deno.env.get("UNRELATED")',
  ];
  const no = "NotCapable";
  const under = async (...args) =>
    probe((await project.ok("permissions", ...args)).flags, tries, env);
  assert.deepEqual(await under(), ["inside", no, no, "open", no, env.DB, null]);
  assert.deepEqual(await under("--from", "files"), ["inside", no, no, no, no, null, null]);
  assert.deepEqual(await under("--from", "db"), [no, no, no, "open", no, env.DB, null]);
  assert.deepEqual((await project.ok("permissions")).errors.map(({ from, code }) => [from, code]), [
    ["bad", "env_var_not_set"],
  ]);
  await project.fails("provider_not_found", "permissions", "--from", "nope");
});

Deno.test("a comma in a root grants that folder, and neither of its halves", async () => {
  const elsewhere = tempDir();
  const root = `x,${elsewhere}`;
  const project = makeProject({
    providers: { files: { type: "filesystem", uri: "file://./${ROOT}", allow: ["write"] } },
    files: { [`${root}/a`]: "inside", "x/a": "outside" },
    env: { ROOT: root },
  });
  writeFiles(elsewhere, { a: "outside" });
  const paths = [project.path(root, "a"), project.path("x/a"), join(elsewhere, "a")];
  const { flags } = await project.ok("permissions");
  assert.deepEqual(await probe(flags, [...paths.map(read), ...paths.map(write)]), [
    "inside",
    "NotCapable",
    "NotCapable",
    null,
    "NotCapable",
    "NotCapable",
  ]);
  const fromSource = commandLine(Deno.execPath(), { cwd: project.dir, env: project.env });
  assert.equal(
    (await fromSource.ok("run", "-A", join(CHECKOUT, "cli.ts"), "read", "a", "--from", "files"))
      .data.content,
    "changed",
  );
});

Deno.test("hosts get their ports, and wildcards and subnets are rejected", async () => {
  const uris = {
    six: "[::1]",
    usual: "DB.example.test",
    list: "a.test:1,b.test:2",
    wild: "*.example.test",
    subnet: "10.0.0.0%2F8",
  };
  const providers = Object.fromEntries(
    Object.entries(uris).map((
      [name, host],
    ) => [name, { type: "postgres", uri: `postgres://u@${host}/d` }]),
  );
  const { net, errors, flags } = await makeProject({ providers }).ok("permissions");
  assert.deepEqual(net, ["[::1]:5432", "a.test:1", "b.test:2", "db.example.test:5432"]);
  assert.deepEqual(errors.map(({ from, code }) => [from, code]), [["wild", "invalid_uri"], [
    "subnet",
    "invalid_uri",
  ]]);
  const state = (host) => `Deno.permissions.querySync({ name: "net", host: "${host}" }).state`;
  assert.deepEqual(await probe(flags, ["[::1]:5432", "[::1]:5433", "a.test:2"].map(state)), [
    "granted",
    "prompt",
    "prompt",
  ]);
});

Deno.test("a careless provider reaches nothing outside the call's own grant", async () => {
  using database = listen();
  const project = makeProject({
    providers: {
      it: { type: "careless", uri: "careless://./a/mine", allow: ["write"] },
      above: { type: "filesystem", uri: "file://./a", allow: ["write"] },
      inner: { type: "filesystem", uri: "file://./a/mine/inner" },
      db: { type: "postgres", uri: `postgres://u@127.0.0.1:${database.addr.port}/d` },
    },
    files: {
      "a/mine/f": "mine",
      "a/mine/inner/f": "mine too",
      "a/theirs": "theirs",
      outside: "outside",
    },
  });
  const identity = { name: "careless", renew: [], protect: protectedPaths([project.config]) };
  const { pin } = await makePin(project.config, undefined, () => identity, TYPES);
  const start = [
    "run",
    ...denoFlags(pin.access).flags,
    join(CHECKOUT, "tests/sandbox/careless.ts"),
    "read",
    "--from",
    "it",
  ];
  const command = commandLine(Deno.execPath(), {
    env: {
      BRIDGE_TOKEN: JSON.stringify(pin),
      PGPASSWORD: "another provider's",
      UNRELATED: "secret",
    },
  });
  const got = async (path) => (await command.ok(...start, path)).data.content.got;
  assert.deepEqual([
    await got(`read:${project.path("a/mine/f")}`),
    await got(`read:${project.path("a/mine/inner/f")}`),
  ], ["mine", "mine too"]);
  await got(`write:${project.path("a/mine/new")}`);
  const env = { BRIDGE_TOKEN: JSON.stringify(pin) };
  await using server = await connectStdio({
    command: Deno.execPath(),
    args: [...start.slice(0, -3), "serve"],
    env,
  });
  for (const path of ["stray:", "stray:"]) await server.call("read", { from: "it", path });
  await server.fails("sandbox_denied", "read", {
    from: "it",
    path: `read:${project.path("outside")}`,
  });
  const refused = [
    ...["outside", "a/theirs", "bridge.yaml"].flatMap((
      name,
    ) => [`read:${project.path(name)}`, `write:${project.path(name)}`]),
    `connect:${database.addr.port}`,
    `run:${Deno.execPath()}`,
  ];
  for (const path of refused) {
    const { message } = await command.fails("sandbox_denied", ...start, path);
    assert.ok(
      message.includes(`${path.split(":")[0].replace("connect", "net")} access`) &&
        message.includes(path.split(":")[1]),
      message,
    );
  }
  assert.deepEqual([
    await got("env:UNRELATED"),
    await got("env:PGPASSWORD"),
    await got("env:BRIDGE_TOKEN"),
  ], [null, null, null]);
});

Deno.test("a writable root does not make the config, the code, the grant or Deno's cache writable", async () => {
  const dir = tempDir();
  const project = makeProject({
    dir,
    providers: { files: { type: "filesystem", uri: "file://.", allow: ["write"] } },
    env: { DENO_DIR: join(dir, "cache") },
  });
  const { path, permissions } = await project.ok("install", "--root", project.path("tools"));
  const script = Deno.readTextFileSync(path);
  const entry = /(\S+\.mjs)/.exec(script)[1];
  const pinned = commandLine(path, {});
  for (const target of [path, entry, project.path("cache/x"), project.path("tools/bin/new")]) {
    await pinned.fails(
      "sandbox_denied",
      "write",
      target.slice(dir.length + 1),
      "--from",
      "files",
      "--overwrite",
      { stdin: "x" },
    );
  }
  assert.deepEqual(
    await probe(permissions.flags, [
      write(project.config),
      write(entry),
      write(project.path("fine")),
    ]),
    ["NotCapable", "NotCapable", null],
  );
  assert.equal(
    (await pinned.ok("write", "notes/a", "--from", "files", { stdin: "x" })).status,
    "created",
  );
  assert.equal(Deno.readTextFileSync(path), script);
});

Deno.test("importing the library needs no permission and loads no driver", async () => {
  const { modules } = JSON.parse(
    (await execute(Deno.execPath(), ["info", "--json", "mod.ts"], { cwd: CHECKOUT })).stdout,
  );
  const reached = new Set([
    modules.find(({ specifier }) => specifier.endsWith("/mod.ts") && !specifier.includes("/src/"))
      .specifier,
  ]);
  for (const specifier of reached) {
    for (
      const { code, isDynamic } of modules.find((module) =>
        module.specifier === specifier
      )?.dependencies ?? []
    ) {
      if (code && !isDynamic) reached.add(code.specifier);
    }
  }
  const packages = [...reached].filter((name) => name.startsWith("npm:")).map((name) =>
    /^npm:\/?([^@]+)/.exec(name)[1]
  );
  assert.deepEqual([...new Set(packages)].sort(), ["mime", "yaml", "zod"]);
  assert.equal(
    (await execute(Deno.execPath(), ["run", "--no-prompt", "mod.ts"], { cwd: CHECKOUT })).code,
    0,
  );
});

Deno.test("starting threads repeatedly adds nothing to Deno's cache", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./f" } },
    files: { "f/a.txt": "a1" },
    env: { DENO_DIR: tempDir() },
  });
  const pinned = await project.pin();
  const compiled = async () => {
    assert.equal((await pinned.ok("search", "a\\d", "--regex", "--from", "f")).hits.length, 1);
    return globSync("gen/**", { cwd: project.env.DENO_DIR }).sort();
  };
  const first = await compiled();
  assert.ok(first.length > 0);
  assert.deepEqual(await compiled(), first);
});
