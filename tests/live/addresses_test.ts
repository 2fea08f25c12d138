// A host name with several addresses, through the installed command and its sandbox.

import assert from "node:assert/strict";
import { join } from "node:path";
import { makeCertificate, servingTls } from "../support/certificates.ts";
import { numbers, startServer } from "../support/mysql.ts";
import { startPostgres } from "../support/postgres.ts";
import { commandLine, makeProject, writeFiles } from "../support/project.ts";
import { freePort, program, tempDir, until } from "../support/servers.ts";
import { startSshd } from "../support/sshd.ts";

const NAME = "several.test";
const certificate = await makeCertificate(NAME, { names: `DNS:${NAME}` });
const [postgres, mysql, sshd] = await Promise.all([
  startPostgres(servingTls(certificate)),
  startServer("mariadb", [`--ssl-cert=${certificate.cert}`, `--ssl-key=${certificate.key}`]),
  startSshd(),
]);
const TABLE = "CREATE TABLE t (id int PRIMARY KEY, body text); INSERT INTO t";
await postgres.sql(`${TABLE} SELECT i, repeat('x', 1000) FROM generate_series(1, 3000) i`);
await mysql.sql(`${TABLE} SELECT seq, REPEAT('x', 1000) FROM ${numbers(3000)}`);
writeFiles(sshd.root, { "a.txt": "hello" });

// The servers listen on 127.0.0.1 only, and the resolver puts ::1 first.
const folder = tempDir();
writeFiles(folder, {
  hosts: `::1 ${NAME}\n127.0.0.1 ${NAME}\n`,
  ".ssh/known_hosts": `[${NAME}]:*,[127.0.0.1]:* ${sshd.hostKeys.ed25519.public}`,
  ".ssh/config": `IdentityFile ${sshd.key.path}
    Host behind
      HostName 127.0.0.1
      ProxyJump deploy@${NAME}:${sshd.port}`,
});

/** Returns a project's command, run in a mount namespace that uses the hosts file above. */
function commandFor(providers) {
  const project = makeProject({ providers });
  writeFiles(project.dir, {
    wrapper: `#!/bin/sh
      exec ${program("unshare")} --map-root-user --mount /bin/sh -c \\
        '${program("mount")} --bind "$0" /etc/hosts && exec "$@"' \\
        "${join(folder, "hosts")}" "${project.command}" "$@"`,
  });
  Deno.chmodSync(project.path("wrapper"), 0o755);
  return commandLine(project.path("wrapper"), { cwd: project.dir, env: { HOME: folder } });
}

/** Makes [::1]:port drop connection attempts, by filling the backlog of a listener. */
async function silence(port) {
  const stack = new DisposableStack();
  stack.use(Deno.listen({ hostname: "::1", port, tcpBacklog: 1 }));
  try {
    while (true) {
      stack.use(await Deno.connect({ hostname: "::1", port, signal: AbortSignal.timeout(300) }));
    }
  } catch (error) {
    assert.equal(error.name, "TimeoutError");
  }
  return stack;
}

const ssh = (port = sshd.port, host = NAME) => ({
  type: "ssh",
  uri: `ssh://deploy@${host}:${port}${sshd.root}`,
});
const pg = (query, port = postgres.port) => ({
  type: "postgres",
  uri: `${postgres.uri("reader", `${NAME}:${port}`)}?${query}`,
  allow: ["query"],
});
const my = (query, port = mysql.port) => ({
  type: "mysql",
  uri: `${mysql.uri("reader", `${NAME}:${port}`)}?${query}`,
});

const databases = {
  pg_plain: pg("sslmode=disable"),
  pg_tls: pg(`sslmode=verify-full&sslrootcert=${certificate.cert}`),
  my_plain: my("ssl-mode=DISABLED"),
  my_tls: my(`ssl-mode=VERIFY_IDENTITY&ssl-ca=${certificate.cert}`),
  tunnelled: { type: "postgres", uri: postgres.uri(), ssh_tunnel: "ssh" },
};

for (const first of ["refuses", "is silent"]) {
  Deno.test(`the next address is used when the first ${first}`, async () => {
    using stack = new DisposableStack();
    if (first === "is silent") {
      for (const { port } of [postgres, mysql, sshd]) stack.use(await silence(port));
    }
    const bridge = commandFor({ ...databases, ssh: ssh(), jumped: ssh(sshd.port, "behind") });
    for (const from of Object.keys(databases)) {
      const { data } = await bridge.ok(
        ...["read", "t", "--from", from, "--limit", "3000", "--max-bytes", "4000000"],
      );
      assert.equal(data.content.filter(({ body }) => body.length === 1000).length, 3000, from);
    }
    for (const from of ["ssh", "jumped"]) {
      assert.equal((await bridge.ok("read", "a.txt", "--from", from)).data.content, "hello");
    }
  });

  Deno.test(`a Postgres cancel request gets through when the first address ${first}`, async () => {
    using _ = first === "is silent" ? await silence(postgres.port) : undefined;
    const bridge = commandFor({ db: databases.pg_plain });
    const cancels = () => postgres.output().split("due to user request").length;
    const before = cancels();
    const call = new Deno.Command(bridge.command, {
      args: ["query", "SELECT pg_sleep(602)", "--from", "db", "--timeout", "600"],
      cwd: join(bridge.command, ".."),
      stderr: "null",
    }).spawn();
    await until(() => postgres.running("pg_sleep(602)"), "the statement");
    call.kill("SIGINT");
    await call.status;
    await until(() => cancels() > before, "the cancel request", 5000);
  });
}

Deno.test("a name whose addresses all refuse is unreachable", async () => {
  const port = freePort();
  const providers = { pg: pg("", port), my: my("", port), ssh: ssh(port) };
  const bridge = commandFor(providers);
  for (const from of Object.keys(providers)) {
    const { reason, message } = await bridge.fails("provider_error", "ls", "--from", from);
    assert.equal(reason, "unreachable", from);
    assert.match(message, /refused/i);
  }
});
