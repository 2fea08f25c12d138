// Creates databases on any SQL engine, for the tests of exclude, hide and mask.

import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { startServer } from "../mysql.ts";
import { startPostgres } from "../postgres.ts";
import { makeSqlite } from "../project.ts";
import { oldProgram, tempDir } from "../servers.ts";

export const MASK_KEY = "a-mask-key-for-tests-5Jq";

// An engine's `create(name, sql)` replaces a database and returns its config entry, which can
// write. `run(name, sql)` changes the database, and `rows(name, sql)` reads it, without Bridge.

export function sqliteEngine() {
  const folder = tempDir();
  const file = (name) => join(folder, `${name}.db`);
  return {
    title: "SQLite",
    type: "sqlite",
    create(name, sql) {
      Deno.writeFileSync(file(name), new Uint8Array());
      makeSqlite(file(name), `BEGIN; ${sql}; COMMIT`);
      return { type: "sqlite", uri: `sqlite://${file(name)}` };
    },
    run: (name, sql) => makeSqlite(file(name), sql),
    rows(name, sql) {
      using db = new DatabaseSync(file(name));
      return db.prepare(sql).all().map((row) => ({ ...row }));
    },
  };
}

export async function postgresEngine({ isOld = false } = {}) {
  const server = await startPostgres(isOld ? { locate: oldProgram } : {});
  const run = (name, sql) => server.sql(`SET ROLE writer; ${sql}`, undefined, name);
  return {
    title: isOld ? "PostgreSQL 11" : "PostgreSQL",
    type: "postgres",
    isOld,
    server,
    async create(name, sql) {
      await server.sql(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1",
        [name],
      );
      await server.sql(`DROP DATABASE IF EXISTS ${name}`);
      await server.sql(`CREATE DATABASE ${name} OWNER writer`);
      await run(name, sql);
      return { type: "postgres", uri: server.uri("writer").replace(/shop$/, name) };
    },
    run,
    rows: run,
  };
}

export async function mysqlEngine(kind, { isOld = false } = {}) {
  // This build needs the path of its error messages.
  const flags = isOld
    ? [`--lc-messages-dir=${join(oldProgram("mysqld"), "../../share/mysql")}`]
    : [];
  const server = await startServer(kind, flags, isOld ? oldProgram : undefined);
  const run = (name, sql) => server.sql(sql, name);
  return {
    title: isOld ? "MySQL 5.7" : server.isMariadb ? "MariaDB" : "MySQL",
    type: "mysql",
    isOld,
    server,
    async create(name, sql) {
      await server.sql(`DROP DATABASE IF EXISTS ${name};
        CREATE DATABASE ${name} CHARACTER SET utf8mb4; GRANT ALL ON ${name}.* TO writer`);
      await run(name, sql);
      return { type: "mysql", uri: server.uri("writer").replace(/shop$/, name) };
    },
    run,
    rows: run,
  };
}

export function currentEngines() {
  return Promise.all([
    sqliteEngine(),
    postgresEngine(),
    mysqlEngine("mariadb"),
    mysqlEngine("mysql"),
  ]);
}
