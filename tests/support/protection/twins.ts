// The guarantee as a property: two databases that differ only in excluded and hidden values give
// identical answers to the same random calls.

import assert from "node:assert/strict";
import { openBridge } from "../../../mod.ts";
import { MASK_KEY } from "./engines.ts";
import { NUMERIC_COLUMNS, PARTS, PLANTED, WORDS } from "./schemas.ts";

const CALLS_PER_TABLE = 25;
const MAX_PAGES = 3;

/** A seeded generator (Park-Miller). */
function randomFrom(seed) {
  let state = seed * 7919 % 2147483646 + 1;
  const int = (min, max) => min + ((state = state * 48271 % 2147483647) >> 4) % (max - min + 1);
  const pick = (items) => items[int(0, items.length - 1)];
  return { int, pick, maybe: (value, odds = 3) => int(1, odds) === 1 ? value : undefined };
}

async function openTwin(engine, name, { seed, parts, providers }) {
  const context = {
    ...engine,
    engine,
    shared: randomFrom(seed),
    secret: randomFrom(seed + (name === "twin_a" ? 1e6 : 2e6)),
  };
  const built = parts.map((part) => PARTS[part](context));
  const all = (key) => built.flatMap((part) => part[key] ?? []);
  const analyze = engine.type === "mysql" ? "SELECT 1" : "ANALYZE";
  const db = {
    ...await engine.create(name, all("sql").join("\n") + analyze),
    ...Object.fromEntries(["exclude", "hide", "mask"].map((key) => [key, all(key)])),
    mask_key: MASK_KEY,
    allow: ["query", "write", "delete"],
  };
  const bridge = await openBridge({
    config: { version: "1", name: "twins", providers: { db } },
    providers,
  });
  return Object.assign(bridge, { tables: Object.assign({}, ...all("tables")) });
}

/** Returns a random verb and its arguments. `versions` has the row versions seen so far. */
function randomCall({ int, pick, maybe }, table, tables, versions) {
  const column = () => pick((tables[table] ?? "id").split(" "));
  const value = (name) =>
    NUMERIC_COLUMNS.test(name) ? pick([int(1, 999), int(1, 6) * 100]) : pick(WORDS);
  const cell = (name = column()) => ({ [name]: value(name) });
  const filter = (name = column()) =>
    name + pick([...["=", ">", "<=", "!=", "~", " in "].map((it) => it + value(name)), " is null"]);
  const row = `${table}/${int(1, 6)}`;
  const page = { limit: maybe(int(1, 4)), max_bytes: maybe(int(400, 900), 5) };
  const text = pick([...WORDS, PLANTED.slice(1), `${int(1, 99)}`]);
  const statement = pick([
    `SELECT * FROM ${table}`,
    `SELECT count(*) AS n FROM ${table} WHERE ${column()} > '${pick(WORDS)}'`,
    `SELECT ${column()} AS a, count(*) AS n FROM ${table} GROUP BY 1 ORDER BY 1`,
    `SELECT * FROM ${table} a NATURAL JOIN ${pick(Object.keys(tables))} b`,
  ]);
  const update = ["write", {
    path: row,
    content: cell(),
    overwrite: true,
    dry_run: maybe(true, 8),
  }];
  const calls = [
    ["read", { path: table, ...page }],
    ["read", { path: table, ...page, where: maybe([filter()], 2), fields: maybe([column()]) }],
    ["read", { path: table, ...page, sort: [`${column()}:${pick(["asc", "desc"])}`] }],
    ["read", { path: table, count: true, where: maybe([filter()], 2) }],
    ["read", { path: row, encoding: maybe("windows-1252", 6) }],
    ["search", { path: table, text, regex: maybe(true), count: maybe(true, 4), ...page }],
    ["query", { statement }],
    pick([
      ["read", { path: table, ...page, group: [column()], where: maybe([filter()], 2) }],
      ["read", { path: table, aggregate: [`${pick(["sum", "min", "distinct"])}:${column()}`] }],
      ["query", {
        statement: "SELECT * FROM t",
        tables: { t: { path: table, where: maybe([filter()], 2) } },
      }],
    ]),
    update,
    ["write", { path: row, content: cell(), if_match: versions.get(row), overwrite: true }],
    ["write", { path: table, content: { id: int(7, 99), ...cell() } }],
    ["write", { path: table, content: cell() }],
    ["delete", { path: row, if_match: maybe(versions.get(row)), dry_run: maybe(true, 4) }],
    ["describe", { path: table }],
    pick([
      ["ls", { path: maybe(table), ...page }],
      ["describe", page.max_bytes ? { max_bytes: 2000 } : {}],
      ["search", { text, limit: maybe(5) }],
      ["edit", { path: row, append: text }],
      ["status", {}],
    ]),
  ];
  return pick(calls);
}

/** Returns an answer or an error as JSON, without the parts that the guarantee leaves out. */
async function answerOf(bridge, verb, args) {
  const answer = await bridge[verb]({ from: "db", ...args }).catch((error) => ({ error }));
  const excepted = ["latency_ms", "row_estimate"];
  return JSON.stringify(answer, (key, value) => excepted.includes(key) ? undefined : value)
    .replace(/twin_[ab]/g, "twin");
}

/** Thrown if the twins' answers differ, or if one has a masked value. */
export class Leak extends Error {}

/**
 * Checks the property on one random schema, and counts the outcomes by verb, as in "read ok".
 * `parts` defaults to a random selection, and `providers` replaces built-in provider types.
 * `only` directs all calls at one table.
 */
export async function checkTwins(engine, { seed, parts, providers, only }) {
  const random = randomFrom(seed + 3e6);
  parts ??= Object.keys(PARTS).filter(() => !random.maybe(true, 4));
  await using a = await openTwin(engine, "twin_a", { seed, parts, providers });
  await using b = await openTwin(engine, "twin_b", { seed, parts, providers });
  const versions = new Map();
  const outcomes = {};
  // Most calls go to tables that are listed.
  const listed = (await a.ls({ from: "db" })).entries.map(({ path }) => path);
  const targets = [...new Set([...Object.keys(a.tables), ...listed])].flatMap((table) =>
    Array(listed.includes(table) ? CALLS_PER_TABLE : 2).fill(table)
  );
  while (targets.length) {
    const [table] = targets.splice(random.int(0, targets.length - 1), 1);
    const [verb, args] = randomCall(random, only ?? table, a.tables, versions);
    for (let pages = 0, cursor; pages === 0 || (cursor && pages < MAX_PAGES); pages++) {
      const [first, second] = await Promise.all(
        [a, b].map((bridge) => answerOf(bridge, verb, { ...args, ...cursor && { cursor } })),
      );
      const call = `${engine.title}, seed ${seed}: ${verb} ${JSON.stringify(args)}`;
      if (first !== second || first.includes(PLANTED)) {
        throw new Leak(`${call}\n${first}\n${second}`);
      }
      const { error, metadata, ...answer } = JSON.parse(first);
      assert.doesNotMatch(
        error?.code ?? "",
        /internal_error|config_parse_error/,
        `${call}\n${first}`,
      );
      const outcome = `${verb} ${error?.code ?? "ok"}`;
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      if (metadata?.version ?? answer.version) {
        versions.set(args.path, (metadata ?? answer).version);
      }
      cursor = (metadata ?? answer).next_cursor;
    }
  }
  return outcomes;
}
