// The soak's mix of calls, each with its check, and the books in which changes are kept.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { globSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { DATABASES, DOCUMENTS, ITEMS, MASK_KEY } from "./stack.ts";

const LINES_IN_A_LOG = 500;

/** By where a change went, whether each of its tokens was acknowledged. */
export const openBooks = () =>
  Object.fromEntries(["scratch", ...DATABASES].map((from) => [from, new Map()]));

/** A change that adds a token. It is sent once, whatever comes of it. */
async function addToken({ once, books }, tool, from, argsFor) {
  const number = books[from].size;
  const token = `t${number}`;
  books[from].set(token, false);
  const answer = await once(tool, { from, ...argsFor(token, number) });
  if (!answer) return;
  assert.match(String(answer.status), /^(created|updated)$/, JSON.stringify([from, answer]));
  books[from].set(token, true);
}

async function content({ call }, tool, args) {
  const answer = await call(tool, args);
  assert.ok(answer.data, JSON.stringify([args, answer]));
  return answer.data.content;
}

/** Returns a row of `people` as a protected provider must show it. */
const person = (id) => ({
  id,
  email: `masked:${
    createHmac("sha256", MASK_KEY).update(`email ${id}`).digest("hex").slice(0, 16)
  }`,
});

/** Each with its weight. `i` is below `ITEMS`. */
const KINDS = [
  [40, async (client, i) => {
    const args = { from: i < ITEMS / 5 ? "plugin" : "files", path: `${i % 10}/${i}.txt` };
    assert.equal(await content(client, "read", args), `file <${i}>`);
  }],
  [8, async ({ call }, i) => {
    const { entries } = await call("ls", {
      from: "files",
      path: `${i % 10}`,
      max_bytes: 30_000 + i,
    });
    assert.equal(entries.length, ITEMS / 10);
  }],
  [4, async ({ call }, i) => {
    const args = { from: "files", path: `${i % 10}`, text: `<${i}>`, regex: i % 40 === 0 };
    assert.deepEqual((await call("search", args)).hits.map((it) => it.snippet), [`file <${i}>`]);
  }],
  [2, async ({ call }, i) => {
    const from = ["files", ...DATABASES][i % 4];
    assert.equal((await call("read", { from, path: `t/${ITEMS + i}` })).error?.reason, "not_found");
  }],
  [2, async (client, i) => {
    const path = `docs/${i % DOCUMENTS}.${i < ITEMS / 2 ? "pdf" : "docx"}`;
    const text = await content(client, "read", { from: "files", path, view: "text" });
    assert.ok(text.includes(`clause ${i % DOCUMENTS}.`), text);
  }],
  [1, async (client, i) => {
    const args = { from: "files", path: "table.csv", view: "rows", where: [`id=${i}`] };
    assert.deepEqual(await content(client, "read", args), [{ id: i, v: `row ${i}` }]);
  }],
  ...DATABASES.flatMap((from) => [
    [4, async (client, i) => {
      const row = await content(client, "read", { from, path: `t/${i}` });
      assert.deepEqual(row, { id: i, v: `row ${i}` });
    }],
    [2, async (client, i) => {
      const statement = `SELECT v FROM t WHERE id = ${from === "my" ? "?" : "$1"}`;
      const rows = await content(client, "query", { from, statement, params: [i] });
      assert.deepEqual(rows, [{ v: `row ${i}` }]);
    }],
    [2, async (client, i) => {
      const row = await content(client, "read", { from: `${from}_protected`, path: `people/${i}` });
      assert.deepEqual(row, person(i));
    }],
    [1, async (client, i) => {
      const statement = "SELECT * FROM people WHERE id = $1";
      const args = { from: `${from}_protected`, statement, params: [i] };
      assert.deepEqual(await content(client, "query", args), [person(i)]);
    }],
    [1, (client, i) =>
      addToken(client, "write", from, (token) => ({
        from: i % 2 ? from : `${from}_protected`,
        path: "ledger",
        content: { token },
      }))],
  ]),
  [1, (client) =>
    addToken(client, "edit", "scratch", (token, number) => ({
      path: `log${Math.floor(number / LINES_IN_A_LOG)}.txt`,
      append: `${token}\n`,
    }))],
  // All clients edit this one file. Had an edit been lost, the next would not find its `old`.
  [1, async (client) => {
    const [old, next] = [client.counter, ++client.counter].map((n) => `c${client.number}=${n};`);
    const args = { from: "scratch", path: "counters.txt", old, new: next };
    const first = await client.once("edit", args);
    if (first) return assert.equal(first.status, "updated", JSON.stringify(first));
    await client.call("edit", args);
    const text = await content(client, "read", { from: "scratch", path: "counters.txt" });
    assert.ok(text.includes(next), `${next} is not in ${text}`);
  }],
  [1, async (client, i) => {
    const where = { from: "scratch", path: `${client.number}` };
    await client.call("write", { ...where, content: `${i}`, overwrite: true });
    assert.equal(await content(client, "read", where), `${i}`);
  }],
];

export const MIX = KINDS.flatMap(([weight, kind]) => Array(weight).fill(kind));

/** Looks at what is stored, without Bridge. Gives the numbers of changes of each fate. */
export async function checkBooks(books, clients, { project, postgres, mariadb }) {
  const statement = "SELECT token FROM ledger";
  using lite = new DatabaseSync(project.path("a.db"));
  const tokens = (rows) => rows.map(({ token }) => token);
  const stored = {
    scratch: globSync("scratch/log*.txt", { cwd: project.dir })
      .flatMap((name) => project.text(name).split("\n").slice(0, -1)),
    pg: tokens(await postgres.sql(statement)),
    my: tokens(await mariadb.sql(statement)),
    lite: tokens(lite.prepare(statement).all()),
  };
  const fates = { acknowledged: 0, "unanswered, made": 0, "unanswered, not made": 0 };
  for (const [from, book] of Object.entries(books)) {
    const found = new Set(stored[from]);
    assert.ok(found.size > 0, `${from} has no change`);
    assert.equal(found.size, stored[from].length, `A change of ${from} was made twice`);
    assert.deepEqual(stored[from].filter((token) => !book.has(token)), [], from);
    for (const [token, acknowledged] of book) {
      assert.ok(found.has(token) || !acknowledged, `${from} has lost ${token}`);
      fates[acknowledged ? "acknowledged" : `unanswered, ${found.has(token) ? "" : "not "}made`]++;
    }
  }
  const counters = clients.map(({ number, counter }) => `c${number}=${counter};\n`).join("");
  assert.equal(project.text("scratch/counters.txt"), counters);
  return fates;
}
