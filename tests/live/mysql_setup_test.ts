// `setup` on MySQL and MariaDB.

import assert from "node:assert/strict";
import { denoCache } from "../../src/sandbox/locations.ts";
import { startBoth } from "../support/mysql.ts";
import { commandLine, makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

for (const server of await startBoth()) {
  Deno.test(`${server.title}: setup hides credentials, and lists personal columns`, async () => {
    await server.project(`CREATE TABLE customers (
      id int PRIMARY KEY, phoneNumber varchar(20), \`api key\` varbinary(9), is_mobile tinyint(1)
    ); INSERT INTO customers VALUES (1, '555', 'secret', 0)`);
    const env = { HOME: tempDir(), DENO_DIR: denoCache(), SHOP_DSN: server.uri("writer") };
    const { path, providers: [shop] } = await makeProject({ env }).ok("setup", "SHOP_DSN");
    assert.deepEqual([shop.name, shop.type, shop.hidden, shop.personal], [
      "shop",
      "mysql",
      ["customers.api%20key"],
      ["customers.phoneNumber"],
    ]);
    const { data } = await commandLine(path, { env }).ok("read", "customers/1", "--from", "shop");
    assert.deepEqual(Object.keys(data.content), ["id", "phoneNumber", "is_mobile"]);
  });
}
