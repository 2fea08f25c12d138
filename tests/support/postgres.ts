import assert from "node:assert/strict";
import { join } from "node:path";
import pg from "pg";
import {
  forgeProgram,
  freePort,
  handOver,
  run,
  startProcess,
  tempDir,
  unprivileged,
  until,
  untilReady,
} from "./servers.ts";

export const READER_PASSWORD = "p@s#w/d%Zq9x";
const ADMIN_PASSWORD = "admin-Xk3vPw71";

/**
 * Starts a real server with the database `shop` and three roles: the superuser `admin`, and
 * `reader` and `writer`, which can read, or also change, what `admin` creates in `public`.
 */
export async function startPostgres({ settings = {}, files = {}, locate = forgeProgram } = {}) {
  const folder = tempDir();
  handOver(folder);
  const data = join(folder, "data");
  const options = { ...unprivileged, cwd: folder };
  Deno.writeTextFileSync(join(folder, "password"), ADMIN_PASSWORD);
  await run(locate("initdb"), [
    ...["-D", data, "-U", "admin", "-A", "scram-sha-256", "--pwfile=password"],
    ...["-E", "UTF8", "--locale=C", "--no-sync"],
  ], options);
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(data, name), text, { mode: 0o600 });
    handOver(join(data, name));
  }
  const port = freePort();
  const all = {
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: folder,
    fsync: "off",
    ...settings,
  };
  const args = [
    "-D",
    data,
    ...Object.entries(all).flatMap(([name, value]) => ["-c", `${name}=${value}`]),
  ];

  /** A session as `admin`. */
  async function session(database = "shop") {
    const client = new pg.Client({
      host: "127.0.0.1",
      port,
      user: "admin",
      password: ADMIN_PASSWORD,
      database,
      ssl: false,
    });
    client.on("error", () => {});
    await client.connect();
    return Object.assign(client, { [Symbol.asyncDispose]: () => client.end() });
  }

  async function sql(text, params, database) {
    await using client = await session(database);
    return [await client.query(text, params)].flat().at(-1).rows;
  }

  let server;
  async function start() {
    server = startProcess(locate("postgres"), args, { ...options, signal: "SIGQUIT" });
    await untilReady(server, () => sql("SELECT 1", [], "postgres"));
  }
  await start();
  await sql("CREATE DATABASE shop", [], "postgres");
  await sql(`
    CREATE ROLE reader LOGIN PASSWORD '${READER_PASSWORD}';
    CREATE ROLE writer LOGIN PASSWORD '${READER_PASSWORD}';
    ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO reader;
    ALTER DEFAULT PRIVILEGES GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO writer;
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SEQUENCES TO writer;
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO reader, writer`);

  return {
    port,
    folder,
    session,
    /** Runs statements as `admin`, and returns the last one's rows. */
    sql,
    uri: (user = "reader", address = `127.0.0.1:${port}`) =>
      `postgres://${user}:${
        encodeURIComponent(user === "admin" ? ADMIN_PASSWORD : READER_PASSWORD)
      }@${address}/shop`,
    /** Counts the running statements that contain `text`. */
    running: async (text) =>
      (await sql(
        "SELECT FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid() AND strpos(query, $1) > 0",
        [text],
      )).length,
    start,
    output: () => server.output(),
    stop: () => server.stop(),
  };
}

/** Starts a long query, aborts it, and waits until the server has ended it. */
export async function cancelsOnServer(bridge, from, server) {
  const controller = new AbortController();
  const statement = "SELECT pg_sleep(601)";
  const call = assert.rejects(bridge.query({ from, statement, signal: controller.signal }), {
    name: "AbortError",
  });
  await until(() => server.running(statement), "the statement");
  controller.abort();
  await call;
  await until(async () => !await server.running(statement), "the statement to end");
}
