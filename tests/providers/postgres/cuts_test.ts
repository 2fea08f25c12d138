// Postgres dies in the middle of a call.

import { READER_PASSWORD, startPostgres } from "../../support/postgres.ts";
import { makeProject } from "../../support/project.ts";
import { sqlCutContract } from "../../support/sql_cuts.ts";

const server = await startPostgres();
// Each cut is followed by a login, so hash the password once. PostgreSQL 16 added this setting.
await server.sql(`
  SELECT set_config(name, '1', false) FROM pg_settings WHERE name = 'scram_iterations';
  ALTER ROLE writer PASSWORD '${READER_PASSWORD}'`);

sqlCutContract("postgres", {
  upstream: { port: server.port },
  sql: server.sql,
  async projectVia(sql, port) {
    await server.sql(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${sql}`);
    const uri = `${server.uri("writer", `127.0.0.1:${port}`)}?sslmode=disable`;
    return makeProject({ providers: { db: { type: "postgres", uri, allow: ["query", "write"] } } });
  },
  // A type byte, and then a length that includes itself.
  lengthAt: (bytes, offset) => 1 + bytes.readUInt32BE(offset + 1),
  placeholder: "$1",
});
