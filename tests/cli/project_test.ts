import assert from "node:assert/strict";
import { basename } from "node:path";
import { READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { makeProject } from "../support/project.ts";

Deno.test("a new user reads a row from Postgres, as a role that has only SELECT", async () => {
  const server = await startPostgres();
  await server.sql(
    "CREATE TABLE users (id int PRIMARY KEY, name text); INSERT INTO users VALUES (42, 'found')",
  );
  const project = makeProject({ files: { "docs/a.md": "" }, env: { DATABASE_URL: server.uri() } });
  assert.deepEqual(await project.ok("init"), {
    status: "created",
    path: "bridge.yaml",
    name: basename(project.dir),
  });
  assert.deepEqual(await project.ok("connect", "file://./docs", "--as", "files"), {
    status: "connected",
    name: "files",
    type: "filesystem",
    uri: "file://./docs",
  });
  await project.ok("connect", "DATABASE_URL", "--type", "postgres", "--as", "db", "--verify");
  const saved = `version: "1"\nname: ${
    basename(project.dir)
  }\nproviders:\n  files:\n    type: filesystem\n    uri: file://./docs\n  db:\n    type: postgres\n    uri: \${DATABASE_URL}\n`;
  assert.equal(project.text("bridge.yaml"), saved);
  assert.deepEqual(await project.ok("init"), { status: "already_exists", path: "bridge.yaml" });

  const source = `postgres://reader:***@127.0.0.1:${server.port}/shop`;
  const { providers } = await project.ok("status", "--check");
  assert.deepEqual(Object.keys(providers), ["files", "db"]);
  assert.ok(providers.files.message.includes(project.path("docs")), providers.files.message);
  assert.ok(providers.db.message.includes(source), providers.db.message);
  assert.deepEqual(await project.ok("ls", "--from", "db"), [{
    name: "users",
    path: "users",
    entry_type: "table",
    kind: "table",
  }]);
  assert.partialDeepStrictEqual(await project.ok("read", "users/42", "--from", "db"), {
    data: { type: "json", content: { id: 42, name: "found" } },
    metadata: { source, path: "users/42" },
  });

  const wrong = await project.run(
    "connect",
    server.uri().replace("%40", "x"),
    "--as",
    "db",
    "--verify",
    "-J",
  );
  assert.deepEqual([wrong.code, wrong.error.code, project.text("bridge.yaml")], [
    19,
    "connection_verification_failed",
    saved,
  ]);
  assert.equal(
    (await project.run("ls", "--from", "db", "-J", {
      env: { DATABASE_URL: server.uri().replace("%40", "x") },
    })).code,
    5,
  );
  const literal = await project.run(
    "connect",
    server.uri(),
    "--as",
    "db",
    "--set",
    `password=${READER_PASSWORD}`,
  );
  assert.deepEqual([literal.json.uri, /variable/.test(literal.json.warning)], [source, true]);
  assert.doesNotMatch(wrong.stderr + literal.stdout, /Zq9x/);
  await server.stop();
});

Deno.test("connect sets options, and remove deletes a provider", async () => {
  const project = makeProject({ providers: { broken: "nonsense" } });
  const settings = ["exclude=a,b/", "exclude=!c", "cache_ttl=5", "description=007: a # b"].flatMap((
    pair,
  ) => ["--set", pair]);
  await project.ok(
    "connect",
    "file://.",
    "--as",
    "f",
    "--allow",
    "write,delete",
    "--force",
    "--no-verify",
    ...settings,
  );
  const { parse } = await import("yaml");
  assert.deepEqual(parse(project.text("bridge.yaml")).providers.f, {
    type: "filesystem",
    uri: "file://.",
    allow: ["write", "delete"],
    exclude: ["a", "b/", "!c"],
    cache_ttl: 5,
    description: "007: a # b",
  });
  assert.match(
    (await project.fails("invalid_value", "connect", "file://.", "--as", "g", "--set", "exclud=a"))
      .message,
    /"exclude"/,
  );
  await project.fails("invalid_value", "connect", "file://.", "--as", "g", "--allow", "everything");
  assert.match(
    (await project.ok("connect", "file://.", "--as", "f")).warning,
    /allow, exclude, cache_ttl, description/,
  );
  assert.deepEqual(await project.ok("remove", "broken"), { status: "removed", name: "broken" });
  assert.deepEqual(Object.keys((await project.ok("status")).providers), ["f"]);
});

Deno.test("concurrent edits lose nothing", async () => {
  const project = makeProject({ providers: {} });
  const names = ["a", "b", "c", "d", "e", "f"];
  await Promise.all(names.map((name) => project.ok("connect", "file://.", "--as", name)));
  assert.deepEqual((await project.ok("describe")).providers.map(({ name }) => name).sort(), names);
});

Deno.test("the config comes from here, --config or BRIDGE_CONFIG, and never from a parent", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./sub" } },
    files: { "sub/a": "", "sub/deno.json": "{ broken", "sub/package.json": "{ broken" },
  });
  const cwd = project.path("sub");
  const error = await project.fails("config_not_found", "status", { cwd });
  assert.deepEqual([/bridge init/.test(error.message), error.actions], [true, ["bridge init"]]);
  assert.equal(
    (await project.ok("--config", "../bridge.yaml", "ls", "--from", "f", { cwd })).length,
    3,
  );
  assert.equal(
    (await project.ok("ls", "--from", "f", { cwd, env: { BRIDGE_CONFIG: project.config } })).length,
    3,
  );
  const { actions } = await project.fails(
    "provider_error",
    "read",
    "b",
    "--from",
    "f",
    "--config",
    "../bridge.yaml",
    { cwd },
  );
  assert.deepEqual(actions, ["bridge --config ../bridge.yaml ls --from f"]);
});
