import assert from "node:assert/strict";
import * as fc from "fast-check";
import { providerContract } from "./contract.ts";
import { allPages, makeProject, rejects } from "./project.ts";

const users = Array.from(
  { length: 101 },
  (_, i) => `(${i + 1}, 'User ${i + 1} Ünï 😀', 'u${i + 1}@example.test')`,
);

/** The fixture, in SQL that every engine accepts. */
export const SHOP = `
  CREATE TABLE users (id integer PRIMARY KEY, name text NOT NULL, email text DEFAULT 'none');
  INSERT INTO users VALUES ${users.toReversed()};
  CREATE UNIQUE INDEX users_email ON users (email);
  CREATE TABLE hundred (id integer PRIMARY KEY);
  INSERT INTO hundred SELECT id FROM users WHERE id <= 100;
  CREATE TABLE order_items (order_id integer, line varchar(20), note text, PRIMARY KEY (order_id, line),
    FOREIGN KEY (order_id) REFERENCES users (id));
  INSERT INTO order_items VALUES (7, '2', 'plain'), (7, 'a,b=c/%', 'odd'), (1, '9', 'first');
  CREATE TABLE log (message text);
  INSERT INTO log VALUES ('same'), ('same'), ('other'), (NULL);
  CREATE VIEW newest AS SELECT id, name FROM users ORDER BY id DESC;
  CREATE TABLE "Order Details" ("the key" varchar(20) PRIMARY KEY, "__proto__" text);
  INSERT INTO "Order Details" VALUES ('a/b c', 'kept');
  CREATE TABLE "2024.""x""; DROP" (id integer PRIMARY KEY);
  CREATE TABLE notes (id integer PRIMARY KEY, title text, body text);
  INSERT INTO notes VALUES (1, 'long', '${"é".repeat(5000)}'), (2, 'short', 'It''s 100%_sure'),
    (3, 'pasted', 'ten\u00a0kilometres away');
  CREATE TABLE t (id integer PRIMARY KEY, n bigint);
  INSERT INTO t VALUES (1, 9007199254740993);`;

/** Tests the behaviour that all SQL providers share, on a database loaded with `SHOP`. */
export function sqlContract(
  name,
  { entry, writer = entry, grant, secrets, network, planted, stored, placeholder = "$1" },
) {
  providerContract(name, {
    entry,
    grant,
    secrets,
    network,
    big: "users",
    missing: "users/999",
    outside: {
      invalid_identifier: ["users; DROP TABLE t", "../users", 'users"--', "a.b.c"],
      "provider_error/not_found": ["pg_catalog.pg_authid", "sqlite_master"],
    },
    search: { text: "EXAMPLE.test", path: "users" },
    planted: [
      { text: "order_items", hit: "order_items" },
      { text: "User 42 Ünï", hit: "users/42" },
      { text: "9007199254740993", hit: "t/1" },
      { text: "other", hit: "log" },
      { text: "u7@example", hit: "users/7" },
      { text: "User 42 ", hit: "newest" },
      { text: "ten kilometres", hit: "notes/3" },
      ...planted,
    ],
    change: {
      entry: writer,
      path: "notes/50",
      first: { title: "it's; new" },
      second: { title: "newer", body: null },
      stored,
    },
  });

  const from = "db";
  const project = makeProject({
    providers: {
      db: { ...entry, allow: ["query"] },
      rw: { ...writer, allow: ["query", "write", "delete"] },
    },
  });
  const test = (title, work) =>
    Deno.test(`${name}: ${title}`, async () => {
      await using bridge = await project.open();
      await work(bridge, async (path, more) =>
        (await bridge.read({ from, path, ...more })).data.content);
    });

  test("rows come in key order, with a cursor only if there are more", async (bridge, read) => {
    const page = await bridge.read({ from, path: "users" });
    assert.deepEqual(
      page.data.content.map(({ id }) => id),
      Array.from({ length: 100 }, (_, i) => i + 1),
    );
    assert.deepEqual(
      (await read("users", { cursor: page.metadata.next_cursor })).map(({ id }) => id),
      [101],
    );
    const exact = await bridge.read({ from, path: "hundred" });
    assert.deepEqual([
      exact.data.content.length,
      exact.metadata.next_cursor,
      exact.metadata.truncated,
    ], [100, undefined, undefined]);
    const none = await bridge.read({ from, path: "users", limit: 0 });
    assert.deepEqual(none.data.content, []);
    assert.equal((await read("users", { cursor: none.metadata.next_cursor }))[0].id, 1);
    await rejects(read("hundred", { cursor: page.metadata.next_cursor }), "invalid_cursor");
  });

  test("any limit and budget returns exactly the table", async (bridge, read) => {
    const paths = fc.constantFrom("users", "order_items", "log", "newest");
    await fc.assert(
      fc.asyncProperty(
        paths,
        fc.integer({ min: 1, max: 120 }),
        fc.integer({ min: 1, max: 4000 }),
        async (path, limit, max_bytes) => {
          const pages = await allPages(bridge.read, { from, path, limit, max_bytes });
          assert.deepEqual(
            pages.flatMap(({ data }) => data.content),
            await read(path, { limit: 1000 }),
          );
        },
      ),
      { seed: 7, numRuns: 12 },
    );
  });

  test("a row is read by its key", async (_, read) => {
    assert.deepEqual(await read("users/42"), {
      id: 42,
      name: "User 42 Ünï 😀",
      email: "u42@example.test",
    });
    assert.equal((await read("order_items/line=2,order_id=7")).note, "plain");
    assert.equal(
      (await read(`order_items/order_id=7,line=${encodeURIComponent("a,b=c/%")}`)).note,
      "odd",
    );
    assert.equal(
      JSON.stringify(await read("Order%20Details/a/b c")),
      '{"the key":"a/b c","__proto__":"kept"}',
    );
    for (const key of ["abc", "999", "1 OR 1=1", "99999999999999999999"]) {
      await rejects(read(`users/${key}`), "provider_error/not_found", /Row not found/);
    }
    await rejects(
      read("order_items/7"),
      "provider_error",
      /composite primary key.*order_items\/order_id=<value>,line=<value>/,
    );
    await rejects(read("log/1"), "provider_error", /no primary key/);
    const typo = await rejects(read("userz"), "provider_error/not_found", /"userz".*"users"/);
    assert.match(typo.actions[0], /^bridge ls .*db/);
    await rejects(read("Order Details"), "invalid_identifier");
  });

  test("odd names are listed encoded", async (bridge) => {
    const { entries } = await bridge.ls({ from });
    assert.deepEqual(entries[0], {
      name: "%32024%2E%22x%22%3B%20DROP",
      path: "%32024%2E%22x%22%3B%20DROP",
      entry_type: "table",
      kind: "table",
    });
    assert.equal(entries.find(({ name }) => name === "newest").kind, "view");
  });

  test("where is bound, and fields are checked", async (_, read) => {
    assert.deepEqual(
      await read("order_items", { where: ["order_id=7", "line=a,b=c/%"], fields: ["note"] }),
      [{ note: "odd" }],
    );
    assert.deepEqual(await read("users", { where: ["name=' OR '1'='1"] }), []);
    assert.deepEqual(await read("users", { fields: ["minimal"], limit: 1 }), [{ id: 1 }]);
    assert.deepEqual(await read("users/3", { fields: ["email"] }), { email: "u3@example.test" });
    await rejects(
      read("users", { fields: ["emial"] }),
      "invalid_value",
      /id, name, email.*"email"/,
    );
    await rejects(read("users", { where: ["nmae=x"] }), "invalid_value", /"name"/);
    await rejects(read("users", { tail: 3 }), "invalid_value");
  });

  test("a row over the budget has its long cells shortened and named", async (bridge) => {
    for (const path of ["notes", "notes/1"]) {
      const answer = await bridge.read({ from, path, max_bytes: 1000 });
      const [row] = [answer.data.content].flat();
      assert.ok(new TextEncoder().encode(JSON.stringify(answer)).length <= 1000);
      assert.match(row.body, /^é{200,}…$/);
      assert.equal(row.title, "long");
      assert.match(answer.metadata.notice, /\bbody\b/);
      assert.doesNotMatch(answer.metadata.notice, /\b(id|title)\b/);
    }
  });

  test("describe gives the structure", async (bridge) => {
    const users = await bridge.describe({ from, path: "users" });
    assert.deepEqual(users.primary_key, ["id"]);
    assert.deepEqual(users.columns.map(({ name, nullable }) => [name, nullable]), [["id", false], [
      "name",
      false,
    ], ["email", true]]);
    assert.match(users.columns[2].default, /'none'/);
    assert.partialDeepStrictEqual(users.indexes.find(({ name }) => name === "users_email"), {
      columns: ["email"],
      unique: true,
    });
    assert.equal(users.row_estimate, 101);
    const items = await bridge.describe({ from, path: "order_items" });
    assert.deepEqual(items.foreign_keys, [{
      columns: ["order_id"],
      references: { table: "users", columns: ["id"] },
    }]);
    const { tables } = await bridge.describe({ from });
    assert.deepEqual(tables.find(({ name }) => name === "order_items").references, [
      "order_id -> users(id)",
    ]);
    const pages = await allPages(bridge.describe, { from, max_bytes: 300 });
    assert.ok(pages.length > 2);
    assert.deepEqual(pages.flatMap((page) => page.tables), tables);
  });

  test("search finds names, and text in a table", async (bridge) => {
    const paths = async (args) =>
      (await bridge.search({ from, ...args })).hits.map(({ path }) => path);
    assert.deepEqual(await paths({ text: "EMAIL" }), ["users"]);
    assert.deepEqual(await paths({ text: "'s 100%_", path: "notes" }), ["notes/2"]);
    assert.deepEqual(await paths({ text: "1%s", path: "notes" }), []);
    assert.deepEqual(await paths({ text: "42 üNÏ", path: "users" }), ["users/42"]);
    assert.deepEqual(await paths({ text: "^u10\\d@", regex: true, path: "users" }), [
      "users/100",
      "users/101",
    ]);
    assert.deepEqual(await paths({ text: "odd", path: "order_items" }), [
      "order_items/order_id=7,line=a%2Cb%3Dc%2F%25",
    ]);
  });

  test("a hit in a view or a table without a key has its row", async (bridge, read) => {
    const search = async (text, path) => (await bridge.search({ from, text, path })).hits;
    for (const path of ["newest", undefined]) {
      const hit = (await search("User 1 Ü", path)).find(({ path }) => path === "newest");
      assert.deepEqual([hit.row], await read("newest", { where: ["id=1"] }));
    }
    assert.deepEqual((await search("other", "log"))[0].row, { message: "other" });
    assert.equal((await search("u7@", "users"))[0].row, undefined);
  });

  test("count gives the matching rows of each table, and reports matching names", async (bridge) => {
    const pages = await allPages(bridge.search, { from, text: "user", count: true, limit: 1 });
    assert.deepEqual(
      new Set(pages.flatMap(({ hits }) => hits.map(({ path, count }) => `${path} ${count}`))),
      new Set(["users 101", "newest 101"]),
    );
    const gaps = pages.flatMap(({ skipped = [] }) => skipped);
    assert.deepEqual(gaps.find(({ reason }) => reason === "unsupported").examples, ["users"]);
  });

  test("straight quotes and hyphens match their typographic forms", async (bridge) => {
    const row = { from: "rw", path: "notes/60" };
    await bridge.write({ ...row, content: { title: "Alexander", body: "O’Neil–Li" } });
    try {
      for (const text of ["o'neil", "neil-li", "-li", "Alexander O'Neil-Li"]) {
        for (const path of ["notes", undefined]) {
          const { hits } = await bridge.search({ from, text, path });
          assert.deepEqual(hits.map(({ path }) => path), [row.path], text);
        }
      }
    } finally {
      await bridge.delete(row);
    }
  });

  test("query limits rows, binds parameters and keeps every column", async (bridge) => {
    const query = (statement, more) => bridge.query({ from, statement, ...more });
    assert.deepEqual((await query("SELECT ';' AS a, 2 AS a, 3 AS a_2; -- done")).data.content, [{
      a: ";",
      a_3: 2,
      a_2: 3,
    }]);
    assert.ok((await query("EXPLAIN SELECT 1")).data.content.length > 0);
    const capped = await query("SELECT * FROM users");
    assert.deepEqual([
      capped.data.content.length,
      capped.metadata.truncated,
      capped.metadata.next_cursor,
    ], [100, true, undefined]);
    assert.equal((await query("SELECT * FROM hundred")).metadata.truncated, undefined);
    const exact = await project.run(
      "query",
      `SELECT n FROM t WHERE n = ${placeholder}`,
      "--params",
      "[9007199254740993]",
      "--from",
      from,
    );
    assert.match(exact.stdout, /"n": 9007199254740993\n/);
    await rejects(query("SELECT * FROM nowhere"), "database_error");
    await rejects(query(`SELECT '${"x".repeat(2 ** 20)}'`), "limit_exceeded");
  });

  test("query changes nothing, even for a role that can write", async (bridge, read) => {
    for (
      const statement of [
        "DELETE FROM t",
        "COMMIT; DELETE FROM t",
        "SELECT 1; DELETE FROM t",
        "WITH d AS (DELETE FROM t RETURNING 1) SELECT * FROM d",
        "WITH x AS (SELECT 1) UPDATE t SET n = 0",
        "CREATE TEMP TABLE scratch (a integer)",
      ]
    ) await rejects(bridge.query({ from: "rw", statement }), "database_error");
    assert.equal(JSON.stringify(await read("t")), '[{"id":1,"n":9007199254740993}]');
  });

  test("a write is checked, exact, and one row at most", async (bridge, read) => {
    const write = (path, content, more) => bridge.write({ from: "rw", path, content, ...more });
    assert.equal((await write("t", '{"id": 2, "n": 9007199254740995}')).path, "t/2");
    assert.equal((await read("t/2")).n.rawJSON, "9007199254740995");
    await rejects(write("t", { id: 2 }), "conflict");
    await rejects(write("t/2", { id: 3 }, { overwrite: true }), "invalid_value", /"id".*key/);
    await rejects(write("t/3", { nn: 1 }), "invalid_value", /"n"/);
    await rejects(write("t/3", "[1]"), "invalid_value");
    await rejects(write("t/abc", {}), "invalid_value");
    await rejects(write("users/500", { email: "x" }), "database_error");
    await rejects(bridge.delete({ from: "rw", path: "t" }), "provider_error", /t\/<key>/);
    await bridge.delete({ from: "rw", path: "t/2" });
    assert.equal((await read("t")).length, 1);
  });
}
