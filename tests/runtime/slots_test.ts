// The semaphore.

import assert from "node:assert/strict";
import { setImmediate as settle } from "node:timers/promises";
import { createSlots } from "../../src/runtime/slots.ts";

/** `entered` returns the names that got a slot, and `free` has their release functions. */
function slotsOf(count) {
  const [take, entered, free] = [createSlots(count), [], {}];
  async function ask(name, signal = new AbortController().signal) {
    free[name] = await take(signal);
    entered.push(name);
  }
  return { ask, free, entered: () => settle().then(() => entered.join("")) };
}

Deno.test("waiters enter in FIFO order, one per freed slot", async () => {
  const { ask, free, entered } = slotsOf(2);
  for (const name of "abcd") ask(name);
  assert.equal(await entered(), "ab");
  free.b();
  ask("e");
  assert.equal(await entered(), "abc");
  free.a();
  free.c();
  assert.equal(await entered(), "abcde");
});

Deno.test("a slot that is freed twice lets in one waiter", async () => {
  const { ask, free, entered } = slotsOf(1);
  await ask("a");
  for (const name of "bc") ask(name);
  free.a();
  free.a();
  assert.equal(await entered(), "ab");
});

Deno.test("an aborted waiter gets the reason, and its turn goes to the next", async () => {
  const { ask, free, entered } = slotsOf(1);
  const controller = new AbortController();
  await ask("a");
  const aborted = ask("b", controller.signal);
  ask("c");
  controller.abort(new Error("gave up"));
  await assert.rejects(aborted, /gave up/);
  assert.equal(await entered(), "a");
  free.a();
  assert.equal(await entered(), "ac");
});

Deno.test("a caller that has already aborted takes no slot", async () => {
  const { ask, entered } = slotsOf(1);
  await assert.rejects(ask("a", AbortSignal.abort()), { name: "AbortError" });
  ask("b");
  assert.equal(await entered(), "b");
});
