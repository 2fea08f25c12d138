// Tests shared by all SQL providers, that nothing is lost or silently omitted.

import assert from "node:assert/strict";
import { searchCursors } from "../../src/core/search/answer.ts";
import { serveStdio } from "./mcp.ts";
import { allPages, rejects } from "./project.ts";

const from = "db";

/** Returns the hit paths and the skipped items (as `reason example`) from all pages. */
export async function searched(bridge, text, more) {
  const pages = await allPages(bridge.search, { from, text, ...more });
  const skipped = pages.flatMap(({ skipped = [] }) => skipped);
  return {
    paths: pages.flatMap(({ hits }) => hits.map(({ path }) => path)),
    gaps: skipped.flatMap(({ reason, examples }) => examples.map((path) => `${reason} ${path}`))
      .sort(),
  };
}

/** Returns SQL for a table whose rows all contain "needle". */
export function filled(name, count) {
  return `CREATE TABLE ${name} (id integer PRIMARY KEY, v text); ${grown(name, 1, count)}`;
}

function grown(name, first, last) {
  return `INSERT INTO ${name}
    WITH RECURSIVE c(n) AS (SELECT ${first} UNION ALL SELECT n + 1 FROM c WHERE n < ${last})
    SELECT n, 'needle' FROM c;`;
}

/** `database(sql, keys)` returns a writable project on a new database, with `sql` to run more. */
export function sqlLossContract(name, database) {
  const test = (title, sql, work, keys) =>
    Deno.test(`${name}: ${title}`, async () => {
      const project = await database(sql, keys);
      await using bridge = await project.open();
      await work(bridge, project);
    });
  const NAMED = `${filled("a", 2)} ${filled("b", 1)} CREATE TABLE needles (needle_id integer);
    CREATE VIEW aa AS SELECT v FROM b; ANALYZE`;

  test("search gives names, then the smallest tables, then views", NAMED, async (bridge) => {
    const expected = { paths: ["needles", "needles", "b/1", "a/1", "a/2", "aa"], gaps: [] };
    assert.deepEqual(await searched(bridge, "needle"), expected);
    assert.deepEqual(await searched(bridge, "needle", { limit: 1 }), expected);
  });

  test("a cursor that counts names continues into the rows", NAMED, async (bridge) => {
    const args = { from, text: "needle" };
    const { hits } = await bridge.search(args);
    const rest = await bridge.search({ ...args, cursor: searchCursors(args).make(1) });
    assert.deepEqual(rest.hits, hits.slice(1));
  });

  test(
    "a cursor that counts a keyless table's text matches still works",
    "CREATE TABLE t (n integer, v text); INSERT INTO t VALUES (7, 'x'), (1, '7a'), (2, '7b'), (3, '7c')",
    async (bridge) => {
      const args = { from, text: "7", path: "t", limit: 1 };
      const first = await bridge.search({ ...args, cursor: searchCursors(args).make({ skip: 1 }) });
      const second = await bridge.search({ ...args, cursor: first.next_cursor });
      assert.deepEqual([...first.hits, ...second.hits].map((h) => h.snippet), ["v: 7b", "v: 7c"]);
    },
  );

  test(
    "each row comes once, though sizes change and a table is created between pages",
    `${filled("a", 1)} ${filled("b", 2)} ${filled("c", 3)} ANALYZE`,
    async (bridge, project) => {
      const first = await bridge.search({ from, text: "needle", limit: 2 });
      await project.sql(
        `${grown("a", 2, 9)} DELETE FROM c WHERE id > 1; ${filled("aa", 1)} ANALYZE`,
      );
      const rest = await bridge.search({ from, text: "needle", cursor: first.next_cursor });
      const paths = [...first.hits, ...rest.hits].map(({ path }) => path);
      assert.deepEqual(paths, ["a/1", "b/1", "b/2", "aa/1", "c/1"]);
    },
  );

  test("a table that is dropped between pages is a conflict", NAMED, async (bridge, project) => {
    const { next_cursor: cursor } = await bridge.search({ from, text: "needle", limit: 3 });
    await project.sql("DROP TABLE a");
    await rejects(bridge.search({ from, text: "needle", cursor }), "conflict");
  });

  const SIZED = `${filled("fits", 3)} ${
    filled("large", 4)
  } CREATE VIEW wide AS SELECT * FROM large`;
  test("a table over scan_rows is reported, and path scans it", SIZED, async (bridge) => {
    assert.deepEqual(await searched(bridge, "needle"), {
      paths: ["fits/1", "fits/2", "fits/3"],
      gaps: ["too_large large", "too_large wide"],
    });
    assert.equal((await searched(bridge, "needle", { path: "large" })).paths.length, 4);
  }, { scan_rows: 3 });

  test("scan_rows: 0 scans no rows", SIZED, async (bridge) => {
    assert.deepEqual(await searched(bridge, "needle"), {
      paths: [],
      gaps: ["too_large fits", "too_large large", "too_large wide"],
    });
  }, { scan_rows: 0 });

  Deno.test(`${name}: scan_rows must be a whole number`, async () => {
    for (const scan_rows of [-1, 1.5, "many"]) {
      await using bridge = await (await database("SELECT 1", { scan_rows })).open();
      await assert.rejects(bridge.ls({ from }), /scan_rows/);
    }
  });

  test(
    "a name that spans two whole cells is found, but not one that spans parts",
    `CREATE TABLE people (id integer PRIMARY KEY, surname text, given text);
    INSERT INTO people VALUES (1, 'Gonçalves', 'Luís'), (2, 'van Dam', 'Jo'), (3, 'Dam', 'Mojo')`,
    async (bridge) => {
      for (const path of [undefined, "people"]) {
        const paths = async (text) => (await searched(bridge, text, { path })).paths;
        assert.deepEqual(await paths("luís gonçalves"), ["people/1"]);
        assert.deepEqual(await paths("Jo van Dam"), ["people/2"]);
        assert.deepEqual(await paths("Jo Dam"), []);
      }
    },
  );

  test("a server's search sees a new row", filled("t", 1), async (_, project) => {
    await using mcp = await serveStdio(project);
    assert.deepEqual((await mcp.call("search", { from, text: "fresh" })).hits, []);
    await project.sql("INSERT INTO t VALUES (2, 'fresh')");
    assert.equal((await mcp.call("search", { from, text: "fresh" })).hits[0].path, "t/2");
  });

  const FIRMS = `CREATE TABLE t (id integer PRIMARY KEY, company text);
    INSERT INTO t VALUES (1, NULL), (2, 'null'), (3, 'Acme')`;
  test("null filters work, also on a server's second read", FIRMS, async (_, project) => {
    await using mcp = await serveStdio(project);
    const ids = async (...where) =>
      (await mcp.call("read", { from, path: "t", where })).data.content.map(({ id }) => id);
    assert.deepEqual(await ids(), [1, 2, 3]);
    assert.deepEqual(await ids("company is null"), [1]);
    assert.deepEqual(await ids("company is not null"), [2, 3]);
    assert.deepEqual(await ids("company is not null", "id=3"), [3]);
    await mcp.fails("invalid_value", "read", { from, path: "t", where: ["firm is null"] });
  });

  test("company=null is literal, with a notice", FIRMS, async (_, project) => {
    const answer = await project.ok("read", "t", "--from", from, "--where", "company=null");
    assert.deepEqual(answer.data.content, [{ id: 2, company: "null" }]);
    assert.match(answer.metadata.notice, /company is null/);
  });

  const KEY = "k".repeat(300);
  test(
    "a key is not shortened on a server's second read",
    `CREATE TABLE t (k varchar(300) PRIMARY KEY NOT NULL, v text); INSERT INTO t VALUES ('${KEY}', '${KEY}')`,
    async (_, project) => {
      await using mcp = await serveStdio(project);
      const first = await mcp.call("read", { from, path: "t", max_bytes: 400 });
      assert.deepEqual([first.data.content[0].k, first.data.content[0].v.at(-1)], [KEY, "…"]);
      assert.deepEqual(await mcp.call("read", { from, path: "t", max_bytes: 400 }), first);
    },
  );

  const bytes = name === "postgres" ? "bytea" : "blob";
  const list = name === "postgres" ? "text[]" : "text";
  test(
    "shortened cells that are written back do not replace the stored values",
    `CREATE TABLE t (id integer PRIMARY KEY, title text, body text, j json, a ${list}, b ${bytes})`,
    async (bridge, project) => {
      const [path, long] = ["t/1", "abcd".repeat(15_000)];
      await bridge.write({ from, path, content: { body: long, j: { long }, a: [long], b: long } });
      const whole = (await bridge.read({ from, path })).data.content;
      await using mcp = await serveStdio(project);
      const { data, metadata } = await mcp.call("read", { from, path });
      const back = (more) => ({
        from,
        path,
        content: { ...data.content, ...more },
        if_match: metadata.version,
      });
      await mcp.fails("conflict", "write", back({ body: `${data.content.body} more` }));
      assert.match((await mcp.call("write", back({ title: "new" }))).warning, /body, j, a, b/);
      assert.deepEqual((await bridge.read({ from, path })).data.content, {
        ...whole,
        title: "new",
      });
    },
  );

  test(
    "a number that a client has rounded is not written back",
    "CREATE TABLE t (id integer PRIMARY KEY, n bigint); INSERT INTO t VALUES (1, 9007199254740993)",
    async (bridge) => {
      const { data, metadata } = await bridge.read({ from, path: "t/1" });
      const back = { from, path: "t/1", content: JSON.parse(JSON.stringify(data.content)) };
      await rejects(bridge.write({ ...back, if_match: metadata.version }), "conflict", /rounded/);
      assert.match((await bridge.write({ ...back, overwrite: true })).warning, /rounded.*: n\./);
    },
  );

  test(
    "a value that its column changes has a warning",
    "CREATE TABLE t (id integer PRIMARY KEY, n integer, f double precision, v text)",
    async (bridge) => {
      const write = async (path, content) => (await bridge.write({ from, path, content })).warning;
      assert.equal(await write("t/1", '{"n": "7", "f": 1.50, "v": "x"}'), undefined);
      const changed = '{"n": "007", "f": 0.12345678901234567890123, "v": "\\ud800"}';
      assert.match(await write("t/2", changed), /different value.*: n, f, v\.$/);
    },
  );

  test(
    "an error that quotes a permission error is not sandbox_denied",
    "SELECT 1",
    async (_, project) => {
      const statement = name.startsWith("mysql")
        ? 'SELECT * FROM `Requires net access to "x", database is locked`'
        : `SELECT * FROM "Requires net access to ""x"", database is locked"`;
      const error = await project.fails("database_error", "query", statement, "--from", from);
      assert.equal(error.reason, undefined);
    },
  );
}

/** Checks that search finds every short piece of the cells of `t/1`, as `read` shows them. */
export async function findsAllShown(bridge) {
  const { content } = (await bridge.read({ from, path: "t/1" })).data;
  const texts = new Set(
    Object.values(content).flatMap((cell) => {
      const shown = typeof cell === "string" ? cell : JSON.stringify(cell);
      return [/[^\0]+/g, /[^\0]{1,5}/g, /[^\0]{1,3}/g].flatMap((part) => shown.match(part));
    }),
  );
  for (const text of texts) {
    assert.deepEqual((await searched(bridge, text, { path: "t" })).paths, ["t/1"], text);
  }
}
