// The oldest supported servers, PostgreSQL 11 and MySQL 5.7, pass the SQL contract.

import assert from "node:assert/strict";
import { join } from "node:path";
import { awkward, SECRETS, startServer } from "../support/mysql.ts";
import { startPostgres } from "../support/postgres.ts";
import { makeProject, rejects } from "../support/project.ts";
import { oldProgram } from "../support/servers.ts";
import { SHOP, sqlContract } from "../support/sql.ts";
import { searched } from "../support/sql_loss.ts";

const from = "db";
// This build needs the path of its error messages.
const messages = `--lc-messages-dir=${join(oldProgram("mysqld"), "../../share/mysql")}`;
const [postgres, mysql] = await Promise.all([
  startPostgres({ locate: oldProgram }),
  startServer("mysql", [...awkward("mysql"), messages], oldProgram),
]);
await postgres.sql(`${SHOP} ANALYZE`);
await mysql.sql(`${SHOP.replace("email text", "email varchar(99)")} ANALYZE TABLE users`);

const ENGINES = [
  {
    title: "PostgreSQL 11",
    type: "postgres",
    server: postgres,
    version: /^PostgreSQL 11\./,
    stored: () => postgres.sql("SELECT database_to_xml(true, false, '')"),
  },
  {
    title: "MySQL 5.7",
    type: "mysql",
    server: mysql,
    version: /^5\.7\./,
    placeholder: "?",
    stored: () => mysql.sql("CHECKSUM TABLE users, notes, t, log"),
  },
];

const open = (type, server) =>
  makeProject({ providers: { db: { type, uri: server.uri() } } }).open();

for (const { title, type, server, version, ...more } of ENGINES) {
  const entry = { type, uri: server.uri() };
  sqlContract(title, {
    entry,
    writer: { type, uri: server.uri("writer") },
    grant: { read: [], net: [`127.0.0.1:${server.port}`] },
    secrets: SECRETS,
    planted: [],
    network: {
      upstream: { port: server.port },
      via: (port) => ({ type, uri: server.uri("reader", `127.0.0.1:${port}`) }),
    },
    ...more,
  });

  Deno.test(`${title}: filters work, bad values are named, and status has no warning`, async () => {
    assert.match((await server.sql("SELECT version() v"))[0].v, version);
    await using bridge = await open(type, server);
    const read = (where) => bridge.read({ from, path: "users", where: [where], fields: ["id"] });
    for (const where of ["name=User 7 Ünï 😀", "email in u7@example.test,x", "name~user 7 ü"]) {
      assert.deepEqual((await read(where)).data.content, [{ id: 7 }], where);
    }
    await rejects(read("id>many"), "invalid_value");
    for (const path of ["users/abc", "users%20", "x".repeat(300)]) {
      await rejects(bridge.read({ from, path }), "provider_error/not_found");
    }
    assert.equal((await bridge.status()).providers.db.warnings, undefined);
  });
}

Deno.test("PostgreSQL 11: floats have their shortest form, and are found by it", async () => {
  await postgres.sql(`CREATE TABLE floats (id int PRIMARY KEY, d float8, f float4, many float8[]);
    INSERT INTO floats VALUES (1, 0.3, 0.1, ARRAY[0.1::float8 + 0.2::float8, 'NaN'])`);
  await using bridge = await open("postgres", postgres);
  assert.deepEqual((await bridge.read({ from, path: "floats" })).data.content, [
    { id: 1, d: 0.3, f: 0.1, many: [0.30000000000000004, "NaN"] },
  ]);
  await postgres.sql("UPDATE floats SET many = NULL");
  assert.deepEqual((await searched(bridge, "0.3", { path: "floats" })).paths, ["floats/1"]);
});
