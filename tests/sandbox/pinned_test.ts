import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { PROXY_VARIABLES } from "../../src/kit/http/proxy.ts";
import { connectStdio } from "../support/mcp.ts";
import { startPostgres } from "../support/postgres.ts";
import { execute, makeProject, makeSqlite } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const folder = (path, more) => ({ type: "filesystem", uri: `file://${path}`, ...more });

Deno.test("a provider that was added or changed is refused, and the others still work", async () => {
  const providers = {
    kept: folder("./a"),
    moved: folder("./a"),
    widened: folder("./a"),
    lifted: folder("./a"),
    linked: folder("./link"),
  };
  const project = makeProject({ providers, files: { "a/f": "text", "b/f": "text" } });
  Deno.symlinkSync("a", project.path("link"));
  const pinned = await project.pin();
  assert.equal(pinned.command.endsWith("/bin/bridge-test"), true);
  assert.equal((await pinned.ok("search", "text")).hits.length, 5);

  project.configure({
    ...providers,
    added: folder("./a"),
    moved: folder("./b"),
    widened: folder("./a", { allow: ["write"] }),
    lifted: folder("./a", { exclude: ["!.env"] }),
  });
  Deno.removeSync(project.path("link"));
  Deno.symlinkSync("b", project.path("link"));
  const { hits, errors } = await pinned.ok("search", "text");
  assert.deepEqual(hits.map(({ from }) => from), ["kept"]);
  assert.deepEqual(
    errors.map(({ from, code }) => `${from} ${code}`),
    ["moved", "widened", "lifted", "linked", "added"].map((name) => `${name} sandbox_denied`),
  );

  const { actions } = await pinned.fails("sandbox_denied", "read", "f", "--from", "added");
  const renewed = await execute("/bin/sh", ["-c", actions[0]], {
    env: { PATH: dirname(project.command) },
    cwd: "/",
  });
  assert.equal(renewed.json.path, pinned.command, renewed.stderr);
  assert.equal((await pinned.ok("search", "text")).hits.length, 6);
});

Deno.test("a variable may change the password, but not the host, port, user or database", async () => {
  const server = await startPostgres();
  const project = makeProject({
    providers: {
      db: { type: "postgres", uri: "${DATABASE_URL}" },
      literal: { type: "postgres", uri: server.uri() },
    },
    env: { DATABASE_URL: server.uri() },
  });
  const pinned = await project.pin();
  const root = dirname(dirname(pinned.command));
  for (
    const file of readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile()
    )
  ) {
    assert.doesNotMatch(Deno.readTextFileSync(join(file.parentPath, file.name)), /Zq9x/);
  }
  const uri = server.uri();
  using otherPort = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const others = [
    uri.replace("127.0.0.1", "localhost"),
    uri.replace(`:${server.port}`, `:${otherPort.addr.port}`),
    server.uri("writer"),
    uri.replace("/shop", "/postgres"),
    `${uri}?user=writer`,
  ];
  for (const DATABASE_URL of others) {
    await pinned.fails("sandbox_denied", "ls", "--from", "db", { env: { DATABASE_URL } });
  }

  await server.sql("ALTER ROLE reader PASSWORD 'rotated'");
  const rotated = uri.replace(/:[^:]*@/, ":rotated@");
  project.configure({
    db: { type: "postgres", uri: "${DATABASE_URL}" },
    literal: { type: "postgres", uri: rotated },
  });
  await pinned.ok("status", "--check", { env: { DATABASE_URL: rotated } });
  await server.stop();
});

Deno.test("a pinned command is bound to its config, and changes nothing", async () => {
  const project = makeProject({ providers: { f: folder(".") } });
  const other = makeProject({ providers: { g: folder(".") } });
  const pinned = await project.pin();
  for (
    const line of [
      "init",
      "connect file:/// --as x",
      "remove f",
      "install",
      "uninstall",
      "compile",
      `status --config ${other.config}`,
      "serve --transport http",
    ]
  ) {
    await pinned.fails("sandbox_denied", ...line.split(" "));
  }
  const names = async (...args) =>
    (await pinned.ok("describe", ...args)).providers.map(({ name }) => name);
  assert.deepEqual([
    await names("--config", project.config),
    await names({ cwd: other.dir, env: { BRIDGE_CONFIG: other.config } }),
  ], [["f"], ["f"]]);
  assert.deepEqual((await pinned.fails("provider_error", "read", "x", "--from", "f")).actions, [
    `${pinned.command} ls --from f`,
  ]);
});

Deno.test("paths with special characters work as roots, as the project's folder and as the install root", async () => {
  const awkward = `Acme, Inc $HOME 'q' "d" \`id\` é語`;
  const dir = join(tempDir(), awkward);
  const project = makeProject({
    dir,
    providers: {
      f: folder(`./${awkward}`, { allow: ["write"] }),
      db: { type: "sqlite", uri: "sqlite://./a,b.db" },
    },
    files: { [`${awkward}/f`]: "found" },
  });
  makeSqlite(project.path("a,b.db"), "CREATE TABLE t (a)");
  const { path, permissions } = await project.ok(
    "install",
    "--root",
    join(tempDir(), awkward),
    "--name",
    "odd",
  );
  assert.deepEqual(permissions.read.toSorted(), [join(dir, awkward), join(dir, "a,b.db")].sort());
  const run = async (...args) => (await execute(path, args, { cwd: "/", stdin: "new" })).json;
  assert.equal((await run("read", "f", "--from", "f")).data.content, "found");
  assert.equal((await run("write", "g", "--from", "f")).status, "created");
  assert.equal((await run("ls", "--from", "db")).length, 1);
});

Deno.test("install fails before it writes, replaces only its own commands, and can be undone", async () => {
  const root = tempDir();
  const project = makeProject({ providers: { f: folder("./none") } });
  await project.fails("provider_error", "install", "--root", root);
  project.configure({ db: { type: "postgres", uri: "${UNSET}" } });
  await project.fails("env_var_not_set", "install", "--root", root);
  project.configure({ f: folder(".") });
  for (const flags of [["--name", "../x"], ["--name", "bridge"], ["--listen", "8080"]]) {
    await project.fails("invalid_value", "install", "--root", root, ...flags);
  }
  assert.deepEqual(readdirSync(root), []);

  const { path } = await project.ok("install", "--root", root);
  Deno.writeTextFileSync(join(root, "bin/theirs"), "#!/bin/sh");
  for (const command of ["install", "uninstall"]) {
    await project.fails("conflict", command, "--root", root, "--name", "theirs");
  }
  assert.deepEqual(await project.ok("uninstall", "--root", root), { status: "uninstalled", path });
  assert.deepEqual(readdirSync(root, { recursive: true }).sort(), [
    "bin",
    "bin/theirs",
    "share",
    "share/bridge",
  ]);
});

Deno.test("a running command survives a new install", async () => {
  const project = makeProject({ providers: { f: folder(".") }, files: { a: "text" } });
  const pinned = await project.pin();
  await using running = await connectStdio({ command: pinned.command, args: ["serve"] });
  project.configure({ added: folder("."), f: folder(".") });
  await project.ok("install", "--root", dirname(dirname(pinned.command)));
  // Its compartment has not been started until now.
  assert.equal((await running.call("read", { from: "f", path: "a" })).data.content, "text");
  await running.fails("sandbox_denied", "read", { from: "added", path: "a" });
  assert.equal((await pinned.ok("read", "a", "--from", "added")).data.content, "text");
});

Deno.test("compile passes the pinned grant to deno compile", async () => {
  const project = makeProject({ providers: { f: folder("./a") }, files: { "a/f": "" } });
  const { status, path, command } = await project.ok(
    "compile",
    "--dry-run",
    "--target",
    "x86_64-pc-windows-msvc",
  );
  assert.deepEqual([status, path], ["dry_run", project.path("bridge-test.exe")]);
  assert.deepEqual(command.slice(0, 2), ["deno", "compile"]);
  assert.deepEqual(command.filter((word) => /^--(allow|target|output)/.test(word)), [
    `--allow-read=${project.path("a")},${project.config}`,
    "--allow-env=BRIDGE_ROBOT,BRIDGE_TOKEN",
    `--allow-env=${PROXY_VARIABLES}`,
    "--target",
    "--output",
  ]);
  assert.deepEqual(readdirSync(project.dir).sort(), ["a", "bridge.yaml"]);
});
