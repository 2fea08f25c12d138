// How the mysql provider reaches its server: TLS, sockets, tunnels, logins and restarts.

import assert from "node:assert/strict";
import { makeCertificate, makePlainCertificate } from "../support/certificates.ts";
import { serveStdio } from "../support/mcp.ts";
import { PASSWORD, SECRETS, startBoth } from "../support/mysql.ts";
import { makeProject, writeFiles } from "../support/project.ts";
import { freePort, until } from "../support/servers.ts";
import { startSshd } from "../support/sshd.ts";

const from = "db";
const [ca, stranger] = await Promise.all([makeCertificate("CA"), makeCertificate("CA")]);
const [own, client] = await Promise.all([
  makeCertificate("localhost", { issuer: ca, names: "DNS:localhost" }),
  makeCertificate("client", { issuer: ca, names: "DNS:client" }),
]);
const serving = (
  { cert, key },
) => [`--ssl-cert=${cert}`, `--ssl-key=${key}`, `--ssl-ca=${ca.cert}`];
const [servers, sshd] = await Promise.all([startBoth(() => serving(own)), startSshd()]);

for (const server of servers) {
  await server.sql("CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, v text)");

  const byName = server.uri("reader", `localhost:${server.port}`);
  const projectAt = (uri, more) =>
    makeProject({
      providers: { db: { type: "mysql", uri, allow: ["query"], ...more }, bastion: sshd.entry() },
    });
  const ASK = ["query", "SHOW STATUS LIKE 'Ssl_version'", "--from", from];
  const hasTls = async (project) => !!(await project.ok(...ASK)).data.content[0].Value;

  const refusal = async (uri) => {
    const error = await projectAt(uri).fails("provider_error", ...ASK);
    for (const secret of SECRETS) assert.ok(!JSON.stringify(error).includes(secret));
    return error;
  };

  const restart = async (flags) => {
    await server.stop();
    await server.start(flags);
  };

  Deno.test(`${server.title}: each ssl-mode checks what it says`, async () => {
    const trusting = `ssl-ca=${ca.cert}`;
    assert.equal(await hasTls(projectAt(server.uri())), true);
    assert.equal(await hasTls(projectAt(`${server.uri()}?ssl-mode=DISABLED`)), false);
    assert.equal(await hasTls(projectAt(`${server.uri()}?ssl-mode=VERIFY_CA&${trusting}`)), true);
    assert.equal(await hasTls(projectAt(`${byName}?ssl-mode=VERIFY_IDENTITY&${trusting}`)), true);
    for (
      const uri of [
        `${server.uri()}?ssl-mode=VERIFY_IDENTITY&${trusting}`,
        `${byName}?ssl-ca=${stranger.cert}`,
        `${byName}?ssl-mode=VERIFY_CA`,
      ]
    ) assert.match((await refusal(uri)).message, /not trusted/, uri);
  });

  Deno.test(`${server.title}: other tools' strings connect, and verify as they do there`, async () => {
    const jdbc = `jdbc:${byName.replace("mysql", "mariadb")}?sslMode=verify-full`;
    const node = `${byName}?ssl={"rejectUnauthorized":true}`;
    for (
      const uri of [
        `${jdbc}&serverSslCert=${ca.cert}`,
        `${node}&ssl-ca=${ca.cert}`,
        `${byName}?ssl={"rejectUnauthorized":false}&serverVersion=8.0.32`,
        `${byName}?sslcert=${ca.cert}&sslaccept=strict`,
      ]
    ) assert.equal(await hasTls(projectAt(uri)), true, uri);
    for (const uri of [jdbc, node, `${byName}?sslcert=${stranger.cert}`]) {
      assert.match((await refusal(uri)).message, /not trusted/, uri);
    }
    const prisma = projectAt(`${byName}?sslcert=ca.pem`);
    writeFiles(prisma.dir, { "prisma/ca.pem": Deno.readTextFileSync(ca.cert) });
    assert.equal(await hasTls(prisma), true);
  });

  Deno.test(`${server.title}: a client certificate is sent, and only its files are granted`, async () => {
    await server.account("holder", "SELECT ON shop.*");
    await server.sql("ALTER USER holder REQUIRE X509");
    assert.equal((await refusal(server.uri("holder"))).reason, "auth_failed");
    const project = projectAt(
      `${server.uri("holder")}?ssl-cert=${client.cert}&ssl-key=${client.key}`,
    );
    assert.equal(await hasTls(await project.pin()), true);
    assert.deepEqual((await project.ok("permissions", "--from", from)).read, [
      client.cert,
      client.key,
    ]);
  });

  Deno.test(`${server.title}: a Unix socket uses TLS only if required`, async () => {
    const uri = `mariadb://reader@/shop?socket=${server.socket}`;
    await server.account("reader@localhost", "SELECT ON shop.*");
    const project = projectAt(uri, { password: PASSWORD });
    assert.equal(await hasTls(project), false);
    assert.deepEqual((await project.ok("permissions", "--from", from)).net, [
      `unix:${server.socket}`,
    ]);
    assert.equal(await hasTls(projectAt(`${uri}&ssl-mode=REQUIRED`, { password: PASSWORD })), true);
  });

  Deno.test(`${server.title}: a tunnel carries TLS, plain text, a socket and a kill`, async () => {
    const through = (uri) => projectAt(uri, { ssh_tunnel: "bastion" });
    const project = through(`${byName}?ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca.cert}`);
    assert.equal(await hasTls(project), true);
    assert.deepEqual((await project.ok("permissions", "--from", from)).net, [
      `127.0.0.1:${sshd.port}`,
    ]);
    assert.equal(await hasTls(through(`${server.uri()}?ssl-mode=DISABLED`)), false);
    // The SSH account must be able to reach the socket.
    Deno.chmodSync(server.folder, 0o755);
    assert.equal(await hasTls(through(`${server.uri()}?socket=${server.socket}`)), false);

    await using bridge = await project.open({ timeout: 600 });
    const [controller, statement] = [new AbortController(), "SELECT BENCHMARK(1e12, MD5('x'))"];
    const call = assert.rejects(bridge.query({ from, statement, signal: controller.signal }));
    await until(() => server.running(statement), "the statement");
    controller.abort();
    await call;
    await until(async () => !await server.running(statement), "the statement to end");
  });

  Deno.test(`${server.title}: a failed login says why, without the password`, async () => {
    // MySQL gives each unknown name a random plugin.
    for (let n = 0; n < 12; n++) {
      assert.equal((await refusal(server.uri(`nobody${n}`))).reason, "auth_failed");
    }
    assert.equal((await refusal(`${server.uri("admin")}s`)).reason, "not_found");
    assert.equal(
      (await refusal(server.uri("reader", `127.0.0.1:${freePort()}`))).reason,
      "unreachable",
    );
    if (!server.isMariadb) return;
    await server.sql(`INSTALL SONAME 'auth_ed25519';
    CREATE USER curved IDENTIFIED VIA ed25519 USING PASSWORD('x')`);
    assert.match((await refusal(server.uri("curved"))).message, /unsupported.*ed25519/);
  });

  Deno.test(`${server.title}: an account whose plugin is not loaded, or that is blocked, fails to log in`, async () => {
    await server.account("stale", "SELECT ON shop.*");
    await server.sql(
      `${
        server.isMariadb
          ? "UPDATE mysql.global_priv SET priv = JSON_SET(priv, '$.plugin', 'pam')"
          : "UPDATE mysql.user SET plugin = 'mysql_native_password', authentication_string = ''"
      } WHERE user = 'stale'; FLUSH PRIVILEGES`,
    );
    const stale = await refusal(server.uri("stale"));
    assert.match(stale.message, /is not loaded/);
    assert.equal(stale.reason, "auth_failed");

    await server.account("tried", "SELECT ON shop.*");
    await server.sql(
      server.isMariadb
        ? "SET GLOBAL max_password_errors = 1"
        : "ALTER USER tried FAILED_LOGIN_ATTEMPTS 1 PASSWORD_LOCK_TIME 1",
    );
    await refusal(server.uri("tried").replace("@", "x@"));
    const blocked = await refusal(server.uri("tried"));
    assert.match(blocked.message, /is blocked/);
    assert.equal(blocked.reason, "auth_failed");
    if (server.isMariadb) await server.sql("SET GLOBAL max_password_errors = DEFAULT");
  });

  if (!server.isMariadb) {
    Deno.test(`${server.title}: a SHA-256 login sends the password only under TLS, or when told to`, async () => {
      for (const plugin of ["caching_sha2_password", "sha256_password"]) {
        const plain = `${server.uri("fresh")}?ssl-mode=DISABLED`;
        for (
          const [uri, tls] of [[server.uri("fresh"), true], [
            `${plain}&get-server-public-key=true`,
            false,
          ]]
        ) {
          await server.account("fresh", "SELECT ON shop.*");
          await server.sql(`ALTER USER fresh IDENTIFIED WITH ${plugin} BY '${PASSWORD}'`);
          assert.match((await refusal(plain)).message, /requires TLS/, plugin);
          assert.equal(await hasTls(projectAt(uri)), tls, plugin);
        }
      }
    });
  }

  Deno.test(`${server.title}: a server recovers after a restart, and never falls back from TLS`, async () => {
    // MySQL's login needs either TLS or the server's public key.
    const uri = `${server.uri()}?get-server-public-key=true`;
    await using mcp = await serveStdio(projectAt(uri));
    const count = { from, path: "t", count: true };
    const before = await mcp.call("read", count);
    await restart(server.isMariadb ? [] : ["--tls-version="]);
    assert.deepEqual(await mcp.call("read", count), before);
    assert.equal(await hasTls(projectAt(uri)), false);
    for (const query of ["ssl-mode=REQUIRED", "ssl=true", `ssl-ca=${ca.cert}`]) {
      assert.match((await refusal(`${server.uri()}?${query}`)).message, /not support TLS/);
    }
  });

  Deno.test(`${server.title}: a version 1 certificate is not trusted`, async () => {
    await restart(serving(await makePlainCertificate("localhost", stranger)));
    assert.match((await refusal(`${byName}?ssl-ca=${ca.cert}`)).message, /not trusted/);
  });
}
