// The mysql provider passes the provider contract and the SQL contract.

import { awkward, SECRETS, startBoth } from "../support/mysql.ts";
import { SHOP, sqlContract } from "../support/sql.ts";

for (const server of await startBoth(awkward)) {
  // MySQL's TEXT can have neither a default nor an index.
  const shop = server.isMariadb ? SHOP : SHOP.replace("email text", "email varchar(99)");
  await server.sql(`${shop} ALTER TABLE log COMMENT 'incomment';
  CREATE TABLE pictures AS SELECT CAST('inbytes' AS BINARY) AS data;
  CREATE DATABASE aside; CREATE TABLE aside.diary AS SELECT 'inaside' AS v;
  GRANT SELECT ON aside.* TO reader; GRANT ALL ON aside.* TO writer; ANALYZE TABLE users`);
  const entry = { type: "mysql", uri: server.uri() };

  sqlContract(server.title, {
    entry,
    writer: { ...entry, uri: server.uri("writer") },
    grant: { read: [], net: [`127.0.0.1:${server.port}`] },
    secrets: SECRETS,
    placeholder: "?",
    planted: [
      { text: "incomment", hit: "log" },
      { text: "inbytes", skipped: "binary", example: "pictures" },
      { text: "inaside", secret: "diary" },
    ],
    stored: () => server.sql("CHECKSUM TABLE users, notes, t, log, aside.diary"),
    network: {
      upstream: { port: server.port },
      via: (port) => ({ ...entry, uri: server.uri("reader", `127.0.0.1:${port}`) }),
    },
  });
}
