// Measures totals over large CSV files, beside the sqlite3 shell and DuckDB.

import { peakOf } from "../support/measure.ts";
import { program } from "../support/servers.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { ceiling, compare } from "./report.ts";
import { pinned, project } from "./setup.ts";

const CITIES = ["Lisbon", "Porto", "Oslo", "Rome", "Paris", "Bonn", "Madrid"];
const BATCH = 10_000;

function writeOrders(name, bytes) {
  const path = project.path("data", name);
  const two = (n) => String(n).padStart(2, "0");
  const line = (i) =>
    `${i},Customer ${i % 5000},${CITIES[i % 7]},${(i * 37 % 100_000 / 100).toFixed(2)},2026-${
      two(i % 12 + 1)
    }-${two(i % 28 + 1)}\n`;
  Deno.writeTextFileSync(path, "id,name,city,total,day\n");
  for (let first = 0; Deno.statSync(path).size < bytes; first += BATCH) {
    const rows = Array.from({ length: BATCH }, (_, i) => line(first + i));
    Deno.writeTextFileSync(path, rows.join(""), { append: true });
  }
  return path;
}

const sumOf = (table) => `SELECT city, sum(total) FROM ${table} GROUP BY 1`;
const aggregate = (
  path,
) => [
  "read",
  path,
  "--from",
  "files",
  "--view",
  "rows",
  "--group",
  "city",
  "--aggregate",
  "sum:total",
];

export async function tables() {
  const path = writeOrders("orders.csv", 90e6);
  const statement = sumOf('"orders.csv"');
  const sqlite = command(program("sqlite3"), [
    ":memory:",
    "-cmd",
    `.import --csv ${path} t`,
    sumOf("t"),
  ]);
  const query = command(pinned, ["query", statement, "--from", "files"]);
  compare(
    "Grouped sum of a 90 MB CSV file by `query`",
    "`sqlite3`",
    1.5,
    await alternate(5, query, sqlite),
  );
  const duckdb = command(program("duckdb"), ["-c", sumOf(`'${path}'`)]);
  compare(
    "The same by `aggregate`",
    "DuckDB",
    4,
    await alternate(9, command(pinned, aggregate("orders.csv")), duckdb),
  );

  await using server = await startMcp(pinned, ["serve"]);
  const served = (statement) => server.tool("query", { from: "files", statement });
  const start = performance.now();
  await served(statement)();
  const first = performance.now() - start;
  const others = served("SELECT count(*), max(id) FROM \"orders.csv\" WHERE name LIKE '%7'");
  const [again, other] = await alternate(5, served(statement), others);
  compare("`serve`: that `query` again", "the first", undefined, [again, first]);
  compare("`serve`: another `query`, on other columns", "the first", undefined, [other, first]);

  writeOrders("huge.csv", 1e9);
  const huge = await peakOf('"$@"', [pinned, ...aggregate("huge.csv"), "--timeout", "300"]);
  if (huge.code) throw new Error(huge.stderr);
  ceiling("`aggregate` on a 1 GB CSV file", huge.ms, undefined, "ms");
  ceiling("The peak memory of that", huge.mb, 250, "MB");
}
