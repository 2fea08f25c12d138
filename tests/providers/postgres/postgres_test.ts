import assert from "node:assert/strict";
import { READER_PASSWORD, startPostgres } from "../../support/postgres.ts";
import { allPages, BARE_ENV, makeProject, rejects } from "../../support/project.ts";
import { freePort, until } from "../../support/servers.ts";
import { SHOP, sqlContract } from "../../support/sql.ts";

// Settings that would change every value's text form if Bridge did not set its own.
const server = await startPostgres({
  settings: {
    TimeZone: "Asia/Tokyo",
    DateStyle: "SQL,DMY",
    IntervalStyle: "iso_8601",
    bytea_output: "escape",
    extra_float_digits: -3,
    max_prepared_transactions: 2,
  },
});
await server.sql(`${SHOP}; COMMENT ON TABLE log IS 'incomment';
  CREATE TABLE pictures AS SELECT 'inbytes'::bytea AS data;
  CREATE TABLE payroll AS SELECT 'inclosed' AS v; REVOKE ALL ON payroll FROM reader;
  CREATE SCHEMA aside; CREATE TABLE aside.diary AS SELECT 'inaside' AS v; ANALYZE`);
const entry = { type: "postgres", uri: server.uri() };
const address = `127.0.0.1:${server.port}`;
const secrets = [READER_PASSWORD, encodeURIComponent(READER_PASSWORD), "Zq9x"];

sqlContract("postgres", {
  entry,
  writer: { ...entry, uri: server.uri("writer") },
  grant: { read: [], net: [address] },
  secrets,
  planted: [
    { text: "incomment", hit: "log" },
    { text: "inbytes", skipped: "binary", example: "pictures" },
    { text: "inclosed", skipped: "unreadable", example: "payroll" },
    { text: "inaside", secret: "diary" },
  ],
  stored: () => server.sql("SELECT database_to_xml(true, false, '')"),
  network: {
    upstream: { port: server.port },
    via: (port) => ({ ...entry, uri: server.uri("reader", `127.0.0.1:${port}`) }),
  },
});

const from = "db";
const projectWith = (more, env) =>
  makeProject({ providers: { db: { ...entry, allow: ["query"], ...more } }, env });

Deno.test("postgres: values are exact under any settings, and can be written back", async () => {
  await server.sql(
    `CREATE SCHEMA v; CREATE TYPE v.mood AS ENUM ('ok', 'a "b", c'); CREATE DOMAIN v.id AS int8; CREATE TYPE v.pair AS (a int, b text)`,
  );
  const values = [
    ["9007199254740993::int8", "9007199254740993"],
    [`'{"a": [9007199254740993, 1.10]}'::jsonb`, '{"a":[9007199254740993,1.10]}'],
    ["12345678901234567890.123456789::numeric", "12345678901234567890.123456789"],
    ["'NaN'::numeric", '"NaN"'],
    ["'Infinity'::float8", '"Infinity"'],
    ["0.1::float8 + 0.2::float8", "0.30000000000000004"],
    ["timestamp '2026-03-01 00:00:00.123456'", '"2026-03-01T00:00:00.123456"'],
    ["timestamptz '2026-03-01 09:00+09'", '"2026-03-01T00:00:00Z"'],
    ["timestamptz 'infinity'", '"infinity"'],
    ["date '2026-03-01'", '"2026-03-01"'],
    ["'\\x00ff'::bytea", '"AP8="'],
    ["ARRAY[[1,2],[3,NULL]]", "[[1,2],[3,null]]"],
    [`ARRAY['NULL', NULL, 'a,"b\\', '']`, '["NULL",null,"a,\\"b\\\\",""]'],
    ["ARRAY['ok', 'a \"b\", c']::v.mood[]", '["ok","a \\"b\\", c"]'],
    ["ARRAY[9007199254740993]::v.id[]", "[9007199254740993]"],
    ["ARRAY['\\x00ff'::bytea]", '["AP8="]'],
    ["'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid", '"a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"'],
    ["'ok'::v.mood", '"ok"'],
    ["interval '1 day 2 hours'", '"1 day 02:00:00"'],
    ["'127.0.0.1/8'::inet", '"127.0.0.1/8"'],
    ["int4range(1, 5)", '"[1,5)"'],
    ["'a b'::tsvector", `"'a' 'b'"`],
    ["7::v.id", "7"],
    ["ROW(1, 'x')::v.pair", '"(1,x)"'],
    ["true", "true"],
  ];
  const select = `SELECT 1 AS id, ${values.map(([sql], i) => `${sql} AS c${i}`)}`;
  const row = (id) => `{"id":${id},${values.map(([, json], i) => `"c${i}":${json}`)}}`;
  await server.sql(`CREATE TABLE v.all AS ${select}; ALTER TABLE v.all ADD PRIMARY KEY (id)`);
  const project = projectWith({
    uri: server.uri("writer"),
    schemas: ["v"],
    allow: ["query", "write"],
  }, { TZ: "America/Caracas" });
  await project.ok("write", "v.all/2", "--from", from, { stdin: row(2) });
  for (
    const [args, id] of [[["query", select], 1], [["read", "v.all/1"], 1], [["read", "v.all/2"], 2]]
  ) {
    const { stdout, stderr } = await project.run(...args, "--from", from, "-J");
    assert.equal(/\{"id":.*true\}/.exec(stdout.split('"metadata"')[0])?.[0], row(id), stderr);
  }
  assert.deepEqual((await project.ok("describe", "v.all", "--from", from)).columns[18].enum, [
    "ok",
    'a "b", c',
  ]);
});

Deno.test("postgres: schemas, case, partitions and column grants", async () => {
  await server.sql(
    `CREATE SCHEMA app; CREATE TABLE app."Order" AS SELECT 'upper' AS v; CREATE TABLE app."order" AS SELECT 'lower' AS v;
    CREATE TABLE app.parts (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE app.parts_1 PARTITION OF app.parts FOR VALUES FROM (0) TO (9); INSERT INTO app.parts VALUES (2), (1);
    CREATE MATERIALIZED VIEW app.mat AS SELECT 1 AS v;
    CREATE TABLE app.closed (v int); REVOKE ALL ON app.closed FROM reader;
    CREATE TABLE app.some AS SELECT 1 AS open, 2 AS hidden; REVOKE ALL ON app.some FROM reader; GRANT SELECT (open) ON app.some TO reader;
    CREATE TABLE app.base (id int PRIMARY KEY); CREATE TABLE public.heir () INHERITS (app.base);
    INSERT INTO app.base VALUES (1); INSERT INTO public.heir VALUES (1)`,
  );
  await using bridge = await projectWith({ schemas: "app" }).open();
  assert.deepEqual((await bridge.ls({ from })).entries.map(({ path, kind }) => `${path} ${kind}`), [
    "app.Order table",
    "app.base table",
    "app.mat materialized_view",
    "app.order table",
    "app.parts partitioned_table",
    "app.some table",
  ]);
  const read = async (path) =>
    (await allPages(bridge.read, { from, path, limit: 1 })).flatMap(({ data }) => data.content);
  assert.deepEqual([await read("app.Order"), await read("app.order")], [[{ v: "upper" }], [{
    v: "lower",
  }]]);
  assert.deepEqual(await read("app.parts"), [{ id: 1 }, { id: 2 }]);
  assert.deepEqual(await read("app.some"), [{ open: 1 }]);
  assert.deepEqual(await read("app.base"), [{ id: 1 }, { id: 1 }]);
  await rejects(read("app.closed"), "database_error", /permission denied/);
  await rejects(read("users"), "provider_error/not_found");
  await rejects(read("parts"), "provider_error/not_found", /"app.parts"/);
});

Deno.test("postgres: query runs harmless statements, and leaves no session state", async () => {
  await using bridge = await projectWith({ uri: server.uri("writer") }).open();
  const rows = async (statement) => (await bridge.query({ from, statement })).data.content;
  assert.deepEqual(
    await rows("SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY id) AS p FROM users"),
    [{ p: 51 }],
  );
  assert.equal(
    (await rows("/* c */ WITH x AS (SELECT generate_series(1,1e8::int)) SELECT * FROM x")).length,
    100,
  );
  const [{ pid }] = await rows("SELECT pg_backend_pid() AS pid");
  for (
    const statement of [
      "SET search_path = nowhere",
      "SELECT set_config('application_name', 'x', false)",
      "SELECT pg_advisory_lock(1)",
      "PREPARE p AS SELECT 1",
      "COMMIT",
      "LISTEN x",
      "",
    ]
  ) {
    await rows(statement);
  }
  for (
    const statement of [
      "SELECT pg_advisory_lock(2), 1 / (id - 3) FROM users",
      "SET TRANSACTION READ WRITE",
      "DO $$ BEGIN SET LOCAL transaction_read_only = off; DELETE FROM t; END $$",
      "DO $$ BEGIN COMMIT; DELETE FROM t; END $$",
      "PREPARE TRANSACTION 'left'",
      "COPY users TO STDOUT",
      "COPY t FROM STDIN",
      "SELECT $1::int",
    ]
  ) await rejects(rows(statement), "database_error");
  assert.deepEqual(
    await rows(
      `SELECT pg_backend_pid() AS pid, current_setting('application_name') AS name, (SELECT count(*) FROM t) AS t,
      (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory') + (SELECT count(*) FROM pg_prepared_statements)
      + (SELECT count(*) FROM pg_prepared_xacts) + (SELECT count(*) FROM pg_listening_channels()) AS left`,
    ),
    [{ pid, name: "bridge", t: 1, left: 0 }],
  );
});

Deno.test("postgres: a role that reaches the server's files needs allow: [superuser]", async () => {
  await server.sql(
    `CREATE ROLE filer LOGIN NOINHERIT PASSWORD '${READER_PASSWORD}' IN ROLE pg_read_server_files`,
  );
  for (const user of ["admin", "filer"]) {
    await using bridge = await projectWith({ uri: server.uri(user) }).open();
    await rejects(
      bridge.query({ from, statement: "SELECT 1" }),
      "not_allowed",
      /allow: \[superuser\]/,
    );
    assert.match((await bridge.status()).providers.db.warnings[0], /superuser/);
  }
  await using allowed = await projectWith({
    uri: server.uri("admin"),
    allow: ["query", "superuser"],
  }).open();
  assert.equal((await allowed.query({ from, statement: "SELECT 1" })).data.content.length, 1);
  await using plain = await projectWith().open();
  assert.deepEqual(Object.keys((await plain.status()).providers.db), [
    "connected",
    "latency_ms",
    "message",
  ]);
});

Deno.test("postgres: a timeout, a signal and a killed launcher each end the statement on the server", async () => {
  const project = projectWith();
  const gone = () =>
    until(async () => await server.running("pg_sleep") === 0, "the statement to end", 2000);
  const { code, error } = await project.run(
    "query",
    "SELECT pg_sleep(60)",
    "--from",
    from,
    "--timeout",
    "1",
  );
  assert.deepEqual([code, error.code], [2, "timeout"]);
  await gone();
  for (const [signal, exit] of [["SIGINT", 130], ["SIGKILL", 137]]) {
    const args = ["query", "SELECT pg_sleep(60)", "--from", from];
    const child = new Deno.Command(project.command, { args, cwd: project.dir, env: BARE_ENV })
      .spawn();
    await until(() => server.running("pg_sleep"), "the statement to start");
    child.kill(signal);
    assert.equal((await child.status).code, exit);
    await gone();
  }
});

Deno.test("postgres: a role's own stricter timeout stays in force", async () => {
  await server.sql(
    `CREATE ROLE hasty LOGIN PASSWORD '${READER_PASSWORD}'; ALTER ROLE hasty SET statement_timeout = '700ms'`,
  );
  await using bridge = await projectWith({ uri: server.uri("hasty") }).open();
  assert.deepEqual(
    (await bridge.query({ from, statement: "SHOW statement_timeout" })).data.content,
    [{ statement_timeout: "700ms" }],
  );
});

Deno.test("postgres: URIs mean what they mean to libpq, and no password leaks", async () => {
  const bare = `postgresql://reader@${address}/shop`;
  const encoded = encodeURIComponent(READER_PASSWORD);
  const good = {
    key: { uri: bare.replace("127.0.0.1", "localhost"), password: READER_PASSWORD },
    variable: { uri: `${bare}?schema=public&pgbouncer=true` },
    parameter: { uri: `postgres://${address}/shop?user=reader&password=${encoded}` },
    socket: { uri: `postgres:///shop?host=${server.folder}&port=${server.port}&user=reader` },
    encodedSocket: {
      uri: server.uri("reader", `${encodeURIComponent(server.folder)}:${server.port}`),
    },
    secondHost: { uri: server.uri("reader", `127.0.0.1:${freePort()},${address}`) },
  };
  const bad = {
    wrong: [{ uri: bare, password: "wrong-Zq9x" }, "auth_failed"],
    closed: [{ uri: server.uri("reader", `127.0.0.1:${freePort()}`) }, "unreachable"],
    noDatabase: [{ uri: `${server.uri()}x` }, "not_found"],
    noTls: [{ uri: `${server.uri()}?sslmode=require` }, "unreachable"],
    oldTls: [{ uri: `${server.uri()}?requiressl=1` }, "unreachable"],
    misspelt: [{ uri: `${server.uri()}?sslmod=require` }, "invalid_uri"],
    unbound: [{ uri: `${server.uri()}?channel_binding=require` }, "auth_failed"],
    unescaped: [{ uri: `postgres://reader:${READER_PASSWORD}@${address}/shop` }, "invalid_uri"],
    keywords: [{ uri: `host=localhost password=${READER_PASSWORD}` }, "invalid_uri"],
  };
  const entries = [
    ...Object.entries(good),
    ...Object.entries(bad).map(([name, [entry]]) => [name, entry]),
  ];
  const providers = Object.fromEntries(
    entries.map(([name, entry]) => [name, { type: "postgresql", ...entry }]),
  );
  const project = makeProject({ providers, env: { PGPASSWORD: READER_PASSWORD } });
  const { json, stdout } = await project.run("status");
  for (const name in good) {
    assert.equal(json.providers[name].connected, true, `${name}: ${json.providers[name].message}`);
  }
  for (const [name, [, why]] of Object.entries(bad)) {
    assert.equal(json.providers[name].reason ?? json.providers[name].code, why, name);
  }
  assert.match(json.providers.secondHost.message, /^Connected to postgres:\/\/reader:\*\*\*@127/);
  for (const secret of [...secrets, "s#w"]) assert.ok(!stdout.includes(secret), stdout);
});

Deno.test("postgres: a row can be found and written back by what was printed", async () => {
  await server.sql(`CREATE SCHEMA w; CREATE TABLE w.b (k bytea PRIMARY KEY, v text);
    CREATE TABLE w.t (at timestamptz PRIMARY KEY, v text, j jsonb NOT NULL, twice int GENERATED ALWAYS AS (2) STORED);
    INSERT INTO w.t VALUES ('2026-01-01 09:00:00.000001+09', 'old', 'null')`);
  await using bridge = await projectWith({
    uri: server.uri("writer"),
    schemas: "w",
    allow: ["query", "write"],
  }).open();
  const read = async (path, more) => (await bridge.read({ from, path, ...more })).data.content;
  assert.equal(
    (await bridge.write({ from, path: "w.b/AP8=", content: { v: "x" } })).path,
    "w.b/AP8=",
  );
  assert.deepEqual(
    [await read("w.b/AP8="), ...await read("w.b", { where: ["k=AP8="] })],
    Array(2).fill({ k: "AP8=", v: "x" }),
  );
  const [{ path }] = (await bridge.search({ from, path: "w.t", text: "old" })).hits;
  const content = { ...await read(path), v: "new" };
  await bridge.write({ from, path, content, overwrite: true });
  assert.deepEqual(await read(`w.t/${content.at}`), content);
  const { data } = await bridge.query({
    from,
    statement: "SELECT $1::jsonb AS j, $2::int[] AS a",
    params: [[[], 1], [1, 2]],
  });
  assert.deepEqual(data.content, [{ j: [[], 1], a: [1, 2] }]);
  await rejects(
    bridge.query({ from, statement: "SELECT 1; COMMIT; DELETE FROM t", params: [[]] }),
    "database_error",
    /multiple commands/,
  );
});

Deno.test("postgres: a query or view that reads the clock has a notice with the server's zone", async () => {
  await server.sql(
    "CREATE TABLE visits AS SELECT localtimestamp AS at; CREATE VIEW past AS SELECT * FROM visits WHERE at <= now()",
  );
  await using bridge = await projectWith().open();
  const query = (statement) => bridge.query({ from, statement });
  // The second call reuses a connection on which the zone has been UTC.
  for (const now of ["now()", "CURRENT_TIMESTAMP", "'now'"]) {
    const { data, metadata } = await query(`SELECT 1 n FROM visits WHERE at <= ${now}`);
    assert.deepEqual(data.content, []);
    const [, localNow] = /Asia\/Tokyo\b.*? (now\(\) AT .*')/.exec(metadata.notice);
    assert.deepEqual((await query(`SELECT 1 n FROM visits WHERE at <= ${localNow}`)).data.content, [
      { n: 1 },
    ]);
  }
  assert.equal((await query("SELECT at FROM visits")).metadata.notice, undefined);
  assert.match((await bridge.read({ from, path: "past" })).metadata.notice, /Asia\/Tokyo/);
  await using inUtc = await projectWith({ uri: `${entry.uri}?options=-cTimeZone%3DAfrica/Abidjan` })
    .open();
  assert.equal((await inUtc.query({ from, statement: "SELECT now()" })).metadata.notice, undefined);
});
