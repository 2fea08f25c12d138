// The soak: checked calls from 32 clients through a balancer, while servers and processes die.

import assert from "node:assert/strict";
import { heldBy } from "../heap_probe.ts";
import { sleep } from "../servers.ts";
import { checkRecords, checkUndo } from "./audit.ts";
import { checkBooks, MIX, openBooks } from "./calls.ts";
import { openDoor } from "./doors.ts";
import { faultsOf } from "./faults.ts";
import { CLIENTS, ITEMS, startStack } from "./stack.ts";

const ROUNDS = 10;
// Compiled code and buffers still settle after the warm-up.
const MAX_BYTES_A_CALL = 1000;
// Pools and idle connections come and go by a few.
const MAX_NEW_HANDLES = 16;

/** A call may fail only with `unreachable`, and only if a fault was under way during it. */
async function makeClient(number, url, state, closing) {
  const ask = await openDoor(url, number, closing);
  /** Undefined if a fault left it unanswered. */
  async function once(tool, args) {
    const start = performance.now();
    const serial = state.outcomes.push(undefined) - 1;
    const answer = await ask(tool, args, serial);
    if (answer.error?.code !== "lost") state.outcomes[serial] = answer.error?.code ?? "ok";
    state.slowestMs = Math.max(state.slowestMs, performance.now() - start);
    if (answer.error?.reason !== "unreachable") return (state.calls++, answer);
    assert.ok(start < state.calmSince, `Without a fault: ${JSON.stringify([args, answer])}`);
    state.unanswered++;
  }
  async function call(tool, args) {
    for (;; await sleep(100)) {
      const answer = await once(tool, args);
      if (answer) return answer;
    }
  }
  return { number, once, call, books: state.books, seed: number + 1, counter: 0 };
}

/** Calls until the faults are over and `end` calls have been made. */
async function runRound(stack, state, clients, faults, end) {
  let [harming, failed] = [true, false];
  async function harm() {
    for (const [name, fault] of faults) {
      await sleep(200);
      state.calmSince = Infinity;
      await fault();
      state.calmSince = performance.now();
      state.faults[name] = (state.faults[name] ?? 0) + 1;
    }
    harming = false;
  }
  async function work(client) {
    while ((harming || state.calls < end) && !failed) {
      const seed = client.seed = client.seed * 48271 % 2147483647;
      await MIX[seed % MIX.length](client, (seed >> 8) % ITEMS);
      for (const { logs } of stack.replicas) logs.length = 0;
    }
  }
  const outcomes = await Promise.allSettled(
    [harm(), ...clients.map(work)].map((one) =>
      one.catch((error) => {
        failed = true;
        throw error;
      })
    ),
  );
  for (const { reason } of outcomes) if (reason) throw reason;
}

/** Gives what the first replica holds after each round, and counts of what happened. */
export async function soak(total, { report = () => {}, undoes = false } = {}) {
  await using stack = await startStack();
  await using closing = new AsyncDisposableStack();
  const state = {
    calls: 0,
    unanswered: 0,
    slowestMs: 0,
    calmSince: 0,
    faults: {},
    books: openBooks(),
    /** By the call's number, the outcome that its client saw, if any. */
    outcomes: [],
  };
  const clients = await Promise.all(
    Array.from({ length: CLIENTS }, (_, number) => makeClient(number, stack.url, state, closing)),
  );
  const samples = [];
  for (let round = 0; round < ROUNDS; round++) {
    const end = total * (round + 1) / ROUNDS;
    await runRound(stack, state, clients, faultsOf(round, stack), end);
    // Between rounds, so that no call in flight counts, however busy the machine is.
    const [steady] = stack.replicas;
    const pids = steady.compartments().sort().join();
    samples.push({ calls: state.calls, pids, ...await heldBy(steady) });
    report(samples.at(-1));
  }
  const changes = await checkBooks(state.books, clients, stack);
  await checkRecords(state.outcomes, stack.project);
  if (undoes) await checkUndo(stack);
  const { calls, unanswered, slowestMs, faults } = state;
  return { samples, calls, unanswered, slowestMs, faults, changes };
}

/** Throws if the replica holds more and more over the second half. */
export function assertLevel(samples) {
  const half = samples.slice(ROUNDS / 2 - 1);
  assert.equal(new Set(half.map(({ pids }) => pids)).size, 1, "Its processes stay the same");
  const values = (some, key) => some.map((sample) => sample[key]);
  // A leak raises every late sample, and a busy moment only one.
  const growth = (key) =>
    Math.min(...values(half.slice(-2), key)) - Math.max(...values(half.slice(0, 2), key));
  const within = (what, value, most) =>
    assert.ok(value <= most, `${what}: ${value} is over ${most}. ${JSON.stringify(samples)}`);

  // The replica has had about half of the calls.
  const calls = growth("calls") / 2;
  within("Bytes kept for each call", growth("heap") * 1e6 / calls, MAX_BYTES_A_CALL);
  within("Handles gained", growth("handles"), MAX_NEW_HANDLES);
  // The only measure of workers and native code, and a coarse one.
  const resident = (some) => Math.max(...values(some, "rss"));
  within(
    "Resident memory, late over middle",
    resident(half.slice(3)) / resident(half.slice(0, 3)),
    1.3,
  );
}
