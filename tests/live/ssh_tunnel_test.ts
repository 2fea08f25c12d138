import assert from "node:assert/strict";
import { join } from "node:path";
import { makeCertificate, servingTls } from "../support/certificates.ts";
import { providerContract } from "../support/contract.ts";
import { CHECKOUT } from "../support/installed.ts";
import { cancelsOnServer, READER_PASSWORD, startPostgres } from "../support/postgres.ts";
import { execute, makeProject, rejects, writeFiles } from "../support/project.ts";
import { freePort, tempDir, until } from "../support/servers.ts";
import { knownHosts, makeKey, startSshd } from "../support/sshd.ts";

const certificate = await makeCertificate("localhost");
const [server, sshd] = await Promise.all([startPostgres(servingTls(certificate)), startSshd()]);
await server.sql(`
  CREATE TABLE items (id int PRIMARY KEY, name text);
  INSERT INTO items SELECT i, 'item ' || i FROM generate_series(1, 300) i;
  CREATE TABLE item_notes (id int PRIMARY KEY, body text); CREATE TABLE item_tags (id int)`);

const entry = { type: "postgres", uri: server.uri(), ssh_tunnel: "bastion" };
const files = [sshd.key.path, sshd.knownHosts];

providerContract("postgres over ssh", {
  entry,
  others: { bastion: sshd.entry() },
  big: "items",
  missing: "items/0",
  outside: { "provider_error/not_found": ["pg_catalog.pg_authid"] },
  search: { text: "item", path: "items" },
  planted: [{ text: "item_tags", hit: "item_tags" }, { text: "item 277", hit: "items/277" }],
  secrets: [READER_PASSWORD, "Zq9x"],
  grant: { read: files, net: [`127.0.0.1:${sshd.port}`] },
  network: {
    upstream: { port: server.port },
    via: (port) => ({ ...entry, uri: server.uri("reader", `127.0.0.1:${port}`) }),
  },
});

const from = "db";
const providers = (more, bastion) => ({
  db: { ...entry, allow: ["query", "write"], ...more },
  bastion: sshd.entry(bastion),
});
const projectWith = (more, bastion) => makeProject({ providers: providers(more, bastion) });
const ASK = ["query", "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()", "--from", from];

Deno.test("tunnel: TLS is verified end to end, and plain text and Unix sockets work", async () => {
  const verified = (host) =>
    projectWith({
      uri: `${
        server.uri("reader", `${host}:${server.port}`)
      }?sslmode=verify-full&sslrootcert=${certificate.cert}`,
    });
  const project = verified("localhost");
  const { read, net } = await project.ok("permissions", "--from", from);
  assert.deepEqual({ read, net }, {
    read: [...files, certificate.cert].sort(),
    net: [`127.0.0.1:${sshd.port}`],
  });
  assert.deepEqual((await project.ok(...ASK)).data.content, [{ ssl: true }]);
  assert.match(
    (await verified("127.0.0.1").fails("provider_error", ...ASK)).message,
    /certificate.*127\.0\.0\.1/,
  );
  for (const parameter of ["sslmode=disable", `host=${server.folder}`]) {
    const plain = projectWith({ uri: `${server.uri()}?${parameter}` });
    assert.deepEqual((await plain.ok(...ASK)).data.content, [{ ssl: false }]);
  }
});

Deno.test("tunnel: more than an SSH window passes each way", async () => {
  const body = "0123456789".repeat(500_000);
  for (const sslmode of ["disable", "require"]) {
    await using bridge = await projectWith({ uri: `${server.uri("writer")}?sslmode=${sslmode}` })
      .open();
    await bridge.write({ from, path: "item_notes/1", content: { body }, overwrite: true });
    assert.ok((await bridge.read({ from, path: "item_notes/1" })).data.content.body === body);
  }
});

Deno.test("tunnel: a timeout or a cancellation sends a cancel request through it", async () => {
  const project = projectWith();
  const channels = sshd.logged("server_request_direct_tcpip");
  await project.fails("timeout", "query", "SELECT pg_sleep(600)", "--from", from, "--timeout", "4");
  assert.equal(sshd.logged("server_request_direct_tcpip"), channels + 2);
  await until(async () => !await server.running("pg_sleep(600)"), "the statement to end");

  // The server's own limit is far away, so only the request can end this one.
  await using bridge = await project.open({ timeout: 600 });
  await cancelsOnServer(bridge, from, server);
});

Deno.test("tunnel: connections share one login, and come back after the bastion drops", async () => {
  const logins = sshd.logged("Accepted publickey");
  {
    await using bridge = await projectWith().open();
    const read = () => bridge.read({ from, path: "items/1" });
    await Promise.all(Array.from({ length: 20 }, read));
    assert.equal(sshd.logged("Accepted publickey"), logins + 1);
    sshd.dropConnections();
    await read();
    const statement = "SELECT pg_sleep(20)";
    const cut = rejects(bridge.query({ from, statement }), "provider_error/unreachable");
    await until(() => server.running(statement), "the statement");
    sshd.dropConnections();
    await cut;
    await read();
    assert.equal(sshd.logged("Accepted publickey"), logins + 3);
  }
  await until(() => !sshd.processes().length, "the connection to close");
});

Deno.test("tunnel: each failure identifies the connection that failed", async () => {
  const stranger = await makeKey();
  const closed = server.uri("reader", `127.0.0.1:${freePort()}`);
  for (
    const [more, bastion, code, why] of [
      [
        { uri: closed },
        {},
        "provider_error/unreachable",
        new RegExp(`SSH host .*${new URL(closed).host}`),
      ],
      [
        {},
        { key: stranger.path },
        "provider_error/auth_failed",
        new RegExp(RegExp.escape(stranger.path)),
      ],
      [{}, { known_hosts: knownHosts(`* ${stranger.public}`) }, "provider_error", /differs/],
      [{ ssh_tunnel: "none" }, {}, "config_parse_error", /provider.*\bssh\b|\bssh provider/],
      [{ ssh_tunnel: "db" }, {}, "config_parse_error", /provider.*\bssh\b|\bssh provider/],
    ]
  ) {
    await using bridge = await projectWith(more, bastion).open();
    await rejects(bridge.ls({ from }), code, why);
  }
});

Deno.test("tunnel: a pinned command refuses the database once the bastion's entry changes", async () => {
  const project = projectWith();
  const pinned = await project.pin();
  assert.deepEqual(pinned.installed.permissions.net, [`127.0.0.1:${sshd.port}`]);
  await pinned.ok(...ASK);
  project.configure(providers({}, { uri: `ssh://other@127.0.0.1:${sshd.port}` }));
  assert.match((await pinned.fails("sandbox_denied", ...ASK)).message, /"bastion".*changed/);
  project.configure(providers());
  await pinned.ok(...ASK);
});

Deno.test("tunnel: ssh2 loads only when one is used", async () => {
  const script = `
    import { createRequire } from "node:module";
    import { openBridge } from "@bridge/core";
    await using bridge = await openBridge({ config: Deno.args[0] });
    await bridge.ls({ from: "db" });
    console.log(Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes("/ssh2/")));`;
  for (const ssh_tunnel of [undefined, "bastion"]) {
    const { json, stderr } = await execute(
      Deno.execPath(),
      [
        "eval",
        `--config=${join(CHECKOUT, "deno.json")}`,
        script,
        projectWith({ ssh_tunnel }).config,
      ],
      { cwd: CHECKOUT, env: { NO_COLOR: "1" } },
    );
    assert.equal(json, !!ssh_tunnel, stderr);
  }
});

Deno.test("tunnel: it goes through a jump host", async () => {
  const gate = await startSshd();
  const HOME = tempDir();
  writeFiles(HOME, {
    ".ssh/config": `Host inner\n HostName 127.0.0.1\n ProxyJump deploy@127.0.0.1:${gate.port}`,
    ".ssh/id_ed25519": Deno.readTextFileSync(gate.key.path),
  });
  const known_hosts = knownHosts(
    ...[sshd, gate].map(({ port, hostKeys }) => `[127.0.0.1]:${port} ${hostKeys.ed25519.public}`),
  );
  const uri = `ssh://deploy@inner:${sshd.port}`;
  const project = makeProject({ providers: providers({}, { uri, known_hosts }), env: { HOME } });
  const { net } = await project.ok("permissions", "--from", from);
  assert.deepEqual(net, [`127.0.0.1:${gate.port}`]);
  for (const command of [project, await project.pin()]) {
    assert.deepEqual((await command.ok(...ASK)).data.content, [{ ssl: true }]);
  }
});
