import assert from "node:assert/strict";
import { join } from "node:path";
import { makeCertificate, makePlainCertificate, servingTls } from "../support/certificates.ts";
import { READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { makeProject } from "../support/project.ts";
import { program, run, tempDir, until } from "../support/servers.ts";

const [own, lookalike, authority, impostor] = await Promise.all(
  ["localhost", "localhost", "Test CA", "Test CA"].map((name) => makeCertificate(name)),
);
const server = await startPostgres(servingTls(own, {
  settings: { ssl_ca_file: "clients.crt" },
  files: {
    "clients.crt": Deno.readTextFileSync(authority.cert),
    "pg_hba.conf": [
      "hostssl all holder all cert",
      "hostssl all writer all scram-sha-256",
      "host all admin,reader all scram-sha-256",
    ].join("\n"),
  },
}));
await server.sql("CREATE ROLE holder LOGIN");

const ASK = ["query", "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()", "--from", "db"];

function projectWith({ user = "reader", host = "localhost", ...parameters }) {
  const uri = `${server.uri(user, `${host}:${server.port}`)}?${new URLSearchParams(parameters)}`;
  return makeProject({ providers: { db: { type: "postgres", uri, allow: ["query"] } } });
}

const encrypted = async (options) => (await projectWith(options).ok(...ASK)).data.content[0].ssl;

async function refused(options, why) {
  const error = await projectWith(options).fails("provider_error", ...ASK);
  assert.match(error.message, why);
  return error;
}

/** Switches the server to another certificate. */
async function serve(leaf, ...chain) {
  const files = {
    "server.crt": [leaf, ...chain].map(({ cert }) => cert),
    "server.key": [leaf.key],
  };
  for (const [name, paths] of Object.entries(files)) {
    const text = paths.map((path) => Deno.readTextFileSync(path)).join("");
    Deno.writeTextFileSync(join(server.folder, "data", name), text);
  }
  const loaded = async () => (await server.sql("SELECT pg_conf_load_time()::text AS at"))[0].at;
  const before = await loaded();
  await server.sql("SELECT pg_reload_conf()");
  await until(async () => await loaded() !== before, "the reload");
}

Deno.test("postgres TLS: a self-signed server, under each sslmode", async () => {
  await serve(own);
  assert.equal(await encrypted({}), true);
  assert.equal(await encrypted({ sslmode: "prefer" }), true);
  assert.equal(await encrypted({ sslmode: "require" }), true);
  assert.equal(await encrypted({ sslmode: "disable" }), false);
  assert.equal(await encrypted({ sslmode: "allow" }), false);
  assert.equal(await encrypted({ sslmode: "allow", user: "writer" }), true);
  for (const sslmode of ["verify-ca", "verify-full"]) {
    const error = await refused({ sslmode }, /not trusted: self-signed/);
    assert.match(error.suggestion, /sslrootcert/);
    assert.equal(await encrypted({ sslmode, sslrootcert: own.cert }), true);
  }
  for (const sslmode of ["require", "verify-ca", "verify-full"]) {
    await refused({ sslmode, sslrootcert: lookalike.cert }, /not trusted/);
  }
  await refused({ sslmode: "require", sslrootcert: own.key }, /not a PEM certificate/);
});

Deno.test("postgres TLS: the strings that hosts and tools document connect, with TLS", async () => {
  await serve(own);
  const uri = server.uri("reader", `localhost:${server.port}`);
  const password = encodeURIComponent(READER_PASSWORD);
  const jdbc = `jdbc:postgresql://localhost:${server.port}/shop?user=reader&password=${password}`;
  const pairs =
    `host=localhost port=${server.port} dbname=shop user=reader password=${READER_PASSWORD}`;
  const strings = {
    Neon: [
      `psql '${uri}?sslmode=require&channel_binding=require'`,
      `${jdbc}&sslmode=require&channelBinding=require`,
    ],
    Supabase: [
      `${uri}?pgbouncer=true&connection_limit=1`,
      `${uri}?sslmode=require&supa=base-pooler.x`,
      jdbc,
      pairs,
    ],
    RDS: [
      `psql "${pairs} sslmode=verify-full sslrootcert=${own.cert}"`,
      `${jdbc}&ssl=true&sslrootcert=${own.cert}`,
    ],
    Heroku: [uri, `"${pairs} sslmode=require"`, `${uri}?sslmode=no-verify`],
    Prisma: [`${uri}?schema=public&sslmode=require&sslaccept=strict&sslcert=${own.cert}`],
    SQLAlchemy: ["psycopg2", "psycopg", "pg8000"].map((driver) =>
      uri.replace("postgres", `postgresql+${driver}`)
    )
      .concat(`${uri.replace("postgres", "postgresql+asyncpg")}?ssl=require`),
  };
  const project = makeProject({
    providers: { db: { type: "postgres", uri: "${URL}", allow: ["query"] } },
  });
  for (const URL of Object.values(strings).flat()) {
    assert.equal((await project.ok(...ASK, { env: { URL } })).data.content[0].ssl, true, URL);
  }
  for (const URL of [`${jdbc}&ssl=true`, `${uri}?sslaccept=strict&sslcert=${lookalike.cert}`]) {
    assert.match(
      (await project.fails("provider_error", ...ASK, { env: { URL } })).message,
      /not trusted/,
    );
  }
});

Deno.test("postgres TLS: only verify-full checks the host's name", async () => {
  await serve(own);
  const byAddress = { host: "127.0.0.1", sslrootcert: own.cert };
  await refused({ ...byAddress, sslmode: "verify-full" }, /not trusted.*host 127\.0\.0\.1/);
  assert.equal(await encrypted({ ...byAddress, sslmode: "verify-ca" }), true);
  const named = { sslmode: "verify-full", sslrootcert: own.cert, hostaddr: "127.0.0.1" };
  assert.equal(await encrypted(named), true);
  await refused({ ...named, host: "other.test" }, /not trusted.*host other\.test/);
  for (const args of [["127.0.0.1"], ["db", { names: "IP:127.0.0.1" }]]) {
    const forAddress = await makeCertificate(...args);
    await serve(forAddress);
    const options = { ...byAddress, sslmode: "verify-full", sslrootcert: forAddress.cert };
    assert.equal(await encrypted(options), true);
  }
});

Deno.test("postgres TLS: a chain is verified by its signatures, not its names", async () => {
  const options = { sslmode: "verify-full", sslrootcert: authority.cert };
  const middle = await makeCertificate("Middle", {
    flags: ["-nodes", "-CA", authority.cert, "-CAkey", authority.key],
  });
  await serve(await makeCertificate("db", { issuer: middle, names: "DNS:localhost" }), middle);
  assert.equal(await encrypted(options), true);

  await serve(await makeCertificate("localhost", { issuer: impostor }));
  await refused(options, /not trusted/);
  await serve(await makePlainCertificate("localhost", impostor));
  await refused(options, /not trusted/);
  assert.equal(await encrypted({ sslmode: "require" }), true);
  const plain = await makePlainCertificate("Middle", impostor);
  const flags = ["-nodes", "-config", "/dev/null"];
  await serve(await makeCertificate("localhost", { issuer: plain, flags }), plain);
  await refused(options, /not trusted/);
});

Deno.test("postgres TLS: without sslrootcert, Deno's trusted roots are used", async () => {
  const env = { NODE_EXTRA_CA_CERTS: authority.cert };
  const verified = (host) => projectWith({ host, sslmode: "verify-ca" });
  await serve(await makeCertificate("db", { issuer: authority, names: "DNS:localhost" }));
  await verified("localhost").ok(...ASK, { env });
  assert.match(
    (await verified("127.0.0.1").fails("provider_error", ...ASK, { env })).message,
    /not trusted.*host 127\.0\.0\.1/,
  );
  await serve(await makePlainCertificate("localhost", impostor));
  assert.match(
    (await verified("localhost").fails("provider_error", ...ASK, { env })).message,
    /not trusted/,
  );
});

Deno.test("postgres TLS: a client certificate, under a grant of just its files", async () => {
  await serve(own);
  const { cert, key } = await makeCertificate("holder", { issuer: authority });
  const options = { user: "holder", sslmode: "verify-full", sslrootcert: own.cert };
  assert.equal((await refused(options, /client certificate/)).reason, "auth_failed");
  const project = projectWith({ ...options, sslcert: cert, sslkey: key });
  assert.deepEqual((await project.ok("permissions")).read, [own.cert, cert, key].sort());
  await project.ok(...ASK);
  await (await project.pin()).ok(...ASK);

  const sslkey = join(tempDir(), "locked.pem");
  await run(program("openssl"), [
    "pkey",
    "-in",
    key,
    "-aes256",
    "-passout",
    "pass:Zq9x-key",
    "-out",
    sslkey,
  ]);
  const locked = { ...options, sslcert: cert, sslkey };
  const { stdout } = await projectWith({ ...locked, sslpassword: "Zq9x-key" }).run(...ASK);
  assert.match(stdout, /"ssl": true/);
  assert.doesNotMatch(stdout, /Zq9x/);
  await refused({ ...locked, sslpassword: "wrong" }, /private key from/);
  await refused({ ...options, sslcert: cert }, /private key from/);
});

Deno.test("postgres TLS: a timeout cancels the statement", async () => {
  const project = projectWith({ sslmode: "require" });
  await project.fails("timeout", "query", "SELECT pg_sleep(600)", "--from", "db", "--timeout", "2");
  await until(async () => !await server.running("pg_sleep(600)"), "the statement to end");
});

Deno.test("postgres TLS: prefer falls back to plain text, and require does not", async () => {
  const plain = await startPostgres();
  const at = (sslmode) =>
    makeProject({
      providers: {
        db: { type: "postgres", uri: `${plain.uri()}?sslmode=${sslmode}`, allow: ["query"] },
      },
    });
  assert.equal((await at("prefer").ok(...ASK)).data.content[0].ssl, false);
  assert.match((await at("require").fails("provider_error", ...ASK)).message, /not support SSL/);
  await plain.stop();
});

Deno.test("postgres TLS: channel_binding=require connects where the server offers it", async () => {
  const server = await startPostgres(servingTls(await makeCertificate("localhost")));
  const uri = `${server.uri()}?sslmode=require&channel_binding=require`;
  await makeProject({ providers: { db: { type: "postgres", uri } } }).ok("status", "--check");
  await server.stop();
});
