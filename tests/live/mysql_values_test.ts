// Compares every MariaDB and MySQL column type with the output of their own clients.

import assert from "node:assert/strict";
import { awkward, startBoth } from "../support/mysql.ts";
import { allPages, rejects } from "../support/project.ts";
import { findsAllShown, searched } from "../support/sql_loss.ts";

const from = "db";

for (const server of await startBoth(awkward)) {
  /** Each type with three values, which are not in order. */
  const TYPES = Object.entries({
    "tinyint(1)": ["1", "-128", "0"],
    "int(5) zerofill": ["7", "0", "4294967295"],
    "bigint": ["9007199254740993", "-9223372036854775808", "9007199254740992"],
    "bigint unsigned": ["18446744073709551615", "0", "18446744073709551614"],
    "decimal(40, 10)": [
      "12345678901234567890.0000000002",
      "-0.1",
      "12345678901234567890.0000000001",
    ],
    "decimal(6, 2) zerofill": ["1.5", "0", "1000"],
    "float": ["0.1", "-3.4e38", "1.5e-10"],
    "float(7, 3)": ["1.1", "-0.001", "0"],
    "double": ["0.30000000000000004", "1.7976931348623157e308", "5e-324"],
    "bit(1)": ["1", "0", "NULL"],
    "bit(8)": ["49", "255", "1"],
    "bit(64)": ["18446744073709551615", "5", "3544952156018063160"],
    "date": ["'2026-03-01'", "'0000-00-00'", "'2026-00-00'"],
    "datetime(6)": ["'2026-03-08 02:30:00.000100'", "'0000-00-00'", "'9999-12-31 23:59:59'"],
    "timestamp(3) NULL": ["'2026-11-01 05:30:00.120'", "'0000-00-00'", "'1970-01-01 00:00:01'"],
    "time(2)": ["'-838:59:59'", "'100:00:00.01'", "'-00:00:00.5'"],
    "year": ["2026", "0", "1901"],
    "enum('z', 'a', '1', '😀')": ["'a'", "'😀'", "'z'"],
    "set('z', 'a')": ["'z,a'", "''", "'a'"],
    "char(5)": ["'pad'", "''", "'İ😀'"],
    "varchar(30)": [String.raw`'it''s a\\b "c" ?'`, "'trailing '", "'null'"],
    "varchar(9) CHARSET latin1": ["'café €'", "'Ÿ'", "'a'"],
    "varchar(9) CHARSET cp1251": ["'Иван'", "'ё'", "'Я'"],
    "varchar(9) CHARSET sjis": ["'日本'", "'ｱ'", "'a'"],
    "varchar(9) CHARSET utf16": ["'😀'", "'b'", "'A'"],
    "varchar(9) COLLATE utf8mb4_bin": ["'b'", "'B'", "'é'"],
    "binary(2)": ["x'ff00'", "x'0000'", "x'2f2b'"],
    "varbinary(9)": ["x'fffefd'", "x'00'", "x'0000'"],
    "blob": ["x'00ff'", "''", "'text'"],
    "json": [String.raw`'{"a": [9007199254740993, 1.10], "Lu\\u00eds": true}'`, `'"text"'`, "'[]'"],
    "uuid": [
      "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'",
      "'ffffffff-0000-1000-8000-000000000001'",
      "NULL",
    ],
    "inet6": ["'2001:db8::1'", "'::ffff:10.0.0.1'", "'::1'"],
    "inet4": ["'10.0.0.1'", "'9.0.0.1'", "'255.0.0.1'"],
    "geometry": ["POINT(1, 2)", "ST_GeomFromText('LINESTRING(0 0, 1 1)', 4326)", "NULL"],
  }).filter(([type]) => server.isMariadb || !/^(uuid|inet)/.test(type));

  const project = await server.project(
    `CREATE TABLE t (id int PRIMARY KEY, ${TYPES.map(([type], i) => `c${i} ${type}`)});
  INSERT INTO t VALUES ${[0, 1, 2].map((r) => `(${r + 1}, ${TYPES.map(([, v]) => v[r])})`)};
  CREATE TABLE copy LIKE t`,
    {},
    { TZ: "America/New_York" },
  );

  const text = (value) => typeof value === "string" ? value : JSON.stringify(value);
  const rowsOf = async (bridge, path, more) =>
    (await allPages(bridge.read, { from, path, ...more })).flatMap(({ data }) => data.content);

  /** Converts a value that the client printed to the expected JSON. */
  const asJson = (type, printed) => {
    if (type.startsWith("bit")) return String(BigInt(printed));
    if (/^(float|double)$/.test(type)) return String(Number(printed));
    if (/int\b|^(decimal|float|year)/.test(type)) return printed.replace(/^0+(?=\d)/, "");
    if (type === "json") return printed.replaceAll(" ", "").replace("\\u00ed", "í");
    if (/binary|blob|geometry/.test(type)) {
      printed = Uint8Array.fromHex(printed.slice(2)).toBase64();
    }
    if (/^(datetime|timestamp)/.test(type) && !printed.startsWith("0000")) {
      printed = printed.replace(" ", "T") + (type.startsWith("timestamp") ? "Z" : "");
    }
    return JSON.stringify(printed);
  };

  Deno.test(`${server.title}: read and query give the client's values, under any time zone`, async () => {
    const expected = (await server.client("SELECT * FROM t ORDER BY id")).map(([id, ...cells], r) =>
      `{"id":${id},${
        cells.map((cell, i) =>
          `"c${i}":${TYPES[i][1][r] === "NULL" ? null : asJson(TYPES[i][0], cell)}`
        )
      }}`
    ).join();
    const shown = async (...args) =>
      /"content":\[(.*)\]\},"metadata"/.exec(
        (await project.run(...args, "--from", from, "-J")).stdout,
      )[1];
    assert.equal(await shown("read", "t"), expected);
    // The server's own mode pads CHAR, as it would for the client.
    assert.equal(
      (await shown("query", "SELECT * FROM t")).replace(/("c19":"[^ "]*) */g, "$1"),
      expected,
    );
  });

  Deno.test(`${server.title}: a row that is written back, or copied, is stored as it was`, async () => {
    await using bridge = await project.open();
    for (const id of [1, 2, 3]) {
      const { data: { content }, metadata: { version } } = await bridge.read({
        from,
        path: `t/${id}`,
      });
      const back = await bridge.write({ from, path: `t/${id}`, content, if_match: version });
      assert.deepEqual(back, { status: "updated", path: `t/${id}`, version });
      assert.equal((await bridge.write({ from, path: "copy", content })).warning, undefined);
    }
    // JSON comes back without its spaces and escapes.
    const columns = TYPES.flatMap(([type], i) => type === "json" ? [] : `c${i}`);
    assert.deepEqual(
      await server.client(`SELECT ${columns} FROM copy`),
      await server.client(`SELECT ${columns} FROM t`),
    );
    assert.equal(text(await rowsOf(bridge, "copy")), text(await rowsOf(bridge, "t")));
  });

  Deno.test(`${server.title}: every type is filtered by what read shows, and sorted a row at a time`, async () => {
    await using bridge = await project.open();
    const rows = await rowsOf(bridge, "t");
    const ids = async (more) =>
      (await rowsOf(bridge, "t", { ...more, fields: ["id"] })).map(({ id }) => id);
    for (const [i, [type]] of TYPES.entries()) {
      const name = `c${i}`;
      for (const { id, [name]: value } of type === "json" ? rows.slice(1) : rows) {
        const literal = type === "json" ? JSON.stringify(value) : text(value);
        const where = [value === null ? `${name} is null` : `${name}=${literal}`];
        assert.deepEqual(await ids({ where }), [id], `${type}: ${where}`);
      }
      if (type === "geometry" || (type === "json" && !server.isMariadb)) {
        await rejects(ids({ sort: [name] }), "invalid_value", RegExp(`sort.*"${name}"`));
        continue;
      }
      for (const direction of ["asc", "desc"]) {
        const expected = await server.sql(
          `SELECT id FROM t ORDER BY ${name} IS NULL, ${name} ${direction}, id`,
        );
        const sort = [`${name}:${direction}`];
        assert.deepEqual(await ids({ sort, limit: 1 }), expected.map(({ id }) => id), type);
      }
    }
  });

  Deno.test(`${server.title}: every type can be a key, for cursors, paths and changes`, async () => {
    await using bridge = await project.open();
    for (const [i, [type, values]] of TYPES.entries()) {
      if (/json|geometry|blob/.test(type)) continue;
      const table = `k${i}`;
      const keys = values.filter((value) => !/^(NULL|'')$/.test(value));
      await server.sql(`CREATE TABLE ${table} (k ${type.replace(" NULL", "")} PRIMARY KEY, v text);
      INSERT INTO ${table} VALUES ${keys.map((key) => `(${key}, 'needle')`)}`);
      const rows = await rowsOf(bridge, table, { limit: 1 });
      assert.equal(text(rows), text(await rowsOf(bridge, table)), type);
      const { paths } = await searched(bridge, "needle", { path: table, limit: 1 });
      const found = await Promise.all(paths.map((path) => bridge.read({ from, path })));
      assert.equal(text(found.map(({ data }) => data.content)), text(rows), type);
      assert.equal(paths.length, keys.length, type);
      for (const path of paths) {
        const content = { v: "new" };
        assert.equal(
          (await bridge.write({ from, path, content, overwrite: true })).path,
          path,
          type,
        );
        assert.deepEqual(await bridge.delete({ from, path }), { status: "deleted", path }, type);
        assert.equal((await bridge.write({ from, path, content })).path, path, type);
      }
      await server.sql(`DROP TABLE ${table}`);
    }
  });

  Deno.test(`${server.title}: query keeps the digits of its params, and of computed values`, async () => {
    await using bridge = await project.open();
    const query = async (statement) => text((await bridge.query({ from, statement })).data.content);
    const bits = '[{"n":49},{"n":255},{"n":1}]';
    assert.equal(
      await query("SELECT MIN(c10) a, MAX(c10) b, MAX(c11) c, MAX(c9) d FROM t"),
      '[{"a":1,"b":255,"c":18446744073709551615,"d":1}]',
    );
    for (
      const statement of [
        "SELECT c10 n FROM t UNION SELECT c10 FROM t",
        "SELECT MAX(c10) n FROM t GROUP BY id + 0 ORDER BY id",
        "SELECT COALESCE(c10) n FROM t",
        "SELECT IF(id, c10, NULL) n FROM t",
        "SELECT (SELECT c10 FROM t u WHERE u.id = t.id) n FROM t",
      ]
    ) {
      if (server.isMariadb) assert.equal(await query(statement), bits, statement);
      else await rejects(query(statement), "database_error", /BIT "n".*AS UNSIGNED/);
    }
    for (
      const statement of [
        "SELECT CAST(COALESCE(c10) AS UNSIGNED) n FROM t",
        "SELECT DISTINCT IF(id, c10, NULL) n FROM t",
        "SELECT * FROM (SELECT c10 n FROM t LIMIT 9) d",
        "SELECT * FROM (SELECT COALESCE(c10) n FROM t LIMIT 9) d",
      ]
    ) assert.equal(await query(statement), bits, statement);
    assert.equal(await query("SELECT COALESCE(c9) n FROM t"), '[{"n":1},{"n":0},{"n":null}]');
    assert.equal(await query("SELECT CAST(1.2345678 AS FLOAT) f"), '[{"f":1.2345678}]');
    const params =
      '[18446744073709551615, 0.1000000000000000000001, "a\\\\b\'", null, true, [1], 1]';
    const { stdout } = await project.run(
      ...["query", "SELECT ? a, ? b, ? c, ? d, ? e, ? f LIMIT ?", "--params", params],
      ...["--from", from, "-J"],
    );
    assert.ok(
      stdout.includes(
        '{"a":18446744073709551615,"b":0.1000000000000000000001,"c":"a\\\\b\'","d":null,"e":1,"f":"[1]"}',
      ),
      stdout,
    );
  });

  Deno.test(`${server.title}: a filter's value must fit its column`, async () => {
    await using bridge = await project.open();
    const nameOf = (start) => `c${TYPES.findIndex(([type]) => type.startsWith(start))}`;
    const ids = async (type, test) =>
      (await rowsOf(bridge, "t", { where: [nameOf(type) + test] })).map(({ id }) => id);
    const own = server.isMariadb ? ["uuid", "inet6"] : [];
    for (const type of ["bigint", "decimal", "float", "bit", "date", "time(", "year", ...own]) {
      await rejects(ids(type, ">many"), "invalid_value");
    }
    await rejects(ids("varchar(9) CHARSET latin1", "=Ж"), "invalid_value");
    await rejects(ids("datetime", "~08T02"), "invalid_value");
    assert.deepEqual(await ids("timestamp", ">=2026-11-01T01:30-04:00"), [1]);
    assert.deepEqual(await ids("timestamp", "<2100-01-01"), [1, 2, 3]);
    assert.deepEqual(await ids("tinyint", ">0.5"), [1]);
    assert.deepEqual(await ids("tinyint", "=true"), [1]);
    assert.deepEqual(await ids("year", ">5"), [1, 3]);
    assert.deepEqual(await ids("varchar(9) CHARSET cp1251", "~иВ"), [1]);
    assert.deepEqual(await ids("char", "~İ"), [3]);
    assert.deepEqual(await ids("varchar(30)", "~A\\B"), [1]);
  });

  Deno.test(`${server.title}: a cell is found as it is shown, and a zero date is not null`, async () => {
    const shown = TYPES.filter(([type]) => !/binary|blob|geometry/.test(type));
    const own = await server.project(
      `CREATE TABLE t (id int PRIMARY KEY, ${shown.map(([type], i) => `c${i} ${type}`)}, f float);
    INSERT INTO t VALUES (1, ${
        shown.map(([, values]) => values[0].replace("1.10", "1.25"))
      }, 1.2345678);
    CREATE TABLE z (d date NOT NULL); INSERT INTO z VALUES ('0000-00-00')`,
    );
    await using bridge = await own.open();
    await findsAllShown(bridge);
    await server.sql(
      "CREATE TABLE bits (b bit(8) PRIMARY KEY); INSERT INTO bits VALUES (200), (7)",
    );
    assert.deepEqual((await searched(bridge, "200", { path: "bits" })).paths, ["bits/200"]);
    assert.deepEqual(await rowsOf(bridge, "z", { where: ["d is null"] }), []);
  });
}
