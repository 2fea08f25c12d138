// The installed command enforces a connection's security settings, and never leaks the password.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:net";
import { makeCertificate, servingTls } from "../support/certificates.ts";
import { READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { makeProject } from "../support/project.ts";
import { until } from "../support/servers.ts";

const PASSWORD = "plain-Zq9x";
const SSL_REQUEST = 80877103;

function message(type, body) {
  const head = Buffer.from(`${type}\0\0\0\0`);
  head.writeInt32BE(body.length + 4, 1);
  return Buffer.concat([head, Buffer.from(body)]);
}

const request = (code, rest = "") => message("R", `\0\0\0${String.fromCharCode(code)}${rest}`);
const [OK, CLEAR, MD5] = [request(0), request(3), request(5, "salt")];
const SCRAM = request(10, "SCRAM-SHA-256\0\0");
const READY = message("Z", "I");

/**
 * Runs `ls` against a listener without TLS, which answers the startup message and each one after it
 * with the next of `replies`. `heard` is all that came after the startup message.
 */
async function against(replies, rest, env) {
  let [heard, open] = ["", 0];
  const listener = createServer((socket) => {
    let turn = 0;
    open++;
    socket.on("error", () => {}).on("close", () => open--).on("data", (bytes) => {
      if (!turn && bytes.readInt32BE(4) === SSL_REQUEST) return socket.write("N");
      if (turn) heard += bytes.toString("latin1");
      if (turn < replies.length) socket.write(Buffer.concat([replies[turn++]].flat()));
      else socket.end();
    });
  }).listen(0, "127.0.0.1");
  await once(listener, "listening");
  try {
    const uri = `postgres://me:${PASSWORD}@127.0.0.1:${listener.address().port}/shop${rest}`;
    const project = makeProject({ providers: { db: { type: "postgres", uri } }, env });
    const { error, stdout, stderr } = await project.run("ls", "--from", "db");
    await until(() => !open, "the connections to close");
    assert.doesNotMatch(stdout + stderr, /Zq9x/);
    return { heard, said: error.message };
  } finally {
    listener.close();
  }
}

async function sendsNothing(replies, rest, env, why) {
  const { heard, said } = await against(replies, rest, env);
  assert.equal(heard, "", `${rest} ${JSON.stringify(env)}`);
  assert.match(said, why);
}

Deno.test("postgres security: a server without TLS gets no password if TLS is required", async () => {
  assert.match((await against([CLEAR], "?gssencmode=disable&ssl=false")).heard, /plain-Zq9x/);
  const queries = `ssl=require ssl=verify-full ssl=True SSLMODE=require ssl-mode=REQUIRED tls=true
    useSSL=true sslaccept=strict sslmode=require&sslmode=disable ssl=true&sslmode=`;
  for (const query of queries.split(/\s+/)) {
    await sendsNothing([CLEAR], `?${query}`, {}, /does not support SSL/);
  }
  await sendsNothing([CLEAR], "", { PGREQUIRESSL: "1" }, /does not support SSL/);
  await sendsNothing([CLEAR], "?a=b#sslmode=require", {}, /sslmode is inside/);
  await sendsNothing([CLEAR], "?gssencmode=require", {}, /gssencmode=require .*not supported/);
  for (const name of ["PGSERVICE", "PGSSLCRL", "PGREQUIREPEER"]) {
    await sendsNothing([CLEAR], "", { [name]: "a" }, new RegExp(`${name} .*not supported`));
  }
});

Deno.test("postgres security: a login that is not allowed gets no answer", async () => {
  const scramOnly = "?require_auth=scram-sha-256";
  await sendsNothing([CLEAR], scramOnly, {}, /"password".*require_auth/);
  await sendsNothing([MD5], "", { PGREQUIREAUTH: "!md5" }, /"md5".*require_auth/);
  await sendsNothing([SCRAM], "?require_auth=none", {}, /"scram-sha-256".*require_auth/);
  await sendsNothing([CLEAR], "", { PGCHANNELBINDING: "require" }, /channel_binding.*not offer/);
  await sendsNothing([SCRAM], "?channelBinding=require", {}, /channel_binding.*not offer/);
  await sendsNothing([[OK, READY]], scramOnly, {}, /did not complete/);
  await sendsNothing([READY], scramOnly, {}, /did not complete/);
  await sendsNothing([[OK, READY]], "?channel_binding=require", {}, /did not complete/);
  const halfDone = [
    [CLEAR, /"password".*require_auth/],
    [[OK, READY], /did not complete/],
    [[request(12, "v=AAAA"), OK, READY], /SASL/],
  ];
  for (const [next, why] of halfDone) {
    const { heard, said } = await against([SCRAM, next], `${scramOnly}&sslmode=disable`);
    assert.match(heard, /SCRAM-SHA-256.*,r=[\w+/]{24}$/s);
    assert.match(said, why);
  }
});

const [own, other] = await Promise.all([makeCertificate("localhost"), makeCertificate("Test CA")]);
const server = await startPostgres(servingTls(own, {
  settings: { ssl_ca_file: "clients.crt" },
  files: {
    "clients.crt": Deno.readTextFileSync(other.cert),
    "pg_hba.conf": [
      "hostssl all holder all cert",
      "host all clear all password",
      "host all hashed all md5",
      "host all trusted all trust",
      "host all all all scram-sha-256",
    ].join("\n"),
  },
}));
await server.sql(`CREATE ROLE holder LOGIN; CREATE ROLE trusted LOGIN;
  CREATE ROLE clear LOGIN PASSWORD '${READER_PASSWORD}'; SET password_encryption = md5;
  CREATE ROLE hashed LOGIN PASSWORD '${READER_PASSWORD}'`);

const ASK = [
  "query",
  "SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()",
  "--from",
  "db",
];
const at = (query, { user, env, on = server } = {}) =>
  makeProject({
    providers: { db: { type: "postgres", uri: `${on.uri(user)}?${query}`, allow: ["query"] } },
    env,
  });
const version = async (...args) => (await at(...args).ok(...ASK)).data.content[0].version;
const failure = async (...args) => (await at(...args).fails("provider_error", ...ASK)).message;

Deno.test("postgres security: a real server is reached as asked", async () => {
  assert.equal(await version("sslmode=disable&ssl=True"), "TLSv1.3");
  assert.equal(await version("ssl=require&sslnegotiation=direct"), "TLSv1.3");
  assert.equal(await version("", { env: { PGCHANNELBINDING: "require" } }), "TLSv1.3");
  assert.match(await failure("ssl=verify-full"), /not trusted/);
  assert.match(await failure("sslaccept=strict"), /not trusted/);
  assert.match(await failure(`sslrootcert=${other.cert}`), /not trusted/);
  await sendsNothing([], "?ssl=true&sslnegotiation=direct", {}, /TLS|terminated/);
});

Deno.test("postgres security: require_auth admits each method, and only that", async () => {
  const users = { clear: "password", hashed: "md5", reader: "scram-sha-256", trusted: "none" };
  for (const [user, method] of Object.entries(users)) {
    assert.equal(await version(`require_auth=${method}`, { user }), "TLSv1.3");
    assert.match(await failure(`require_auth=!${method}`, { user }), /require_auth/);
  }
});

Deno.test("postgres security: PGSSLCERT and PGSSLKEY are sent, unless sslcertmode forbids it", async () => {
  const { cert, key } = await makeCertificate("holder", { issuer: other });
  const options = { user: "holder", env: { PGSSLCERT: cert, PGSSLKEY: key } };
  assert.equal(await version("ssl=true", options), "TLSv1.3");
  assert.match(await failure("ssl=true&sslcertmode=disable", options), /client certificate/);
});

Deno.test("postgres security: TLS version limits are enforced", async () => {
  assert.equal(await version("ssl_max_protocol_version=TLSv1.2"), "TLSv1.2");
  assert.equal(await version("ssl_min_protocol_version=TLSv1.3"), "TLSv1.3");
  const on = await startPostgres(
    servingTls(own, { settings: { ssl_max_protocol_version: "TLSv1.2" } }),
  );
  assert.equal(await version("ssl_min_protocol_version=TLSv1.2", { on }), "TLSv1.2");
  assert.match(await failure("ssl_min_protocol_version=TLSv1.3", { on }), /version/i);
  await on.stop();
});

Deno.test("postgres security: no variable weakens a pinned command", async () => {
  const pinned = await at("", { env: { PGREQUIREAUTH: "scram-sha-256" } }).pin();
  await pinned.ok(...ASK);
  await pinned.fails("sandbox_denied", ...ASK, { env: { PGREQUIREAUTH: "" } });
});
