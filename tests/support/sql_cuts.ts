// If a database server dies between any two messages, no call may hang or return a wrong result.

import assert from "node:assert/strict";
import { MAYBE_APPLIED } from "../../src/kit/changes.ts";
import { startProxy } from "./proxy.ts";
import { kindOf } from "./scope_contract.ts";

const from = "db";
// More rows than fit in one reply.
const ROWS = Array.from({ length: 300 }, (_, i) => `(${100 + i}, 'row ${100 + i}')`);
const SCHEMA = `CREATE TABLE t (id integer PRIMARY KEY, v text); INSERT INTO t VALUES ${ROWS};
  CREATE TABLE ledger (id integer PRIMARY KEY)`;

/** Returns the offsets where messages end, except inside runs of equal length, which are rows. */
function cutsIn(bytes, lengthAt) {
  const messages = [];
  for (let end = 0; end < bytes.length;) {
    const length = lengthAt(bytes, end);
    messages.push({ length, end: end += length });
  }
  return messages
    .filter(({ length }, i) => [-1, 1, 2].some((step) => messages[i + step]?.length !== length))
    .map(({ end }) => end);
}

/**
 * `projectVia(sql, port)` returns a project whose provider `db` has full access to `upstream`
 * through the port. `lengthAt(bytes, offset)` returns the length of the server's message there.
 */
export function sqlCutContract(name, { upstream, projectVia, sql, lengthAt, placeholder }) {
  /** Yields the outcome of `call` for each offset at which its connection can be cut. */
  async function* outcomes(call) {
    await using proxy = await startProxy(upstream);
    const project = await projectVia(SCHEMA, proxy.port);
    await using bridge = await project.open();
    // The first call also logs in, and fills the caches that later calls use.
    const logIn = await proxy.record(() => call(bridge));
    let expected;
    const usual = await proxy.record(async () => expected = await call(bridge));
    for (const [bytes, isNew] of [[logIn, true], [usual, false]]) {
      let breaks = 0;
      for (const offset of cutsIn(bytes, lengthAt)) {
        await using fresh = isNew ? await project.open() : undefined;
        if (!isNew) await call(bridge);
        proxy.breakAt("cut", offset);
        const outcome = await call(fresh ?? bridge).catch((error) => error);
        breaks += proxy.heal();
        const where = `cut at ${offset}${isNew ? " of a new connection" : ""}`;
        if (outcome instanceof Error) {
          assert.equal(kindOf(outcome), "provider_error/unreachable", `${where}: ${outcome.stack}`);
        }
        yield { bridge, outcome, expected, where };
      }
      assert.ok(breaks > 3, `Only ${breaks} connections were cut`);
    }
  }

  const reads = {
    "a query": ["query", { statement: `SELECT v FROM t WHERE id = ${placeholder}`, params: [148] }],
    "a row": ["read", { path: "t/148" }],
    "a long page": ["read", { path: "t", limit: 1000 }],
    "a search": ["search", { text: "row 148" }],
  };
  for (const [what, [verb, args]] of Object.entries(reads)) {
    Deno.test(`${name}: ${what} is complete or unreachable, wherever the server dies`, async () => {
      const call = (bridge, more) => bridge[verb]({ from, ...args, ...more });
      // An interrupted search may end its page early, and continue from its cursor.
      const whole = async (bridge, { data, hits, skipped = [], next_cursor: cursor }) =>
        [
          data ?? hits,
          skipped,
          cursor ? await whole(bridge, await call(bridge, { cursor })) : [],
        ].flat();
      for await (const { bridge, outcome, expected, where } of outcomes(call)) {
        if (outcome instanceof Error) continue;
        assert.deepEqual(await whole(bridge, outcome), await whole(bridge, expected), where);
      }
    });
  }

  Deno.test(`${name}: a write reports its true outcome, wherever the server dies`, async () => {
    let id = 1000;
    const write = (bridge) => bridge.write({ from, path: "ledger", content: { id: ++id } });
    for await (const { outcome, where } of outcomes(write)) {
      if (outcome.suggestion === MAYBE_APPLIED) continue;
      const stored = await sql(`SELECT id FROM ledger WHERE id = ${id}`);
      assert.equal(stored.length, outcome instanceof Error ? 0 : 1, where);
    }
  });
}
