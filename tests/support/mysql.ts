// Starts a real MariaDB or MySQL server for a test.

import { join } from "node:path";
import mysql from "mysql2/promise";
import { makeProject } from "./project.ts";
import {
  forgeProgram,
  freePort,
  isRoot,
  run,
  startProcess,
  tempDir,
  untilReady,
} from "./servers.ts";

export const PASSWORD = "p@s#w/d%Zq9x";
export const SECRETS = [PASSWORD, encodeURIComponent(PASSWORD), "Zq9x"];

/** `awkward` lists settings that would change or lose values if Bridge did not override them. */
const ENGINES = {
  mariadb: {
    title: "MariaDB",
    server: "mariadbd",
    client: "mariadb",
    install: ["mariadb-install-db", "--auth-root-authentication-method=normal", "--skip-test-db"],
    flags: ["--innodb-log-file-size=8M", "--debug-no-sync"],
    awkward: [
      "--sql-mode=NO_BACKSLASH_ESCAPES,EMPTY_STRING_IS_NULL,PAD_CHAR_TO_FULL_LENGTH",
      "--skip-character-set-client-handshake",
    ],
  },
  mysql: {
    title: "MySQL",
    server: "mysqld",
    client: "mysql",
    install: ["mysqld", "--initialize-insecure"],
    flags: [
      // MySQL 5.7 does not know the "loose" options.
      "--loose-innodb-redo-log-capacity=8M",
      "--innodb-flush-method=nosync",
      "--skip-log-bin",
      // The X Protocol would listen on a fixed port.
      "--loose-mysqlx=OFF",
      "--secure-file-priv=",
    ],
    awkward: ["--sql-mode=NO_BACKSLASH_ESCAPES,PAD_CHAR_TO_FULL_LENGTH"],
  },
};

const AWKWARD = [
  "--default-time-zone=+09:00",
  "--character-set-server=latin1",
  "--autocommit=0",
  "--completion-type=RELEASE",
  "--max-sort-length=64",
  "--init-connect=SET sql_select_limit = 2, sql_auto_is_null = 1, foreign_key_checks = 0",
];

export const awkward = (name) => [...AWKWARD, ...ENGINES[name].awkward];

/** A table of the numbers from 1 to `count`, in the column `seq`. */
export function numbers(count) {
  const digit = Array.from({ length: 10 }, (_, i) => `SELECT ${i} d`).join(" UNION ALL ");
  const places = [...String(count)].map((_, i) => i);
  return `(SELECT 1 + ${places.map((i) => `p${i}.d * ${10 ** i}`).join(" + ")} seq
    FROM ${places.map((i) => `(${digit}) p${i}`)} ORDER BY seq LIMIT ${count}) n`;
}

/** Starts one server of each engine, with the flags that `flagsFor` returns for its name. */
export const startBoth = (flagsFor = () => []) =>
  Promise.all(Object.keys(ENGINES).map((name) => startServer(name, flagsFor(name))));

/**
 * Starts a server with the database `shop` and three accounts: `admin` with every privilege,
 * `reader` with SELECT on `shop`, and `writer` with every privilege on `shop`.
 */
export async function startServer(name, flags = [], locate = forgeProgram) {
  const engine = ENGINES[name];
  const folder = tempDir();
  const socket = join(folder, "socket");
  const port = freePort();
  const common = [
    "--no-defaults",
    ...isRoot ? ["--user=root"] : [],
    `--datadir=${join(folder, "data")}`,
    `--tmpdir=${folder}`,
    "--skip-name-resolve",
    "--innodb-flush-log-at-trx-commit=0",
    ...engine.flags,
  ];
  await run(locate(engine.install[0]), [...common, ...engine.install.slice(1)]);

  /** Opens a root session in which double quotes delimit identifiers. */
  async function session(database = "shop") {
    const client = await mysql.createConnection({
      socketPath: socket,
      user: "root",
      database,
      multipleStatements: true,
      dateStrings: true,
    });
    client.on("error", () => {});
    await client.query(`SET NAMES utf8mb4, autocommit = 1, sql_mode = 'ANSI_QUOTES',
      time_zone = '+00:00'`);
    return { query: (text) => client.query(text), [Symbol.asyncDispose]: () => client.end() };
  }

  async function sql(text, database) {
    await using client = await session(database);
    const [rows, fields] = await client.query(text);
    return fields?.some((set) => !set || Array.isArray(set)) ? rows.at(-1) : rows;
  }

  let server;
  async function start(more = flags) {
    server = startProcess(locate(engine.server), [
      ...common,
      `--socket=${socket}`,
      `--pid-file=${join(folder, "pid")}`,
      "--bind-address=127.0.0.1",
      `--port=${port}`,
      ...more,
    ]);
    await untilReady(server, () => sql("SELECT 1", "mysql"), 90_000);
  }

  /** Creates an account with these grants, such as "SELECT ON shop.t". */
  const account = (name, ...grants) =>
    sql(
      `DROP USER IF EXISTS ${name}; CREATE USER ${name} IDENTIFIED BY '${PASSWORD}';
      ${grants.map((grant) => `GRANT ${grant} TO ${name};`).join("")}`,
      "mysql",
    );
  const empty = () =>
    sql("DROP DATABASE IF EXISTS shop; CREATE DATABASE shop CHARACTER SET utf8mb4", "mysql");
  const uri = (user = "reader", address = `127.0.0.1:${port}`) =>
    `mysql://${user}:${encodeURIComponent(PASSWORD)}@${address}/shop`;

  await start();
  await empty();
  await account("admin", "ALL ON *.*");
  await account("reader", "SELECT ON shop.*");
  await account("writer", "ALL ON shop.*");

  return {
    name,
    /** The prefix for test names. */
    title: `mysql on ${engine.title}`,
    isMariadb: name === "mariadb",
    port,
    folder,
    socket,
    session,
    /** Runs statements as root, and returns the last one's rows. */
    sql,
    account,
    uri,
    /** Recreates `shop` from these statements, and returns a project with full access as `db`. */
    async project(statements, keys, env) {
      await empty();
      await sql(statements);
      const db = {
        type: "mysql",
        uri: uri("writer"),
        allow: ["query", "write", "delete"],
        ...keys,
      };
      return makeProject({ providers: { db }, env });
    },
    /** Runs a statement in UTC with the engine's own client, and returns rows of text. */
    async client(statement) {
      const text = await run(locate(engine.client), [
        ...["--no-defaults", `--socket=${socket}`, "--user=root", "--database=shop"],
        ...["--batch", "--raw", "--skip-column-names", "--binary-as-hex"],
        `--execute=SET NAMES utf8mb4, time_zone = '+00:00', sql_mode = ''; ${statement}`,
      ]);
      return text.split("\n").slice(0, -1).map((line) => line.split("\t"));
    },
    /** Counts the running statements that contain `text`. */
    running: async (text) =>
      (await sql("SHOW FULL PROCESSLIST")).filter(({ Info }) => Info?.includes(text)).length,
    start,
    async stop() {
      await sql("SHUTDOWN").catch(() => {});
      server.child.ref();
      await server.child.status;
    },
  };
}
