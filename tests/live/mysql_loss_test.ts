// The mysql provider reads all the data that it can, and reports what it omits.

import assert from "node:assert/strict";
import { awkward, numbers, startBoth } from "../support/mysql.ts";
import { from, testsOn } from "../support/mysql_cases.ts";
import { allPages, rejects } from "../support/project.ts";
import { sleep } from "../support/servers.ts";
import { filled, searched, sqlLossContract } from "../support/sql_loss.ts";

for (const server of await startBoth(awkward)) {
  const unpadded = server.isMariadb ? "utf8mb4_nopad_bin" : "utf8mb4_0900_bin";
  const withoutAnalyze = (sql) => sql.replace(/ANALYZE$/, "");

  sqlLossContract(server.title, async (sql, keys) => ({
    ...await server.project(withoutAnalyze(sql), keys),
    // The server records a table's creation time only to the second.
    sql: (more) =>
      sleep(more.includes("CREATE") ? 1100 : 0).then(() => server.sql(withoutAnalyze(more))),
  }));

  const test = testsOn(server);

  test(
    "describe gives partitions and triggers",
    `CREATE TABLE t (id int) PARTITION BY RANGE (id) SUBPARTITION BY HASH (id) SUBPARTITIONS 2
      (PARTITION low VALUES LESS THAN (10), PARTITION high VALUES LESS THAN MAXVALUE);
    CREATE TABLE T (id int);
    CREATE TRIGGER doubles BEFORE INSERT ON t FOR EACH ROW SET NEW.id = NEW.id * 2`,
    async ({ describe }) => {
      const added = async (path) => {
        const { partition_key, partitions, triggers } = await describe(path);
        return [partition_key?.replace(/["`]/g, ""), partitions, triggers];
      };
      assert.deepEqual(await added("t"), [
        "RANGE (id)",
        [
          { name: "low", bounds: "VALUES LESS THAN (10)" },
          { name: "high", bounds: "VALUES LESS THAN (MAXVALUE)" },
        ],
        [{ name: "doubles", definition: "BEFORE INSERT FOR EACH ROW SET NEW.id = NEW.id * 2" }],
      ]);
      assert.deepEqual(await added("T"), [undefined, undefined, undefined]);
    },
  );

  test(
    "a query or view that reads the clock has a notice with the server's zone",
    `CREATE TABLE t (at datetime); SET time_zone = '+09:00'; INSERT INTO t VALUES (NOW());
    CREATE VIEW past AS SELECT * FROM t WHERE at <= NOW()`,
    async ({ bridge }) => {
      const query = (statement) => bridge.query({ from, statement });
      const { data, metadata } = await query("SELECT 1 n FROM t WHERE at <= now()");
      assert.deepEqual(data.content, []);
      const [, localNow] = /\+09:00\b.*? (CONVERT_TZ.*\))/.exec(metadata.notice);
      assert.deepEqual((await query(`SELECT 1 n FROM t WHERE at <= ${localNow}`)).data.content, [{
        n: 1,
      }]);
      assert.equal((await query("SELECT 'now()', at FROM t")).metadata.notice, undefined);
      assert.equal((await bridge.read({ from, path: "past" })).metadata.notice, metadata.notice);
    },
  );

  test(
    "long keys and keys that differ little come once each",
    `CREATE TABLE t (a int, k varchar(700) COLLATE ${unpadded}, v varchar(9), PRIMARY KEY (a, k(600)));
  INSERT INTO t SELECT seq % 2, CONCAT(REPEAT('k', 500), 20 - seq), ELT(seq % 5, 'a', 'A', 'a ', 'b')
    FROM ${numbers(9)};
  INSERT INTO t VALUES (1, 'a', 'á'), (1, 'a ', 'a'), (1, 'A', 'B'), (1, '', '')`,
    async ({ rows }) => {
      for (const [sort, order] of [[undefined, ""], [["v"], "v IS NULL, v,"]]) {
        const expected = await server.sql(
          `SET max_sort_length = 8000; SELECT * FROM t ORDER BY ${order} a, k`,
        );
        assert.deepEqual(await rows("t", { limit: 1, sort }), expected);
      }
    },
  );

  test(
    "data hidden by column and table grants is reported",
    `CREATE TABLE part (id int PRIMARY KEY, open text, hidden text);
  INSERT INTO part VALUES (1, 'needle', 'needle');
  CREATE TABLE half (a int, b int, PRIMARY KEY (a, b)); INSERT INTO half VALUES (1, 1), (1, 2), (1, 3);
  ${filled("inbox", 1)} ${filled("whole", 1)} CREATE VIEW v AS SELECT 1 AS n`,
    async ({ bridge, read, describe, rows }) => {
      const { data, metadata } = await read("part");
      assert.deepEqual(data.content, [{ id: 1, open: "needle" }]);
      assert.match(metadata.notice, /more columns/);
      assert.equal((await read("whole")).metadata.notice, undefined);
      assert.deepEqual(await rows("half", { limit: 1 }), [{ a: 1 }, { a: 1 }, { a: 1 }]);
      await rejects(read("inbox"), "database_error", /denied/);
      assert.deepEqual(await searched(bridge, "needle"), {
        paths: ["part/1", "whole/1"],
        gaps: ["unreadable half", "unreadable inbox", "unreadable part"],
      });
      assert.match((await describe("part")).notice, /checks/);
      assert.match((await describe("v")).notice, /SHOW VIEW/);
    },
    [
      "SELECT (id, open) ON shop.part",
      "SELECT (a) ON shop.half",
      "INSERT ON shop.inbox",
      "SELECT (id, v) ON shop.whole",
      "SELECT ON shop.v",
    ],
  );

  test(
    "a view that is broken or truncated is reported",
    `${
      filled("t", 1)
    } CREATE TABLE gone (n int); CREATE VIEW broken AS SELECT * FROM gone; DROP TABLE gone;
  CREATE VIEW deep AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 5000)
    SELECT n FROM c;
  SET NAMES utf8mb4 COLLATE utf8mb4_unicode_ci; CREATE VIEW fixed AS SELECT 'x' AS k FROM t`,
    async ({ bridge, read, describe, rows }) => {
      await rejects(read("broken"), "database_error", /invalid table/);
      assert.deepEqual(await searched(bridge, "needle"), {
        paths: ["t/1"],
        gaps: ["unreadable broken", "unreadable deep"],
      });
      if (server.isMariadb) {
        assert.match((await read("deep", { count: true })).metadata.notice, /recursive/);
        const pages = await allPages(bridge.read, { from, path: "deep", limit: 400 });
        assert.match(pages.at(-1).metadata.notice, /recursive/);
      } else await rejects(read("deep"), "database_error", /Recursive query aborted/);
      assert.deepEqual(await rows("fixed", { where: ["k=x"] }), [{ k: "x" }]);
      assert.match((await describe("fixed")).definition, /select 'x'/);
    },
  );

  test(
    "a default is shown as SQL",
    String.raw`CREATE TABLE t (a varchar(9) DEFAULT '', b varchar(9) DEFAULT 'NULL',
    c varchar(9) DEFAULT 'it''s \\', d int DEFAULT 5, e date DEFAULT '2026-03-01', f int DEFAULT NULL,
    g bit(2) DEFAULT 2, h int NOT NULL, i text DEFAULT (concat('a', 'b')))`,
    async ({ describe }) => {
      const shown = (await describe("t")).columns.map((column) => column.default);
      assert.match(shown.pop(), /^concat\((_utf8mb4)?'a',(_utf8mb4)?'b'\)$/);
      assert.deepEqual(
        shown,
        [
          "''",
          "'NULL'",
          String.raw`'it''s \\'`,
          "5",
          "'2026-03-01'",
          undefined,
          "b'10'",
          undefined,
        ],
      );
    },
  );

  test("a locked table is an error, not an empty result", filled("t", 1), async ({ bridge }) => {
    await using other = await server.session();
    await other.query("LOCK TABLES t WRITE");
    await rejects(bridge.search({ from, text: "needle" }), "database_error/locked");
    await other.query("UNLOCK TABLES");
    assert.deepEqual((await searched(bridge, "needle")).paths, ["t/1"]);
  });

  test("a database without tables suggests why", "SELECT 1", async ({ bridge }) => {
    assert.match(
      JSON.stringify(await bridge.ls({ from })),
      /`shop`.*privileges/,
    );
  });
}
