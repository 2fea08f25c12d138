// The mysql provider stores what a write gives it, or reports that it did not.

import assert from "node:assert/strict";
import { awkward, startBoth } from "../support/mysql.ts";
import { testsOn } from "../support/mysql_cases.ts";
import { rejects } from "../support/project.ts";
import { searched } from "../support/sql_loss.ts";

for (const server of await startBoth(awkward)) {
  const test = testsOn(server);

  test(
    "invalid values are rejected, though the server is not strict",
    `CREATE TABLE t (id int PRIMARY KEY, v varchar(3), n tinyint, l varchar(9) CHARSET latin1,
    e enum('a'), s set('a'), d date, b bit(2), j json, y year, must int NOT NULL) ENGINE MyISAM`,
    async ({ write, rows }) => {
      const unfit = { v: "abcd", n: 128, l: "Ж", e: "b", s: "a,b", d: "2026-02-31", b: 4, y: 1800 };
      for (const cell of [...Object.entries(unfit), ["n", "1x"], ["d", "soon"]]) {
        await rejects(write("t/1", { must: 1, [cell[0]]: cell[1] }), "invalid_value");
      }
      await rejects(write("t/1", {}), "database_error", /must/);
      assert.deepEqual(await rows("t"), []);
    },
  );

  test(
    "values that the server changes even in strict mode get a warning",
    `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, at datetime, d date, tm time, n int,
    m decimal(4, 1), f float, b binary(4), e enum('a', 'b'), y year)`,
    async ({ write }) => {
      const changed = {
        ...{
          at: "2026-03-01T10:00:00.5",
          d: "2026-03-01T10:00",
          tm: "10:00:00.5",
          n: 1.5,
          m: 1.25,
        },
        ...{ f: 16777217, b: "AQ==", e: "2", y: 26 },
      };
      for (const [name, value] of Object.entries(changed)) {
        assert.match(
          (await write("t", { [name]: value })).warning,
          RegExp(`different value.*: ${name}\\.`),
          name,
        );
      }
      const same = {
        at: "2026-03-01T19:00:00.000+09:00",
        d: "2026-03-01",
        tm: "9:00",
        f: 0.1,
        n: 1,
      };
      assert.equal((await write("t", same)).warning, undefined);
      assert.equal((await write("t/0", {})).path, "t/0");
      assert.equal((await write("t", {})).path, "t/11");
    },
  );

  test(
    "a default of NOW() uses the server's time zone, and a TIMESTAMP is in UTC",
    `CREATE TABLE t (at timestamp(3) PRIMARY KEY DEFAULT '2000-01-01', other timestamp NULL,
    local datetime DEFAULT NOW(), utc datetime DEFAULT (UTC_TIMESTAMP()))`,
    async ({ write, remove, rows }) => {
      const path = "t/2026-03-01T00:00:00.500Z";
      const { version, ...made } = await write(path, {});
      assert.deepEqual(made, { status: "created", path });
      await write(path, { other: "2026-03-01T09:00:00+09:00" }, { if_match: version });
      const [{ other, local, utc }] = await rows("t");
      assert.equal(other, "2026-03-01T00:00:00Z");
      assert.equal(Date.parse(`${local}Z`) - Date.parse(`${utc}Z`), 9 * 3600_000);
      assert.equal((await remove(path)).status, "deleted");
    },
  );

  for (const engine of ["MyISAM", "MEMORY", ...server.isMariadb ? ["Aria"] : []]) {
    test(
      `on ${engine}, a dry run changes nothing and if_match is refused`,
      `CREATE TABLE t (id int PRIMARY KEY, n int) ENGINE ${engine}; INSERT INTO t VALUES (1, 1)`,
      async ({ read, write, remove, rows }) => {
        const if_match = (await read("t/1")).metadata.version;
        await write("t/1", { n: 2 }, { overwrite: true, dry_run: true });
        await write("t/2", { n: 2 }, { dry_run: true });
        await remove("t/1", { dry_run: true });
        await rejects(write("t/1", { n: 2 }, { if_match }), "unsupported_operation", /InnoDB/);
        await rejects(remove("t/1", { if_match }), "unsupported_operation");
        assert.deepEqual(await rows("t"), [{ id: 1, n: 1 }]);
        await write("t/1", { n: 2 }, { overwrite: true });
        assert.deepEqual(await rows("t"), [{ id: 1, n: 2 }]);
      },
    );
  }

  test(
    "keys match by collation, and the response has the stored key",
    `CREATE TABLE t (k varchar(9) COLLATE utf8mb4_general_ci PRIMARY KEY, n int);
  INSERT INTO t VALUES ('Émile', 1);
  CREATE TABLE l (k varchar(9) CHARSET latin1 PRIMARY KEY); INSERT INTO l VALUES ('?');
  CREATE TABLE n (k int PRIMARY KEY); INSERT INTO n VALUES (0), (1);
  CREATE TABLE b (k bit(8) PRIMARY KEY); INSERT INTO b VALUES (255);
  CREATE TABLE e (k enum('a', 'b') PRIMARY KEY); INSERT INTO e VALUES ('a'), ('b');
  CREATE TABLE y (k year PRIMARY KEY); INSERT INTO y VALUES (2026)`,
    async ({ read, write, remove }) => {
      await rejects(write("t/emile ", { n: 2 }), "conflict");
      assert.equal((await write("t/emile ", { n: 2 }, { overwrite: true })).path, "t/Émile");
      for (const path of ["l/Ж", "n/abc", "n/1abc", "n/0.4", "b/999", "e/1", "y/26"]) {
        await rejects(read(path), "provider_error/not_found");
        await rejects(remove(path), "provider_error/not_found");
      }
      for (const path of ["T", "t%20", "%F0%9F%98%80", "shop.t", "mysql.user", "x".repeat(300)]) {
        await rejects(read(path), "provider_error/not_found");
      }
    },
  );

  test(
    "generated and invisible columns are read, searched and written back",
    `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, n int CHECK (n > 0), twice int AS (n * 2) STORED,
    unseen text INVISIBLE COMMENT 'why', e enum('it''s', 'a\\\\b'), seen timestamp NULL ON UPDATE NOW());
  INSERT INTO t (n, unseen) VALUES (1, 'needle')`,
    async ({ bridge, read, write, describe, rows }) => {
      const { data: { content }, metadata: { version } } = await read("t/1");
      assert.deepEqual(content, { id: 1, n: 1, twice: 2, unseen: "needle", e: null, seen: null });
      assert.deepEqual((await searched(bridge, "needle")).paths, ["t/1"]);
      assert.equal((await write("t/1", content, { if_match: version })).version, version);
      await write("t/1", { ...content, n: 2 }, { if_match: version });
      assert.partialDeepStrictEqual(await rows("t"), [{ twice: 4, unseen: "needle" }]);
      await rejects(write("t/1", { twice: 5 }, { overwrite: true }), "database_error", /generated/);
      assert.partialDeepStrictEqual(await describe("t"), {
        sql_name: "`t`",
        columns: [{ identity: true }, { generated: true }, { comment: "why" }, {
          enum: ["it's", "a\\b"],
        }],
        checks: [server.isMariadb ? "CHECK (`n` > 0)" : "CHECK ((`n` > 0))"],
      });
    },
  );

  test(
    "foreign keys are enforced and cascade, though the session starts without their checks",
    `CREATE TABLE p (id int PRIMARY KEY); INSERT INTO p VALUES (1), (2);
  CREATE TABLE goes (p int, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE);
  INSERT INTO goes VALUES (1);
  CREATE TABLE holds (p int, FOREIGN KEY (p) REFERENCES p (id)); INSERT INTO holds VALUES (2)`,
    async ({ write, remove, rows }) => {
      await remove("p/1", { dry_run: true });
      assert.equal((await rows("goes")).length, 1);
      await remove("p/1");
      assert.deepEqual(await rows("goes"), []);
      await rejects(remove("p/2"), "database_error", /foreign key/);
      await rejects(write("holds", { p: 9 }), "database_error", /foreign key/);
    },
  );

  test(
    "concurrent inserts all succeed, and a key from a default is reported",
    `CREATE TABLE t (id int PRIMARY KEY);
    CREATE TABLE u (id ${server.isMariadb ? "uuid" : "char(36)"} PRIMARY KEY DEFAULT (uuid()))`,
    async ({ read, write, rows }) => {
      await Promise.all(Array.from({ length: 24 }, (_, i) => write(`t/${i}`, {})));
      assert.equal((await rows("t")).length, 24);
      const { path, version, warning } = await write("u", {});
      assert.equal((await rows("u")).length, 1);
      if (server.isMariadb) assert.equal((await read(path)).metadata.version, version);
      else assert.match(warning, /could not be read back/);
    },
  );

  test(
    "a new row's path has its key, whether it was given or generated",
    `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, v text);
    CREATE TABLE pairs (a int, b varchar(9), PRIMARY KEY (a, b))`,
    async ({ read, write }) => {
      const { version, path } = await write("t", { v: "new" });
      assert.deepEqual([path, (await read(path)).metadata.version], ["t/1", version]);
      assert.equal((await write("pairs", { a: 1, b: "x,y" })).path, "pairs/a=1,b=x%2Cy");
      assert.equal((await write("pairs/a=2,b=z", {})).path, "pairs/a=2,b=z");
      await rejects(write("t", { id: 1 }), "conflict");
    },
  );
}
