// The resource pool.

import assert from "node:assert/strict";
import { setImmediate as settle } from "node:timers/promises";
import { createPool } from "../../src/runtime/pool.ts";
import { until } from "../support/servers.ts";

const { signal } = new AbortController();
const fit = () => Promise.resolve(true);

/** A pool of the numbers from 1. `made` is called with each new one, and may throw. */
function numbers(maxSize, made = () => {}) {
  const destroyed = [];
  let last = 0;
  const create = () => (made(++last), last);
  return { destroyed, ...createPool({ maxSize, create, destroy: (item) => destroyed.push(item) }) };
}

Deno.test("waiting borrowers are served in FIFO order", async () => {
  const pool = numbers(1);
  const first = await pool.borrow(signal);
  const served = [];
  const waiting = [..."abc"].map(async (name) => {
    const { item, reused, giveBack } = await pool.borrow(signal);
    served.push([name, item, reused]);
    giveBack(fit);
  });
  await settle();
  assert.deepEqual([first.reused, served], [false, []]);
  first.giveBack(fit);
  await Promise.all(waiting);
  assert.deepEqual(served, [["a", 1, true], ["b", 1, true], ["c", 1, true]]);
});

Deno.test("an aborted borrower does not block the next", async () => {
  const [pool, controller] = [numbers(1), new AbortController()];
  const first = await pool.borrow(signal);
  const [aborted, next] = [pool.borrow(controller.signal), pool.borrow(signal)];
  controller.abort();
  await assert.rejects(aborted, { name: "AbortError" });
  first.giveBack(fit);
  assert.equal((await next).item, 1);
});

Deno.test("a failed create rejects its borrower and frees the slot", async () => {
  const pool = numbers(1, (item) => assert.notEqual(item, 1, "refused"));
  const [failed, next] = [pool.borrow(signal), pool.borrow(signal)];
  await assert.rejects(failed, /refused/);
  assert.equal((await next).item, 2);
});

Deno.test("an item that cannot be reset is destroyed, not reused", async () => {
  const pool = numbers(1);
  (await pool.borrow(signal)).giveBack(() => Promise.resolve(false));
  (await pool.borrow(signal)).giveBack(() => Promise.reject(new Error("broken")));
  assert.deepEqual([(await pool.borrow(signal)).item, pool.destroyed], [3, [1, 2]]);
});

Deno.test("close destroys idle items now, and borrowed items once when returned", async () => {
  const pool = numbers(2);
  const [idle, lent] = [await pool.borrow(signal), await pool.borrow(signal)];
  idle.giveBack(fit);
  await settle();
  await pool.close();
  assert.deepEqual(pool.destroyed, [1]);
  lent.giveBack(fit);
  lent.giveBack(fit);
  await settle();
  assert.deepEqual(pool.destroyed, [1, 2]);
});

/** A pool whose `create` fails while `limit.free` is zero. */
function limited(free) {
  const limit = { free, attempts: 0 };
  const create = () => {
    limit.attempts++;
    if (!limit.free) throw new Error("at the limit");
    return limit.free--;
  };
  return { limit, ...createPool({ maxSize: 8, create, destroy() {}, isAtLimit: () => true }) };
}

Deno.test("at a limit, a borrower waits for a loan to end, even past patienceMs", async () => {
  const pool = limited(1);
  const first = await pool.borrow(signal, 1);
  const second = pool.borrow(signal, 1);
  await until(() => pool.limit.attempts > 3, "the retries");
  first.giveBack(fit);
  assert.equal((await second).item, first.item);
});

Deno.test("at a limit used up by others, a borrower retries until patienceMs or abort", async () => {
  const pool = limited(0);
  await assert.rejects(pool.borrow(signal, 100), /at the limit/);
  await assert.rejects(pool.borrow(AbortSignal.timeout(20), 60_000), { name: "TimeoutError" });
  const patient = pool.borrow(signal, 60_000);
  await settle();
  pool.limit.free = 1;
  assert.equal((await patient).reused, false);
});
