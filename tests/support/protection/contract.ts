// How exclude, hide and mask behave on every SQL engine.

import assert from "node:assert/strict";
import { connectStdio, serveStdio } from "../mcp.ts";
import { allPages, rejects } from "../project.ts";
import { MASK_KEY } from "./engines.ts";
import { maskOf, protectedProject, STAFF } from "./fixture.ts";

const from = "db";

export function protectionContract(engine) {
  const run = (sql) => engine.run("guarded", sql);
  const rows = (sql) => engine.rows("guarded", sql);
  const test = (title, work, sql, keys) =>
    Deno.test(`${engine.title}: ${title}`, async () => {
      const project = await protectedProject(engine, sql, keys);
      await using bridge = await project.open();
      const read = async (path, more) => (await bridge.read({ from, path, ...more })).data.content;
      const write = (path, content) => bridge.write({ from, path, content, overwrite: true });
      const query = (statement, more) => bridge.query({ from, statement, ...more });
      const listed = async () => (await bridge.ls({ from })).entries.map(({ path }) => path);
      const warnings = async () => (await bridge.status()).providers.db.warnings?.join("\n");
      await work({ bridge, project, read, write, query, listed, warnings });
    });
  const ann = { id: 1, name: "Ann", email: maskOf("ann@PLANTED.test"), age: 30 };

  test("rows omit hidden columns, and show masks", async ({ bridge, read }) => {
    const page = await bridge.read({ from, path: "staff" });
    assert.deepEqual(page.data.content, [ann, { id: 2, name: "Bob", email: null, age: 40 }]);
    assert.deepEqual(page.metadata.hidden, ["password"]);
    const row = await bridge.read({ from, path: "staff/1" });
    assert.deepEqual([row.data.content, row.metadata.hidden], [ann, ["password"]]);
    assert.equal((await read("mails/2")).sender, ann.email);
    assert.deepEqual(await read("staff", { where: ["email is null"], fields: ["id", "email"] }), [
      { id: 2, email: null },
    ]);
    assert.deepEqual(await read("ages"), [{ name: "Ann", age: 30 }, { name: "Bob", age: 40 }]);
  });

  test("a protected column cannot be filtered, sorted or written", async ({ read, write }) => {
    for (const name of ["password", "email"]) {
      for (const test of ["=x", "!=x", ">x", "~x", " in x,y"]) {
        await rejects(read("staff", { where: [name + test] }), "not_allowed");
        await rejects(read("staff", { where: [name + test], count: true }), "not_allowed");
      }
      await rejects(read("staff", { sort: [name] }), "not_allowed");
      for (const path of ["staff/1", "staff/7"]) {
        for (const value of ["x", null, maskOf("x")]) {
          await rejects(write(path, { name: "Cy", [name]: value }), "not_allowed");
        }
      }
    }
    await rejects(read("staff", { where: ["password is null"] }), "not_allowed");
    await rejects(write("staff/7", { ...ann, id: 7, name: "Cy" }), "not_allowed");
    for (const path of ["staff", "staff/1"]) {
      await rejects(read(path, { fields: ["password"] }), "not_allowed");
    }
  });

  test("an excluded table is not listed, searched or readable", async ({ bridge, listed, query }) => {
    assert.deepEqual(await listed(), ["ages", "mails", "staff"]);
    for (const path of ["audit_log", "AUDIT_LOG", "audit_none", "%61udit_log", "logins"]) {
      for (const verb of ["ls", "read", "describe"]) {
        await rejects(bridge[verb]({ from, path }), "path_excluded");
      }
      await rejects(bridge.search({ from, path, text: "a" }), "path_excluded");
      await rejects(bridge.write({ from, path, content: {} }), "path_excluded");
      await rejects(bridge.delete({ from, path: `${path}/1` }), "path_excluded");
      await rejects(query(`SELECT * FROM "${path}"`), "path_excluded");
    }
    const answers = [
      await bridge.describe({ from }),
      await bridge.search({ from, text: "log" }),
      await bridge.status(),
      await rejects(bridge.read({ from, path: "audi_log" }), "provider_error/not_found"),
    ];
    assert.doesNotMatch(JSON.stringify(answers), /audit_log/);
  });

  // Each of these reads the column COLUMN.
  const views = [
    "SELECT name FROM staff UNION SELECT COLUMN FROM staff",
    "SELECT x.v FROM (SELECT COLUMN AS v FROM staff) x",
    "WITH c AS (SELECT COLUMN AS v FROM staff) SELECT v FROM c",
    "SELECT m.id FROM mails m WHERE m.id IN (SELECT length(COLUMN) FROM staff)",
    "SELECT m.id FROM mails m LEFT JOIN staff s ON length(s.COLUMN) = m.id",
    "SELECT count(*) AS n FROM staff GROUP BY COLUMN HAVING max(age) > 1",
    "SELECT id FROM staff ORDER BY COLUMN",
    "SELECT CASE WHEN COLUMN LIKE 'a%' THEN 1.5 END AS v FROM staff",
    "SELECT a.id FROM staff a JOIN staff b USING (COLUMN)",
  ];
  test(
    "a view is excluded only if it uses a protected column, wherever it does",
    async ({ listed, read }) => {
      const safe = views.map((_, i) => `name${i}`);
      assert.deepEqual(await listed(), ["ages", "mails", ...safe, "staff"]);
      for (const path of safe) await read(path);
    },
    STAFF +
      ["name", "password"].flatMap((column) =>
        views.map((sql, i) => `CREATE VIEW ${column}${i} AS ${sql.replace("COLUMN", column)};`)
      ).join(""),
    { exclude: ["audit_*"], hide: ["staff.password"] },
  );

  test("a pinned command can query, and shows no masked value", async ({ project }) => {
    const pinned = await project.pin("--name", "bridge-guarded");
    const { data } = await pinned.ok("query", "SELECT * FROM staff", "--from", from);
    assert.deepEqual(data.content[0], ann);
    await using mcp = await connectStdio({ command: pinned.command, args: ["serve"] });
    assert.deepEqual((await mcp.call("query", { statement: "SELECT * FROM staff" })).data, data);
  });

  test("search reports the tables whose columns it left out", async ({ bridge }) => {
    const { hits, skipped } = await bridge.search({ from, text: "planted" });
    assert.deepEqual(hits, []);
    assert.partialDeepStrictEqual(skipped, [{
      reason: "hidden",
      count: 2,
      examples: ["mails", "staff"],
    }]);
    const found = await bridge.search({ from, path: "staff", text: "ann" });
    assert.deepEqual([found.hits[0].snippet, found.skipped[0].reason], ["name: Ann", "hidden"]);
  });

  test(
    "a hit's row has masks, and no hidden cells",
    async ({ bridge }) => {
      const [{ row }] = (await bridge.search({ from, text: "oslo" })).hits;
      assert.deepEqual(row, { city: "Oslo", email: ann.email });
    },
    `${STAFF}
    CREATE TABLE visits (city varchar(20), email varchar(40), api_token varchar(20));
    INSERT INTO visits VALUES ('Oslo', 'ann@PLANTED.test', 'PLANTED-4');`,
  );

  test("describe and status show what is protected", async ({ bridge, warnings }) => {
    const { columns, dialect } = await bridge.describe({ from, path: "staff" });
    assert.deepEqual(
      columns.map(({ name, hidden, masked }) => [name, hidden, masked]).slice(1, 4),
      [
        ["name", undefined, undefined],
        ["email", undefined, true],
        ["password", true, undefined],
      ],
    );
    assert.deepEqual([dialect, (await bridge.describe({ from })).dialect], ["sqlite", "sqlite"]);
    const text = await warnings();
    assert.match(text, /excluded.*: logins\.$/m);
    assert.match(text, /masked.*: mails\.sender\.$/m);
    assert.match(text, /nothing.*: \*\.\*_token\.$/m);
    assert.doesNotMatch(text, /credentials/);
  });

  test("an update keeps hidden and masked cells", async ({ bridge, write }) => {
    const { data, metadata } = await bridge.read({ from, path: "staff/1" });
    await run("UPDATE staff SET password = 'PLANTED-new' WHERE id = 1");
    const content = { ...data.content, age: 31 };
    const { version } = await bridge.write({
      from,
      path: "staff/1",
      content,
      if_match: metadata.version,
    });
    assert.deepEqual(await rows("SELECT email, password, age FROM staff WHERE id = 1"), [
      { email: "ann@PLANTED.test", password: "PLANTED-new", age: 31 },
    ]);
    assert.equal((await bridge.read({ from, path: "staff/1" })).metadata.version, version);
    assert.equal((await write("staff", { id: 3, name: "Cy" })).path, "staff/3");
    assert.equal((await bridge.delete({ from, path: "mails/1" })).status, "deleted");
  });

  test("a failed write names the problem, and quotes no cell", async ({ write }) => {
    const errors = [
      await rejects(write("staff/1", { name: null }), "database_error", /name.* null|null.*name/i),
      await rejects(write("staff/1", { name: "Bob" }), "conflict", /name/),
      await rejects(write("staff/1", { age: -1 }), "database_error", /check|constraint/i),
    ];
    assert.doesNotMatch(JSON.stringify(errors), /PLANTED/);
  });

  test("query runs in SQLite, where masks can be joined and grouped", async ({ query }) => {
    const { data, metadata } = await query(
      `SELECT s.name, m.sender, count(*) AS n, typeof(1) AS t FROM Staff s
      JOIN mails m ON m.sender = s.email WHERE s.id = $1 AND s.name <> 'staff' GROUP BY 1, 2`,
      { params: [1] },
    );
    assert.deepEqual(data.content, [{ name: "Ann", sender: ann.email, n: 2, t: "integer" }]);
    assert.match(metadata.notice, /SQLite/);
    assert.deepEqual(metadata.hidden, ["password"]);
    const first = async (statement) => (await query(statement)).data.content[0];
    assert.deepEqual(await first("SELECT * FROM staff"), ann);
    assert.deepEqual(await first("SELECT count(*) AS n FROM mails"), { n: 3 });
    assert.deepEqual(await first("SELECT price / 2 AS a, rate / 2 AS b, id / 2 AS c FROM mails"), {
      a: 2.5,
      b: 2.5,
      c: 0,
    });
    assert.deepEqual(await first("SELECT count(*) AS n FROM staff NATURAL JOIN ages"), { n: 2 });
    for (const column of ["password", '"password"', "staff.password"]) {
      await rejects(query(`SELECT ${column} FROM staff`), "database_error", /hidden/);
    }
    await rejects(query("SELECT id FROM staf"), "database_error", /"staff"/);
    await rejects(query("DELETE FROM staff"), "database_error");
    assert.equal((await rows("SELECT id FROM staff")).length, 2);
  });

  test(
    "a table with a protected key has no key, and pages cover it",
    async ({ bridge, read, write, query }) => {
      assert.deepEqual((await bridge.describe({ from, path: "cards" })).primary_key, []);
      await rejects(read("cards/1"), "provider_error", /no primary key/);
      const pages = await allPages(bridge.read, { from, path: "cards", limit: 7 });
      const all = pages.flatMap(({ data }) => data.content);
      assert.deepEqual(all, await read("cards"));
      assert.deepEqual(all.map(({ n }) => n), [...Array(15).fill(2), ...Array(15).fill(10)]);
      // Tied rows must not be in the order of their masked values.
      const sorted = Array.from({ length: 15 }, (_, i) => maskOf(`c${10 + i * 2}`));
      const masks = all.slice(0, 15).map(({ code }) => code);
      assert.deepEqual(masks.toSorted(), sorted.toSorted());
      assert.notDeepEqual(masks, sorted);
      assert.deepEqual(await read("secrets"), [{}]);
      assert.equal((await write("secrets", {})).path, "secrets");
      assert.deepEqual((await query("SELECT count(*) AS n FROM secrets")).data.content, [{ n: 2 }]);
      assert.deepEqual((await bridge.search({ from, text: "c1" })).hits, []);
    },
    `CREATE TABLE cards (code varchar(9) PRIMARY KEY, n int);
    INSERT INTO cards VALUES ${
      Array.from({ length: 30 }, (_, i) => `('c${10 + i}', ${i % 2 ? 10 : 2})`)
    };
    CREATE TABLE secrets (a int); INSERT INTO secrets VALUES (1)`,
    { hide: ["secrets.*"], mask: ["cards.code"], mask_key: MASK_KEY },
  );

  test(
    "equal values have equal masks, whatever their type",
    async ({ read }) => {
      assert.deepEqual(await read("t/1"), {
        id: 1,
        m_int: maskOf("42"),
        m_decimal: maskOf("1.5"),
        m_char: maskOf("é"),
        m_empty: maskOf(""),
      });
    },
    `CREATE TABLE t (id int PRIMARY KEY, m_int bigint, m_decimal decimal(6, 3), m_char char(5), m_empty text);
    INSERT INTO t VALUES (1, 42, 1.5, 'é', '')`,
    { mask: ["t.m_*"], mask_key: MASK_KEY },
  );

  test(
    "names with spaces and dots can be protected and queried",
    async ({ read, query, listed }) => {
      assert.deepEqual(await listed(), ["Order%20Details"]);
      assert.deepEqual(await read("Order%20Details"), [{ "the key": 1 }]);
      for (const name of ["Order Details", "order details", "Order%20Details"]) {
        const { data } = await query(`SELECT "the key" FROM "${name}"`);
        assert.deepEqual(data.content, [{ "the key": 1 }]);
      }
      for (const path of ["x%20", "x".repeat(300), "%F0%9F%98%80", "other.t"]) {
        await rejects(read(path), "provider_error/not_found");
      }
    },
    `CREATE TABLE "Order Details" ("the key" int PRIMARY KEY, "Größe" int, "a.b" int);
    INSERT INTO "Order Details" VALUES (1, 2, 3); CREATE TABLE "x.y" (id int)`,
    { exclude: ["x%2Ey"], hide: ["order details.GRÖßE", "Order%20Details.a%2Eb"] },
  );

  Deno.test(`${engine.title}: a pattern that matches nothing disables the provider`, async () => {
    for (
      const keys of [{ hide: ["staff.pasword"] }, { hide: ["staf.password"] }, {
        exclude: ["audit"],
      }]
    ) {
      const project = await protectedProject(engine, STAFF, keys);
      await using bridge = await project.open();
      const calls = [
        ["ls"],
        ["describe"],
        ["read", { path: "mails" }],
        ["read", { path: "nowhere" }],
        ["search", { text: "a" }],
        ["query", { statement: "SELECT * FROM mails" }],
        ["write", { path: "mails", content: { id: 9 } }],
        ["delete", { path: "mails/1" }],
      ];
      for (const [verb, args] of calls) {
        await rejects(bridge[verb]({ from, ...args }), "config_parse_error");
      }
      assert.equal((await bridge.status()).providers.db.code, "config_parse_error");
    }
  });

  test(
    "status shows the hide line for columns that look like credentials",
    async ({ warnings, project }) => {
      const line = /hide: (.*)$/m.exec(await warnings())[1];
      assert.equal(line, "[users.apiKey, users.password_hash, users.reset_token]");
      Deno.writeTextFileSync(project.config, `    hide: ${line}\n`, { append: true });
      assert.doesNotMatch(JSON.stringify(await project.ok("status")), /credentials/);
      assert.equal((await project.ok("read", "users", "--from", from)).metadata.hidden.length, 3);
    },
    `CREATE TABLE users (id int, password_hash text, "apiKey" text, reset_token text, has_password boolean,
      password_changed_at date, token_type text, boarding_pass text)`,
    {},
  );

  test("a running server protects new columns and views from their first use", async ({ project }) => {
    await using mcp = await serveStdio(project);
    const read = (path) => mcp.call("read", { from, path });
    await read("staff");
    await run(`ALTER TABLE staff ADD reset_token varchar(20) DEFAULT 'PLANTED';
      ALTER TABLE staff ADD city varchar(20) DEFAULT 'Oslo'`);
    const { data, metadata } = await read("staff");
    assert.deepEqual(data.content[0], { ...ann, city: "Oslo" });
    assert.deepEqual(metadata.hidden, ["password", "reset_token"]);

    const kind = engine.type === "postgres" ? "STORED" : "VIRTUAL";
    await run(
      `ALTER TABLE staff ADD hint varchar(9) GENERATED ALWAYS AS (substr(password, 1, 9)) ${kind}`,
    );
    assert.deepEqual((await read("staff/1")).data.content, { ...ann, city: "Oslo" });

    await run("CREATE TABLE later (id int PRIMARY KEY, name varchar(40))");
    await Promise.all([read("later"), read("ages")]);
    await run(
      `DROP TABLE later; DROP VIEW ages; CREATE VIEW later AS SELECT id, password AS name FROM staff;
      CREATE VIEW ages AS SELECT password AS name, age FROM staff; CREATE VIEW fresh AS SELECT * FROM later`,
    );
    for (const path of ["later", "ages", "fresh"]) {
      await mcp.fails("path_excluded", "read", { from, path });
    }

    await run(`DROP VIEW fresh; DROP VIEW later; DROP VIEW ages; DROP VIEW logins;
      ALTER TABLE staff DROP COLUMN hint`);
    await read("staff");
    await run("ALTER TABLE staff RENAME COLUMN password TO word");
    await mcp.fails("config_parse_error", "read", { from, path: "staff" });
  });
}
