// What each release answered for a real PostgreSQL server is contained in today's answers.

import { startPostgres } from "../support/postgres.ts";
import { RELEASES } from "../support/released.ts";
import { compareDatabase, SCHEMA } from "./sql.ts";

const server = await startPostgres();
await server.sql(`${SCHEMA} ANALYZE`);

for (const release of RELEASES) {
  Deno.test(`${release.version}: answers and cursors of postgres are kept`, (t) =>
    compareDatabase(t, release, {
      type: "postgres",
      uri: server.uri("writer"),
      placeholder: "$1",
    }));
}
