// SQLite features that users of other tools expect.

import assert from "node:assert/strict";
import { allPages, makeProject, makeSqlite, rejects } from "../../support/project.ts";

const from = "db";
const project = makeProject({
  providers: { db: { type: "sqlite", uri: "sqlite://./a.db", allow: ["query"] } },
  files: { "prisma/schema.prisma": "" },
});
makeSqlite(project.path("prisma/dev.db"), "CREATE TABLE t (id)");
makeSqlite(
  project.path("a.db"),
  `CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT);
  INSERT INTO t VALUES (1, CAST(x'636166e9' AS TEXT)), (2, 'Zoë'), (3, CAST(x'636166e8' AS TEXT));
  CREATE VIRTUAL TABLE box USING rtree(id, low, high); INSERT INTO box VALUES (7, 1, 2);
  CREATE VIEW roots AS SELECT sqrt(id * id) AS root FROM t`,
);

Deno.test("other tools' strings name the file beside the config", async () => {
  const other = makeProject({ providers: {} });
  Deno.copyFileSync(project.path("a.db"), other.path("a.db"));
  Deno.mkdirSync(other.path("prisma"));
  Deno.copyFileSync(project.path("prisma/dev.db"), other.path("prisma/dev.db"));
  const strings = {
    "sqlite:///./a.db": "a.db",
    "sqlite:///a.db": "a.db",
    [`sqlite:///${other.path("a.db")}`]: "a.db",
    "sqlite+aiosqlite:///./a.db": "a.db",
    "jdbc:sqlite:a.db": "a.db",
    "file:./a.db?connection_limit=1": "a.db",
    "file:./dev.db": "prisma/dev.db",
  };
  for (const [text, file] of Object.entries(strings)) {
    await other.ok("connect", text, "--type", "sqlite", "--as", from);
    assert.deepEqual((await other.ok("permissions")).read, [other.path(file)], text);
  }
  await other.fails(
    "provider_type_conflict",
    "connect",
    "file://./docs",
    "--type",
    "sqlite",
    "--as",
    from,
  );
});

Deno.test("the standard math functions and R*Trees work", async () => {
  await using bridge = await project.open();
  const value = async (sql) =>
    JSON.stringify(
      (await bridge.query({ from, statement: `SELECT ${sql} AS v` })).data.content[0].v,
    );
  const cases = {
    "floor(-1.5)": "-2",
    "typeof(floor(1.5))": '"real"',
    "ceil(9007199254740993)": "9007199254740993",
    "sqrt('16')": "4",
    "sqrt(-1)": "null",
    "sqrt('x')": "null",
    "sqrt('')": "null",
    "floor(NULL)": "null",
    "ln(exp(2))": "2",
    "ln(0)": "null",
    "log(1000)": "3",
    "log(2, 8)": "3",
    "pow(2, 10)": "1024",
    "mod(7.5, 2)": "1.5",
    "degrees(pi())": "180",
    "(SELECT id FROM box WHERE low <= 1.5 AND high >= 1.5)": "7",
  };
  for (const [sql, expected] of Object.entries(cases)) {
    assert.equal(await value(sql), expected, sql);
  }
  assert.deepEqual((await bridge.read({ from, path: "roots", limit: 1 })).data.content, [{
    root: 1,
  }]);
  for (const table of ["box", "box_node"]) {
    await rejects(bridge.query({ from, statement: `DELETE FROM ${table}` }), "database_error");
  }
  assert.equal(await value("(SELECT count(*) FROM box)"), "1");
});

Deno.test("a statement's error suggests a fix", async () => {
  await using bridge = await project.open();
  const statement = "SELECT id FROM t WHERE id = :id";
  await rejects(bridge.query({ from, statement }), "database_error", /:id .*params.*JSON array/);
  await rejects(
    bridge.query({ from, statement, params: { id: 1 } }),
    "invalid_value",
    /params.*array/,
  );
  await rejects(
    bridge.query({ from, statement, params: [{ id: 1 }] }),
    "invalid_value",
    /params .*\[id\]/,
  );
  for (
    const statement of [
      "WITH x AS (DELETE FROM t RETURNING *) SELECT * FROM x",
      "WITH x AS (SELECT 1) DELETE FROM t",
    ]
  ) {
    await rejects(bridge.query({ from, statement }), "database_error", /write.*delete/);
  }
});

Deno.test("encoding decodes text that is not UTF-8, and leaves a row's version as it is", async () => {
  await using bridge = await project.open();
  const pages = await allPages(bridge.read, {
    from,
    path: "t",
    encoding: "windows-1252",
    fields: ["name"],
    limit: 2,
  });
  assert.deepEqual(pages.flatMap(({ data }) => data.content), [{ name: "café" }, { name: "Zoë" }, {
    name: "cafè",
  }]);
  const [plain, decoded] = await Promise.all(
    [undefined, "latin1"].map((encoding) => bridge.read({ from, path: "t/1", encoding })),
  );
  assert.match(plain.metadata.notice, /encoding/);
  assert.deepEqual([decoded.data.content.name, decoded.metadata.notice], ["café", undefined]);
  assert.equal(decoded.metadata.version, plain.metadata.version);
  await rejects(
    bridge.read({ from, path: "t", encoding: "utf-8" }),
    "invalid_value",
    /"name".*UTF-8/,
  );
});
