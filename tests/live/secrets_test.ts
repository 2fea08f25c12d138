import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { startServer } from "../support/mysql.ts";
import { startPostgres } from "../support/postgres.ts";
import { childrenOf } from "../support/processes.ts";
import { makeProject } from "../support/project.ts";
import { freePort, tempDir } from "../support/servers.ts";
import { startSshd } from "../support/sshd.ts";

const MARK = "Zv7marker";
const [postgres, mariadb, sshd] = await Promise.all([
  startPostgres(),
  startServer("mariadb"),
  startSshd(),
]);

/** One entry for each kind of secret. Those without a real server connect to `port`. */
function entries(port, secret, real) {
  const at = `127.0.0.1:${port}`;
  const db = `127.0.0.1:${real ? postgres.port : port}`;
  const mysql = `127.0.0.1:${real ? mariadb.port : port}`;
  const embedding = {
    uri: `http://${at}/v1`,
    model: "m",
    api_key: `${secret}e`,
  };
  const masking = { mask: ["*.email"], mask_key: `${secret}m` };
  const s3 = {
    type: "s3",
    uri: "s3://bucket",
    endpoint: `http://${at}`,
    region: "us-east-1",
  };
  return {
    pgUri: {
      type: "postgres",
      uri: `postgres://reader:${encodeURIComponent(secret)}@${db}/shop`,
    },
    pgParameter: {
      type: "postgres",
      uri: `postgres://reader@${db}/shop?password=${
        encodeURIComponent(secret)
      }&sslpassword=${MARK}`,
    },
    pgKey: {
      type: "postgres",
      uri: `postgres://reader@${db}/shop`,
      password: secret,
      ...masking,
    },
    pgVariable: { type: "postgres", uri: `postgres://reader@${db}/shop` },
    mysqlUri: {
      type: "mysql",
      uri: `mysql://reader:${encodeURIComponent(secret)}@${mysql}/shop`,
    },
    mysqlKey: {
      type: "mysql",
      uri: `mysql://reader@${mysql}/shop`,
      password: secret,
      ...masking,
    },
    sqlite: { type: "sqlite", uri: "sqlite://./empty.db", ...masking },
    kubernetes: {
      type: "kubernetes",
      uri: "k8s://shop",
      server: `http://${at}`,
      token: secret,
    },
    vault: { type: "obsidian", uri: "obsidian://./vault", embedding },
    ssh: sshd.entry({ passphrase: secret }, real ? sshd.port : port),
    github: {
      type: "github",
      uri: "github://acme/app",
      api_url: `http://${at}`,
      token: secret,
    },
    s3Keys: {
      ...s3,
      access_key_id: `${MARK}ID`,
      secret_access_key: secret,
      session_token: `${secret}t`,
    },
    s3Variables: s3,
    qdrant: {
      type: "qdrant",
      uri: `qdrant://${at}`,
      api_key: secret,
      tls: false,
      embedding,
    },
    http: {
      type: "http",
      uri: `http://${at}`,
      paths: ["a/*"],
      headers: { Authorization: `Bearer ${secret}`, "X-Api-Key": "${PLANTED}" },
    },
    pinecone: {
      type: "pinecone",
      uri: `pinecone://${at}`,
      api_key: "${PLANTED}",
      tls: false,
      embedding,
    },
  };
}

const env = {
  PLANTED: `${MARK}-1`,
  PGPASSWORD: `${MARK}-2`,
  AWS_ACCESS_KEY_ID: `${MARK}AK`,
  AWS_SECRET_ACCESS_KEY: `${MARK}-3`,
  AWS_SESSION_TOKEN: `${MARK}-4`,
  XDG_CACHE_HOME: tempDir(),
};
const files = { "vault/a/note.md": "# A note\n\nSome words.\n", "empty.db": "" };

/** A back end that fails with `status`, and repeats every header that it was sent. */
function echoing(status) {
  return Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ headers, url }) => {
      const message = [...headers].filter(([name]) => /auth|key|token/.test(name)).join(" ");
      const body = url.includes("bucket")
        ? `<Error><Code>Denied</Code><Message>${message}</Message></Error>`
        : JSON.stringify({
          message,
          error: { message },
          status: { error: message },
        });
      return new Response(status === 200 ? `not json ${message}` : body, {
        status,
        headers: { "retry-after": "3600" },
      });
    },
  );
}

async function provoke(providers, ...flags) {
  const allowed = Object.entries(providers).map((
    [name, entry],
  ) => [name, { ...entry, allow: ["query", "write", "delete"] }]);
  const project = makeProject({
    providers: Object.fromEntries(allowed),
    env,
    files,
  });
  const printed = [];
  for (
    const line of [
      "status",
      "status --check -J",
      "search x",
      "describe",
      "permissions",
      "serve --print-config",
    ]
  ) {
    printed.push(await project.run(...line.split(" "), ...flags));
  }
  await using server = await serveHttp(project, {
    args: ["--port", "0", ...flags],
  });
  const calls = [
    ["ls", {}],
    ["read", { path: "a/1" }],
    ["describe", {}],
    ["search", { text: "x", path: "a" }],
    ["search", { text: "x", semantic: true }],
    ["query", { statement: "x" }],
    ["write", { path: "a/1", content: "{}" }],
    ["delete", { path: "a/1" }],
  ];
  const replies = await Promise.all(
    Object.keys(providers).flatMap((from) =>
      calls.map(([verb, args]) => server.post(verb, { from, ...args }))
    ),
  );
  assert.ok(
    replies.filter(({ status }) => status !== 200).length > replies.length / 2,
  );
  assert.deepEqual(
    replies.filter(({ json }) => json.error?.code === "internal_error").map((
      { text },
    ) => text),
    [],
  );
  printed.push(
    replies,
    server.logs,
    await (await fetch(`${server.url}mcp/v1/providers`, {
      headers: server.headers,
    })).text(),
  );
  const text = JSON.stringify(printed);
  assert.equal(new RegExp(`.{0,200}${MARK}.{0,40}`).exec(text)?.[0], undefined);
  return text;
}

Deno.test("the entries cover every secret option", () => {
  const planted = Object.values(entries(freePort(), MARK));
  for (const { type, secretOptions = [] } of BUILT_IN) {
    for (const key of secretOptions) {
      assert.ok(
        planted.some((entry) => entry.type === type && key.split(".")[0] in entry),
        `${type} ${key}`,
      );
    }
  }
});

for (const status of [200, 400, 401, 403, 404, 429, 500]) {
  Deno.test(`no secret leaks when the back end answers ${status} and echoes it`, async () => {
    await using backEnd = echoing(status);
    const printed = await provoke(
      entries(backEnd.addr.port, `${MARK}p@s#w/d%`, true),
    );
    if (status === 401) assert.match(printed, /authorization,Bearer \*\*\*/);
  });
}

Deno.test("no secret leaks when the back end is down or silent, or the secret is malformed", async () => {
  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  assert.match(await provoke(entries(freePort(), MARK)), /unreachable/);
  assert.match(
    await provoke(entries(silent.addr.port, MARK), "--timeout", "0.5"),
    /"timeout/,
  );
  await provoke(entries(freePort(), `${MARK}\n語\u0001 ${MARK}`));
});

Deno.test("no secret leaks from an invalid entry or from connect", async () => {
  const port = freePort();
  const uris = BUILT_IN.flatMap(({ type, schemes: [scheme] }) =>
    [
      `${scheme}://u:${MARK}/#@127.0.0.1:${port}:x/`,
      `${scheme}://u:${MARK}@127.0.0.1:${port}/x?password=${MARK}`,
      `${MARK}`,
    ].map((uri) => ({ type, uri }))
  );
  const misplaced = Object.values(entries(freePort(), MARK)).flatMap((
    entry,
  ) => [{ ...entry, tokn: MARK }, { ...entry, allow: [MARK] }, {
    ...entry,
    type: MARK,
  }]);
  const project = makeProject({ providers: { ...[...uris, ...misplaced] } });
  const printed = [
    await project.run("status"),
    await project.run("permissions"),
    await project.run("describe"),
    await project.run("install"),
  ];
  for (const { uri } of uris.filter(({ uri }) => uri !== MARK)) {
    printed.push(await project.run("connect", uri, "--as", "x", "--verify"));
  }
  printed.push(
    await project.run(
      "connect",
      "github://a/b",
      "--as",
      "x",
      "--set",
      `token=${MARK}`,
    ),
    await project.run(
      "connect",
      "github://a/b",
      "--as",
      "x",
      "--sett",
      `token=${MARK}`,
    ),
  );
  assert.equal(
    new RegExp(`.{0,200}${MARK}.{0,40}`).exec(JSON.stringify(printed))?.[0],
    undefined,
  );
});

Deno.test("no secret is in an installed file or in a process's arguments", async () => {
  const providers = entries(freePort(), MARK);
  const project = makeProject({ providers, env, files });
  const root = dirname(dirname((await project.pin()).command));
  for (
    const file of readdirSync(root, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
  ) {
    assert.ok(
      !Deno.readTextFileSync(join(file.parentPath, file.name)).includes(MARK),
      file.name,
    );
  }
  await using server = await serveHttp(project, {
    env: { BRIDGE_TOKEN: TOKEN, UNRELATED: "1" },
  });
  // Call each provider by name, since a call to all of them leaves only some compartments running.
  for (const from of Object.keys(providers)) await server.post("ls", { from });
  const [front] = childrenOf(server.child.pid);
  const compartments = childrenOf(front);
  assert.equal(compartments.length, Object.keys(providers).length);
  for (const pid of [front, ...compartments]) {
    const proc = (name) => Deno.readTextFileSync(`/proc/${pid}/${name}`);
    assert.match(proc("cmdline"), /--allow-/);
    assert.ok(!proc("cmdline").includes(MARK));
    assert.ok(!proc("environ").includes("UNRELATED"));
  }
});
