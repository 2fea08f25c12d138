// Other tools' connection strings, and their effect on schemas, hosts and encodings.

import assert from "node:assert/strict";
import { toUri } from "../../../src/providers/postgres/connection_strings.ts";
import { READER_PASSWORD, startPostgres } from "../../support/postgres.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";
import { startProxy } from "../../support/proxy.ts";
import { freePort } from "../../support/servers.ts";

const server = await startPostgres();
const { port } = server;
await server.sql(
  `CREATE TABLE users (id int PRIMARY KEY, name text); INSERT INTO users VALUES (1, 'public');
  CREATE TABLE "_PostToTag" ("postId" int);
  CREATE SCHEMA app; CREATE TABLE app.users (LIKE users INCLUDING ALL); INSERT INTO app.users VALUES (1, 'app')`,
);

const from = "db";
const entry = (uri, more) => ({ type: "postgres", uri, allow: ["query"], ...more });
const open = (uri, more) => makeProject({ providers: { db: entry(uri, more) } }).open();
const inDatabase = (name) => server.uri().replace(/shop$/, name);
const encoded = encodeURIComponent(READER_PASSWORD);

async function makeDatabase(name, options, statements) {
  await server.sql(`CREATE DATABASE ${name} TEMPLATE template0 ${options}`);
  await server.sql(
    `ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader;
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO reader; ${statements}`,
    undefined,
    name,
  );
}

const STRINGS = [
  `postgresql+asyncpg://reader:${encoded}@127.0.0.1:${port}/shop`,
  `postgresql+psycopg2://reader:${encoded}@/shop?host=127.0.0.1:${freePort()}&host=127.0.0.1:${port}`,
  `jdbc:postgresql://127.0.0.1:${port}/shop?user=reader&password=${encoded}`,
  `host=127.0.0.1 port = ${port} dbname=shop user=reader password='${READER_PASSWORD}'`,
  `"dbname=shop host=127.0.0.1 port=${port} user=reader password=${READER_PASSWORD}"`,
  `User Id=reader;Password=${READER_PASSWORD};Server=127.0.0.1;Port=${port};Database=shop`,
  `psql '${server.uri()}'`,
  `DATABASE_URL="${server.uri()}?schema=public&pgbouncer=true&connection_limit=1"`,
];

Deno.test("other tools' strings connect, typed or in a variable, and never show their password", async () => {
  for (const text of STRINGS) {
    const project = makeProject({ providers: { held: entry("${URL}") }, env: { URL: text } });
    const connected = await project.ok("connect", text, "--type", "postgres", "--as", from);
    assert.match(connected.warning, /plain ?text/, text);
    const { providers } = await project.ok("status", "--check");
    assert.doesNotMatch(JSON.stringify([connected, providers]), /Zq9x/, text);
  }
  const project = makeProject({ providers: {}, env: { PGPASSWORD: READER_PASSWORD } });
  await project.ok("connect", STRINGS[2], "--as", "inferred", "--verify");
  for (
    const flags of [
      `-h 127.0.0.1 -p ${port} -d shop -U reader`,
      `--host=127.0.0.1 --port=${port} --username=reader --password --dbname=shop`,
    ]
  ) {
    await project.ok("connect", `psql ${flags}`, "--type", "postgres", "--as", from, "--verify");
  }
  await project.ok(
    "connect",
    `host=127.0.0.1 port=${port} dbname=shop user=reader password=\${PGPASSWORD}`,
    "--type",
    "postgres",
    "--as",
    from,
    "--verify",
  );
});

Deno.test("converting a connection string keeps its options", () => {
  const cases = {
    "jdbc:postgresql://h/d?ssl=true": "postgres://h/d?ssl=verify-full",
    "jdbc:postgresql://h/d?ssl&sslmode=require": "postgres://h/d?ssl=true&sslmode=require",
    "postgresql+pg8000://u:a+b@h/d?options=-c+x%3D1": "postgres://u:a+b@h/d?options=-c%20x%3D1",
    "host=h sslmode=require sslmode=disable": "postgres://h/?sslmode=require&sslmode=disable",
    "host=/run/pg user=u password='a \\' b'": "postgres://u:a%20'%20b@/?host=%2Frun%2Fpg",
    "Host=h;SSL Mode=VerifyFull;Root Certificate=ca.pem":
      "postgres://h/?SSL%20Mode=VerifyFull&sslrootcert=ca.pem",
    "host=h and more": undefined,
    "hunter2=": undefined,
  };
  for (const [text, uri] of Object.entries(cases)) assert.equal(toUri(text), uri, text);
});

Deno.test("an invalid string is suggested in corrected form, without its password", async () => {
  const project = makeProject({ providers: {} });
  const advice = async (text) =>
    (await project.fails("invalid_uri", "connect", text, "--as", from)).suggestion;
  assert.match(
    await advice(`postgres://me:${READER_PASSWORD}@db.test:5432/shop`),
    / postgres:\/\/me:\*\*\*@db.test:5432\/shop .*percent-encode/i,
  );
  assert.match(
    await advice(
      "postgres://me:Zq9x@db.test/shop?sslcert=ca.pem&sslidentity=id.p12&sslpassword=Zq9x",
    ),
    /me:\*\*\*@db.test\/shop\?sslrootcert=ca.pem&sslcert=client.pem&sslkey=client.pem&sslpassword=\*\*\* .*openssl/,
  );
  assert.match(
    await advice("prisma+postgres://accelerate.test/?api_key=Zq9x"),
    /direct.*postgres:\/\//,
  );
});

Deno.test("a schema in the URI is visible, and read and query agree on names", async () => {
  for (
    const parameter of ["schema=app", "currentSchema=app", "options=-c%20search_path%3Dapp,public"]
  ) {
    await using bridge = await open(`${server.uri()}?${parameter}`);
    const paths = (await bridge.ls({ from })).entries.map(({ path }) => path);
    assert.deepEqual(paths, ["public._PostToTag", "public.users", "users"]);
    for (
      const [path, name] of [["users", "app"], ["app.users", "app"], ["public.users", "public"]]
    ) {
      assert.deepEqual((await bridge.read({ from, path })).data.content, [{ id: 1, name }]);
      assert.deepEqual((await bridge.query({ from, statement: `TABLE ${path}` })).data.content, [{
        id: 1,
        name,
      }]);
    }
    assert.deepEqual((await bridge.read({ from, path: "_PostToTag" })).data.content, []);
  }
  await using scoped = await open(`${server.uri()}?schema=app`, { schemas: ["public"] });
  const error = await rejects(scoped.read({ from, path: "app.users" }), "provider_error/not_found");
  assert.doesNotMatch(error.suggestion, /schemas/);
});

Deno.test("tables outside public get a suggestion to add their schema", async () => {
  await makeDatabase("apart", "", "CREATE SCHEMA sales; CREATE TABLE sales.orders (id int)");
  await using bridge = await open(inDatabase("apart"));
  const key = /"schemas: \[public, sales\]"/;
  assert.match((await bridge.ls({ from })).skipped[0].suggestion, key);
  assert.match((await bridge.search({ from, text: "orders" })).skipped[0].suggestion, key);
  assert.match((await bridge.describe({ from })).notice, key);
  for (const path of ["orders", "sales.orders"]) {
    await rejects(bridge.read({ from, path }), "provider_error/not_found", key);
  }
});

Deno.test("the next host is tried after connect_timeout", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const first = `127.0.0.1:${silent.addr.port}`;
  await using bridge = await open(
    `${server.uri("reader", `${first},127.0.0.1:${port}`)}?connect_timeout=2`,
  );
  assert.equal((await bridge.read({ from, path: "users/1" })).data.content.name, "public");
  await using alone = await open(`${server.uri("reader", first)}?connect_timeout=1`);
  await rejects(alone.ls({ from }), "provider_error/unreachable", /within 1 s/);
});

Deno.test("a statement's error suggests a fix", async () => {
  await using bridge = await open(server.uri());
  const cases = [
    ["SELECT * FROM _PostToTag", /"_PostToTag"/],
    ['SELECT postId FROM "_PostToTag"', /postId|double quotes/],
    ["SELECT * FROM users WHERE id = ?", /\$1/, [1]],
    ["SELECT * FROM users WHERE id = :id", /\$1/, [1]],
    ["WITH gone AS (DELETE FROM users RETURNING *) TABLE gone", /read-only.*write.*delete/],
  ];
  for (const [statement, advice, params] of cases) {
    const { suggestion } = await rejects(
      bridge.query({ from, statement, params }),
      "database_error",
    );
    assert.match(suggestion ?? "", advice, statement);
  }
});

Deno.test("text that is not UTF-8 in a SQL_ASCII database comes with a notice, and encoding decodes it", async () => {
  await makeDatabase(
    "legacy",
    "ENCODING SQL_ASCII",
    `CREATE TABLE t (id int PRIMARY KEY, name text);
    INSERT INTO t VALUES (1, E'caf\\xe9'), (2, 'Zoë'), (3, E'caf\\xe8')`,
  );
  await using bridge = await open(inDatabase("legacy"));
  const names = ({ data }) => data.content.map(({ name }) => name);
  const plain = await bridge.read({ from, path: "t" });
  assert.deepEqual(names(plain), ["caf\ufffd", "Zoë", "caf\ufffd"]);
  assert.match(plain.metadata.notice, /U\+FFFD.*encoding/);
  const pages = await allPages(bridge.read, {
    from,
    path: "t",
    encoding: "latin1",
    sort: "name",
    limit: 1,
  });
  assert.deepEqual(pages.flatMap(names), ["Zoë", "cafè", "café"]);
  assert.equal(
    (await bridge.read({ from, path: "t/1", encoding: "latin1" })).data.content.name,
    "café",
  );
  assert.equal((await bridge.search({ from, text: "caf" })).hits.length, 2);
});

Deno.test("a page of the root's describe loads only its own tables", async () => {
  const columns = Array.from({ length: 12 }, (_, i) => `column_${i} text`);
  const names = Array.from({ length: 600 }, (_, i) => `t${1000 + i}`);
  await makeDatabase(
    "many",
    "",
    names.map((name) => `CREATE TABLE ${name} (id int, ${columns})`).join(";"),
  );
  await using proxy = await startProxy({ port });
  await using bridge = await open(inDatabase("many").replace(`:${port}`, `:${proxy.port}`));
  const { tables } = await bridge.describe({ from });
  const whole = proxy.passed();
  assert.deepEqual(tables.map(({ name }) => name), names);
  await bridge.describe({ from, max_bytes: 10_000 });
  assert.ok(proxy.passed() - whole < whole / 5, `${proxy.passed() - whole} of ${whole} bytes`);
  const pages = await allPages(bridge.describe, { from, max_bytes: 10_000 });
  assert.deepEqual(pages.flatMap(({ tables }) => tables), tables);
});
