// Measures reading many rows.

import { makeProject, makeSqlite } from "../support/project.ts";
import { program } from "../support/servers.ts";
import { alternate, command } from "./harness.ts";
import { compare } from "./report.ts";
import { makeTable, pinned, postgres } from "./setup.ts";

export async function rows() {
  for (const [count, rounds, target] of [[100_000, 10, 1.4], [1_000_000, 3]]) {
    const table = `rows_${count}`;
    await makeTable(table, count);
    const ours = command(pinned, [
      "read",
      table,
      "--from",
      "db",
      "--limit",
      `${count}`,
      "--max-bytes",
      "400000000",
      "--robot",
    ]);
    const psql = command(program("psql"), [
      "-XAt",
      postgres.uri(),
      "-c",
      `SELECT json_agg(t ORDER BY id) FROM ${table} t`,
    ]);
    compare(
      `CLI read of ${count.toLocaleString("en")} rows`,
      "`psql` with `json_agg`",
      target,
      await alternate(rounds, ours, psql),
    );
  }
}

export async function sorted() {
  const count = 1_000_000;
  const schema = `CREATE TABLE sale (id integer PRIMARY KEY, total integer);
      WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
      INSERT INTO sale SELECT i, nullif(i * 997 % 100003, 0) FROM n;
      CREATE INDEX sale_total ON sale (total); ANALYZE`;
  await postgres.sql(schema);
  const both = makeProject({
    providers: {
      Postgres: { type: "postgres", uri: postgres.uri() },
      SQLite: { type: "sqlite", uri: "sqlite://./sale.db" },
    },
  });
  makeSqlite(both.path("sale.db"), schema);
  await using bridge = await both.open();
  for (const from of ["Postgres", "SQLite"]) {
    const read = (more) => bridge.read({ from, path: "sale", sort: "total:desc", ...more });
    const { next_cursor: cursor } = (await read({ limit: count * 0.9 })).metadata;
    compare(
      `Library: sorted page after 900,000 rows, ${from}`,
      "its first page",
      undefined,
      await alternate(100, () => read({ cursor }), () => read()),
    );
  }
}
