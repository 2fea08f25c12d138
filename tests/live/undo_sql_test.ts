// What undo does about triggers, cascades and unusual tables, on each SQL engine.

import assert from "node:assert/strict";
import { allow, audited } from "../support/audit.ts";
import { rejects } from "../support/project.ts";
import { currentEngines, mysqlEngine, postgresEngine } from "../support/protection/engines.ts";
import { TABLES } from "../support/undo_tables.ts";

const from = "db";
const engines = [
  ...await currentEngines(),
  ...await Promise.all([postgresEngine({ isOld: true }), mysqlEngine("mysql", { isOld: true })]),
];

async function database(engine, sql, options) {
  const entry = await engine.create("undo_test", sql);
  const project = audited({ providers: { db: { ...entry, allow, ...options } } });
  const bridge = await project.open();
  const idAfter = async (change) => (await change, (await project.lastChange()).id);
  return {
    ...project,
    bridge,
    write: (path, content) => idAfter(bridge.write({ from, path, content, overwrite: true })),
    remove: (path) => idAfter(bridge.delete({ from, path })),
    rows: async (sql) =>
      (await engine.rows("undo_test", sql)).map((row) => Object.values(row).join()),
    run: (sql) => engine.run("undo_test", sql),
    [Symbol.asyncDispose]: bridge.close,
  };
}

const COUNTING_TRIGGER = {
  sqlite: `CREATE TRIGGER stamp AFTER UPDATE OF v ON t
    BEGIN UPDATE t SET edits = old.edits + 1 WHERE id = new.id; END`,
  postgres: `CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN new.edits = old.edits + 1; RETURN new; END';
    CREATE TRIGGER stamp BEFORE UPDATE ON t FOR EACH ROW EXECUTE PROCEDURE stamp()`,
  mysql: "CREATE TRIGGER stamp BEFORE UPDATE ON t FOR EACH ROW SET new.edits = old.edits + 1",
};

for (const engine of engines) {
  const test = (name, work) => Deno.test(`${engine.title}: ${name}`, work);

  test("deleted rows come back with every cell", async () => {
    const { create, show } = TABLES[engine.type];
    // PostgreSQL 11 has no generated columns.
    const sql = engine.isOld ? create.replace(/,\s+twice int GENERATED.*?STORED/s, "") : create;
    await using db = await database(engine, sql, { hide: ["items.secret"] });
    const before = await engine.rows("undo_test", show[0]);
    for (const { id } of await engine.rows("undo_test", "SELECT id FROM items")) {
      await db.bridge.delete({ from, path: `items/${id}` });
    }
    assert.equal((await db.ok("undo", "--since", "1h")).restored.length, 6);
    assert.deepEqual(await engine.rows("undo_test", show[0]), before);
  });

  test("a change to any cell since, even a hidden one, is a conflict", async () => {
    await using db = await database(
      engine,
      "CREATE TABLE t (id integer PRIMARY KEY, v text, secret text); INSERT INTO t VALUES (1, 'a', 's')",
      { hide: ["t.secret"] },
    );
    const id = await db.write("t/1", { v: "b" });
    await db.run("UPDATE t SET secret = 'newer'");
    await db.fails("conflict", "undo", id);
    assert.deepEqual(await db.rows("SELECT * FROM t"), ["1,b,newer"]);
  });

  test("undo names the triggers, and gets past the cells that they stamp", async () => {
    await using db = await database(
      engine,
      `CREATE TABLE t (id integer PRIMARY KEY, v text, edits integer);
      INSERT INTO t VALUES (1, 'a', 0); ${COUNTING_TRIGGER[engine.type]}`,
    );
    const ids = [];
    for (const v of "bcd") ids.push(await db.write("t/1", { v }));
    const [{ warning }] = (await db.ok("undo", ids[2])).restored;
    assert.match(warning, /triggers \(stamp\).*different value in: edits/);
    await db.ok("undo", ids[1]);
    assert.deepEqual(await db.rows("SELECT v FROM t"), ["b"]);
    assert.equal((await db.ok("undo", "--since", "1h")).status, "undone");
    assert.deepEqual(await db.rows("SELECT v FROM t"), ["a"]);
  });

  test("undo reports a past cascade, and never causes one", async () => {
    await using db = await database(
      engine,
      `CREATE TABLE parents (id integer PRIMARY KEY, boss integer,
        FOREIGN KEY (boss) REFERENCES parents (id) ON DELETE SET NULL);
      CREATE TABLE children (id integer PRIMARY KEY, parent integer,
        FOREIGN KEY (parent) REFERENCES parents (id) ON DELETE CASCADE);
      INSERT INTO parents VALUES (1, NULL), (2, 2); INSERT INTO children VALUES (1, 1)`,
    );
    await db.remove("parents/1");
    await db.remove("parents/2");
    await db.write("parents/3", {});
    await db.write("children/3", { parent: 3 });
    assert.deepEqual(
      (await db.ok("undo", "--since", "1h")).restored.map(({ warning }) => warning),
      [undefined, undefined, undefined, "Not restored: changes that cascaded to children."],
    );
    const id = await db.write("parents/4", {});
    await db.run("INSERT INTO children VALUES (4, 4)");
    assert.match((await db.fails("conflict", "undo", id)).message, /cascade to rows in children/);
    assert.deepEqual(await db.rows("SELECT * FROM children"), ["4,4"]);
  });

  test("a rejected change is not a change, and a row without a key cannot be undone", async () => {
    await using db = await database(
      engine,
      `CREATE TABLE t (id integer PRIMARY KEY, v integer NOT NULL UNIQUE);
      CREATE TABLE keyless (v integer); INSERT INTO t VALUES (1, 1), (2, 2)`,
    );
    await rejects(db.write("t/1", { v: 2 }), "conflict");
    assert.deepEqual(await db.log("--changes"), []);
    const keyless = await db.write("keyless", { v: 1 });
    assert.equal((await db.lastChange()).undoable, false);
    assert.match((await db.fails("unsupported_operation", "undo", keyless)).message, /primary key/);

    // The old value is taken by now, so the undo stops there and says what it has done.
    await db.remove("t/1");
    await db.write("t/2", { v: 5 });
    await db.run("INSERT INTO t VALUES (3, 1)");
    const { details } = await db.fails("conflict", "undo", "--since", "1h");
    assert.deepEqual(details.restored.map(({ path }) => path), ["t/2"]);
    assert.deepEqual(await db.rows("SELECT * FROM t ORDER BY id"), ["2,2", "3,1"]);
    await db.ok("undo", (await db.lastChange()).id);
    assert.deepEqual(await db.rows("SELECT * FROM t ORDER BY id"), ["2,5", "3,1"]);
  });

  test("a row that came back under another spelling of its key is the same row", async () => {
    const [type, first, second] = {
      sqlite: ["text COLLATE NOCASE", "Ann", "aNN"],
      postgres: ["numeric", "1.50", "1.5"],
      mysql: ["varchar(9)", "Ann", "aNN"],
    }[engine.type];
    await using db = await database(
      engine,
      `CREATE TABLE t (id ${type} PRIMARY KEY, v text); INSERT INTO t VALUES ('${first}', 'a')`,
    );
    await db.write(`t/${second}`, { v: "b" });
    await db.remove(`t/${first}`);
    await db.write(`t/${second}`, { v: "c" });
    assert.equal((await db.ok("undo", "--since", "1h")).restored.length, 3);
    assert.deepEqual(await db.rows("SELECT * FROM t"), [`${first},a`]);
    await db.ok("undo", (await db.lastChange()).id);
    assert.deepEqual(await db.rows("SELECT * FROM t"), [`${second},c`]);
  });

  if (engine.type === "mysql") {
    test("zero and invalid dates are restored, although a write may not store them", async () => {
      const [{ mode }] = await engine.server.sql("SELECT @@GLOBAL.sql_mode AS mode");
      await engine.server.sql("SET GLOBAL sql_mode = 'NO_ZERO_DATE,NO_ZERO_IN_DATE'");
      await using db = await database(
        engine,
        `SET sql_mode = 'ALLOW_INVALID_DATES'; CREATE TABLE t (id integer PRIMARY KEY, d date);
        INSERT INTO t VALUES (1, '0000-00-00'), (2, '2026-02-31'), (3, '2026-00-00')`,
      );
      await rejects(db.write("t/4", { d: "0000-00-00" }), "invalid_value");
      await db.remove("t/1");
      await db.remove("t/2");
      await db.write("t/3", { d: "2026-01-01" });
      await db.ok("undo", "--since", "1h");
      const dates = await db.rows("SELECT CONCAT(d) FROM t ORDER BY id");
      assert.deepEqual(dates, ["0000-00-00", "2026-02-31", "2026-00-00"]);
      await engine.server.sql(`SET GLOBAL sql_mode = '${mode}'`);
    });

    test("changes to a table without transactions are undone, in a server's own time zone", async () => {
      await engine.server.sql("SET GLOBAL time_zone = '+05:30'");
      await using db = await database(
        engine,
        `CREATE TABLE t (id integer AUTO_INCREMENT PRIMARY KEY, v text, at timestamp NULL) ENGINE MyISAM;
        INSERT INTO t VALUES (1, 'a', '2026-01-01'), (2, 'b', '2026-07-01')`,
      );
      const show = "SELECT id, v, UNIX_TIMESTAMP(at) FROM t ORDER BY id";
      const before = await db.rows(show);
      await db.write("t/1", { at: null });
      await db.write("t", { v: "c" });
      await db.remove("t/2");
      // This trigger fails the call, but cannot take the update back.
      await db.run("CREATE TRIGGER fails AFTER UPDATE ON t FOR EACH ROW SIGNAL SQLSTATE '45000'");
      await rejects(db.write("t/3", { v: "d" }), "database_error");
      await db.run("DROP TRIGGER fails; UPDATE t SET v = 'c' WHERE id = 3");
      assert.equal((await db.lastChange()).outcome, "database_error");
      assert.equal((await db.ok("undo", "--since", "1h")).restored.length, 3);
      assert.deepEqual(await db.rows(show), before);
      await engine.server.sql("SET GLOBAL time_zone = SYSTEM");
    });
  }
}

const postgres = engines.find(({ type }) => type === "postgres");

Deno.test("PostgreSQL: undo says that it lacks unreadable columns, and checks tables it cannot read", async () => {
  await using db = await database(postgres, "SELECT 1");
  await postgres.server.sql(
    `CREATE TABLE t (id int PRIMARY KEY, v text, other text); INSERT INTO t VALUES (1, 'a', 'b');
    CREATE TABLE closed (id int REFERENCES t ON DELETE CASCADE);
    GRANT SELECT (id, v), INSERT, DELETE, UPDATE ON t TO writer`,
    undefined,
    "undo_test",
  );
  const [{ warning }] = (await db.ok("undo", await db.remove("t/1"))).restored;
  assert.match(warning, /cascaded to closed; the columns that the database role cannot read/);
  await db.fails("conflict", "undo", await db.write("t/2", {}));
});

Deno.test("PostgreSQL: a change through a partition is not skipped after one through its parent", async () => {
  await using db = await database(
    postgres,
    `CREATE TABLE t (id int PRIMARY KEY, v text) PARTITION BY LIST (id);
    CREATE TABLE part PARTITION OF t DEFAULT; INSERT INTO t VALUES (1, 'a')`,
  );
  await db.write("part/1", { v: "b" });
  await db.write("t/1", { v: "a" });
  assert.equal((await db.ok("undo", "--since", "1h")).restored.length, 2);
  assert.deepEqual(await db.rows("SELECT * FROM t"), ["1,a"]);
});

Deno.test("PostgreSQL: text that is not UTF-8 keeps its bytes", async () => {
  const { server } = postgres;
  await server.sql(
    "CREATE DATABASE raw OWNER writer ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0",
  );
  await postgres.run(
    "raw",
    `CREATE TABLE t (id int PRIMARY KEY, v varchar(9), many text[], ok boolean);
    INSERT INTO t VALUES (1, E'caf\\351', ARRAY[E'\\377'], true)`,
  );
  const uri = server.uri("writer").replace(/shop$/, "raw");
  const project = audited({ providers: { db: { type: "postgres", uri, allow } } });
  const show = () => postgres.rows("raw", "SELECT md5(t::text) FROM t");
  const before = await show();
  await project.ok("delete", "t/1", "--from", from);
  await project.ok("undo", "--since", "1h");
  assert.deepEqual(await show(), before);
});
