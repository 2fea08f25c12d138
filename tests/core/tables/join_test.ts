// `query` without `from` joins providers.

import assert from "node:assert/strict";
import { audited } from "../../support/audit.ts";
import { xlsx } from "../../support/documents.ts";
import { serveHttp, serveStdio } from "../../support/mcp.ts";
import { bridgeOf, streamOf } from "../../support/plain.ts";
import { probe, read } from "../../support/probe.ts";
import { argumentsOf, compartmentsOf } from "../../support/processes.ts";
import { makeProject, makeSqlite, rejects } from "../../support/project.ts";
import { MASK_KEY } from "../../support/protection/engines.ts";
import { freePort } from "../../support/servers.ts";

// Enough rows that a join without an index times out.
const COUNT = 8000;
const amountOf = (id) => id * 1025 / 100;
const german = (id) => amountOf(id).toLocaleString("de-DE", { style: "currency", currency: "EUR" });
const allow = ["query"];

function makeShop(db = {}, files = {}) {
  const sheet = Array.from(
    { length: COUNT },
    (_, id) => [id, german(id === 7 ? 8 : id), `${id === 9 ? 14 : 13}.05.2026`],
  );
  const project = audited({
    providers: {
      db: { type: "sqlite", uri: "sqlite://./shop.db", allow, ...db },
      files: { type: "filesystem", uri: "file://./data", allow, exclude: ["private.*"], ...files },
      closed: { type: "filesystem", uri: "file://./data" },
    },
    files: {
      "data/bank.xlsx": xlsx({ April: [["id"], [1]], May: [["id", "amount", "day"], ...sheet] }),
      "data/notes.csv": "a;b\nid;day\n1;01/02/2026\n2;02/01/2026\n",
      "data/private.csv": "a\n1\n",
      "outside.csv": "a\n1\n",
    },
  });
  const values = sheet.map((_, id) =>
    `(${id}, ${amountOf(id)}, '2026-05-13', 'u${id % 3}@example.test', 'pin')`
  );
  makeSqlite(
    project.path("shop.db"),
    `CREATE TABLE payment (id integer PRIMARY KEY, amount decimal, day date, email text, pin text);
    INSERT INTO payment VALUES ${values}; CREATE TABLE vault (big integer); INSERT INTO vault VALUES (9007199254740993)`,
  );
  return project;
}

const DIFFERENCES =
  `SELECT id, s.amount, p.amount AS booked FROM "db:payment" p JOIN "files:bank.xlsx#May" s USING (id)
  WHERE s.amount <> p.amount OR s.day <> p.day`;
const EXPECTED = [{ id: 7, amount: german(8), booked: amountOf(7) }, {
  id: 9,
  amount: german(9),
  booked: amountOf(9),
}];

Deno.test("one small call finds the rows of a sheet that differ from a table, and is audited", async () => {
  const project = makeShop();
  const pinned = await project.pin();
  await using bridge = await project.open();
  await using mcp = await serveStdio(project);
  const { content } = await mcp.client.callTool({
    name: "query",
    arguments: { statement: DIFFERENCES, from: "", tables: "{}" },
  });
  const answers = [
    JSON.parse(content[0].text),
    await project.ok("query", DIFFERENCES),
    await pinned.ok("query", DIFFERENCES),
    await bridge.query({ statement: DIFFERENCES }),
  ];
  for (const answer of answers) {
    assert.deepEqual(answer.data.content, EXPECTED);
    assert.ok(JSON.stringify(answer).length < 2000);
  }
  const calls = await project.log();
  assert.deepEqual(
    calls.map(({ sources, outcome, items }) => [sources, outcome, items]),
    Array(4).fill([["db", "files"], "ok", 2]),
  );
  assert.equal((await project.log("--from", "db")).length, 4);
  const { stdout } = await project.run("query", 'SELECT big FROM "db:vault"');
  assert.match(stdout, /9007199254740993/);
});

Deno.test("a join on converted columns alone uses an index", async () => {
  await using bridge = await makeShop().open();
  const statement =
    'SELECT count(*) AS n FROM "db:payment" p LEFT JOIN "files:bank.xlsx#May" s ON s.amount = p.amount WHERE s.id IS NULL';
  assert.deepEqual((await bridge.query({ statement })).data.content, [{ n: 1 }]);
});

Deno.test("tables takes the arguments of read, and loads all its pages", async () => {
  const project = makeShop();
  await using bridge = await project.open();
  const select = async (statement, tables, more) =>
    (await bridge.query({ statement, tables, ...more })).data.content.map(Object.values);
  const payment = { from: "db", path: "payment" };
  assert.deepEqual(
    await select("SELECT count(*) FROM P", { p: { ...payment, where: ["id>=500"] } }),
    [[COUNT - 500]],
  );
  assert.deepEqual(
    await select("SELECT * FROM p LIMIT 1", { p: { ...payment, fields: ["id"], sort: "id:desc" } }),
    [[COUNT - 1]],
  );
  assert.deepEqual(
    await select("SELECT * FROM p", { p: { ...payment, group: "day:month", aggregate: "max:id" } }),
    [["2026-05", COUNT, COUNT - 1]],
  );
  const notes = { from: "files", path: "notes.csv", header: 2 };
  assert.deepEqual(
    await select("SELECT id FROM n ORDER BY day", { n: { ...notes, locale: "en-GB" } }),
    [[2], [1]],
  );
  assert.deepEqual(
    await select("SELECT min(day) FROM n", { n: { ...notes, where: ["id=1"] } }, {
      locale: "en-US",
    }),
    [["2026-01-02"]],
  );
  const sheet = { path: "bank.xlsx", part: "May", where: ["amount<25"] };
  assert.deepEqual(
    await select('SELECT sum(amount), count(*) FROM s, "bank.xlsx"', { s: sheet }, {
      from: "files",
    }),
    [[30.75, 3]],
  );
  const cli = await project.ok(
    "query",
    "SELECT count(*) AS n FROM p",
    "--tables",
    JSON.stringify({ p: payment }),
  );
  assert.deepEqual(cli.data.content, [{ n: COUNT }]);

  await rejects(
    select("SELECT 1 FROM p", { p: { ...payment, limit: 5 } }),
    "invalid_value",
    /"limit" in table "p"/,
  );
  await rejects(
    select("SELECT 1 FROM p", { p: { ...payment, wher: [] } }),
    "unknown_flag",
    /where/,
  );
  await rejects(
    select("SELECT 1 FROM p", { p: { path: "payment" } }),
    "missing_required",
    /"from"/,
  );
  await rejects(
    select("SELECT 1 FROM p", { p: { ...payment, where: ["di=1"] } }),
    "invalid_value",
    /Table "p".*"di"/,
  );
  await rejects(select('SELECT 1 FROM payment, "db:vault"'), "database_error", /db:payment/);
  for (const from of ["db", "files"]) {
    await assert.rejects(select('SELECT 1 FROM "db:payment"', undefined, { from }), {
      suggestion: /omit "from"/,
    });
  }
  await rejects(select('SELECT 1 FROM "bd:payment"'), "provider_not_found");
  await rejects(select('SELECT FROM "db:payment"'), "database_error", /syntax/);
  await rejects(select("SELECT 1 FROM payment"), "provider_error", /"from"/);
});

Deno.test("a join cannot read what read would refuse", async () => {
  const project = makeShop({
    exclude: ["vault"],
    hide: ["payment.pin"],
    mask: ["payment.email"],
    mask_key: MASK_KEY,
  });
  const refusals = [
    ['SELECT * FROM "files:private.csv"', "path_excluded"],
    ['SELECT * FROM "files:priv*"', "provider_error"],
    ['SELECT * FROM "files:../outside.csv"', "path_traversal"],
    ['SELECT * FROM "closed:notes.csv", "db:payment"', "not_allowed"],
    ['SELECT * FROM "db:vault"', "path_excluded"],
    ['SELECT pin FROM "db:payment"', "database_error"],
    ['DELETE FROM "db:payment"', "database_error"],
    ["SELECT * FROM p", "not_allowed", { from: "db", path: "payment", where: ["pin=pin"] }],
    ["SELECT * FROM p", "not_allowed", { from: "db", path: "payment", fields: ["pin"] }],
    ["SELECT * FROM p", "not_allowed", { from: "db", path: "payment", aggregate: "max:email" }],
    ["SELECT * FROM p", "not_allowed", { from: "closed", path: "notes.csv" }],
  ];
  for (const [statement, code, p] of refusals) {
    await project.fails(code, "query", statement, ...p ? ["--tables", JSON.stringify({ p })] : []);
  }
  const { data, metadata } = await project.ok("query", 'SELECT * FROM "db:payment" GROUP BY email');
  assert.doesNotMatch(JSON.stringify(data), /example|pin/);
  assert.deepEqual([data.content.length, metadata.hidden], [3, ["pin"]]);
  const refused = (await project.log()).find(({ sources }) => sources?.length === 2);
  assert.deepEqual([refused.sources, refused.outcome], [["closed", "db"], "not_allowed"]);
});

Deno.test("the statement runs in a process that has no grant", async () => {
  const project = makeShop();
  const { command } = await project.pin("--listen", `127.0.0.1:${freePort()}`);
  for (const options of [{}, { command, args: [] }]) {
    await using server = await serveHttp(project, options);
    assert.deepEqual(
      (await server.call("query", { statement: DIFFERENCES })).data.content,
      EXPECTED,
    );
    const flags = compartmentsOf(server.child.pid).map((pid) =>
      argumentsOf(pid).filter((word) => /^--(allow|deny|no-prompt)/.test(word))
    );
    const bare = flags.filter((words) => !words.some((word) => word.startsWith("--allow")));
    assert.deepEqual([flags.length, bare.length], [3, 1]);
    assert.deepEqual(await probe(bare[0], [read(project.path("data/notes.csv"))]), ["NotCapable"]);
  }
});

Deno.test("with one provider, a server takes a table name with or without its prefix", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./d", allow } },
    files: { "d/a.csv": "n\n5\n" },
  });
  await using server = await serveHttp(project);
  for (const name of ["a.csv", "f:a.csv"]) {
    assert.deepEqual(
      (await server.call("query", { statement: `SELECT n FROM "${name}"` })).data.content,
      [{ n: 5 }],
    );
  }
});

Deno.test("any provider's rows can be grouped and joined, across pauses, but never in part", async () => {
  const rows = Array.from(
    { length: 500 },
    (_, id) => ({ id, at: `2026-0${1 + id % 2}-01T10:00:00Z`, ...id === 499 && { late: 1 } }),
  );
  const providers = {
    paused: { read: ({ after }) => ({ kind: "rows", rows: streamOf(rows, after, 70) }) },
    cut: { read: () => ({ kind: "rows", rows, metadata: { truncated: true } }) },
  };
  const entry = { type: "plain", uri: "plain://", allow };
  await using bridge = await bridgeOf(providers, undefined, { paused: entry, cut: entry });
  const { data } = await bridge.read({
    from: "paused",
    path: "t",
    group: "at:month",
    aggregate: "sum:id",
  });
  assert.deepEqual(data.content, [{ at: "2026-01", count: 250, sum_id: 62_250 }, {
    at: "2026-02",
    count: 250,
    sum_id: 62_500,
  }]);
  const joined = await bridge.query({
    statement: 'SELECT count(*) AS n, sum(late) AS late FROM "paused:t"',
  });
  assert.deepEqual(joined.data.content, [{ n: 500, late: 1 }]);
  await rejects(
    bridge.query({ statement: 'SELECT count(*) FROM "cut:t"' }),
    "limit_exceeded",
    /only some/,
  );
});
