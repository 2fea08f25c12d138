// A pool of expensive resources, such as connections and threads, each used by one caller at a
// time.

import { createSlots } from "./slots.ts";
import { abortable, finishesWithin } from "./waiting.ts";

// Waiting this long for an item that is being returned is faster than creating another.
const GRACE_MS = 50;
const FIRST_RETRY_MS = 50;
const MAX_RETRY_MS = 1000;

export interface PoolOptions<T> {
  maxSize: number;
  /** How long an idle item is kept. Defaults to forever. */
  idleMs?: number;
  create(signal: AbortSignal): T | Promise<T>;
  destroy(item: T): unknown;
  /** Checks whether an error from `create` means a limit was reached, so that waiting may help. */
  isAtLimit?(error: unknown): boolean;
}

export interface Loan<T> {
  item: T;
  /** Whether the item was idle in the pool, and so may have died unnoticed. */
  reused: boolean;
  /**
   * Returns the item to the pool. `reset` runs in the background and resolves to whether the item
   * can be reused. Calls after the first are ignored.
   */
  giveBack(reset: () => Promise<boolean>): void;
}

export interface Pool<T> {
  /**
   * Borrows an item. If `create` hits a limit, retries it while waiting for an item to be returned.
   * Gives up once nothing has been on loan for `patienceMs`, since other clients must then be using
   * up the limit.
   */
  borrow(signal: AbortSignal, patienceMs?: number): Promise<Loan<T>>;
  /** Destroys idle items now, and borrowed items when they are returned. */
  close(): Promise<void>;
}

export function createPool<T>(
  { maxSize, idleMs, create, destroy, isAtLimit }: PoolOptions<T>,
): Pool<T> {
  const takeSlot = createSlots(maxSize);
  const idle: { item: T; expiry?: ReturnType<typeof setTimeout> }[] = [];
  const returning = new Set<Promise<unknown>>();
  const waiting = new Set<() => void>();
  let onLoan = 0;
  let closed = false;

  async function takeBack(item: T, reset: () => Promise<boolean>): Promise<unknown> {
    if (!await reset().catch(() => false) || closed) return await destroy(item);
    const expire = (): unknown => destroy(idle.splice(idle.indexOf(entry), 1)[0]!.item);
    const entry = { item, expiry: idleMs === undefined ? undefined : setTimeout(expire, idleMs) };
    idle.push(entry);
    waiting.values().next().value?.();
  }

  /** Waits until an item is returned for this borrower, or for about `ms`. */
  async function nextReturn(ms: number, signal: AbortSignal): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const wake = (): void => void (waiting.delete(wake), resolve());
    waiting.add(wake);
    // Jitter keeps concurrent retries from hitting the limit together again.
    await abortable(finishesWithin(promise, ms * (0.5 + Math.random())), signal).finally(wake);
  }

  async function obtain(signal: AbortSignal, patienceMs: number): Promise<[T, reused: boolean]> {
    let since = Date.now();
    for (let ms = FIRST_RETRY_MS;; ms = Math.min(ms * 2, MAX_RETRY_MS)) {
      if (!idle.length && (waiting.size || ms > FIRST_RETRY_MS)) await nextReturn(ms, signal);
      const kept = idle.pop();
      clearTimeout(kept?.expiry);
      try {
        return kept ? [kept.item, true] : [await create(signal), false];
      } catch (error) {
        if (closed || !isAtLimit?.(error)) throw error;
        if (onLoan || idle.length) since = Date.now();
        else if (Date.now() - since >= patienceMs) throw error;
      }
    }
  }

  function lend(item: T, reused: boolean, freeSlot: () => void): Loan<T> {
    let held = true;
    onLoan++;
    return {
      item,
      reused,
      giveBack(reset): void {
        if (!held) return;
        held = false;
        const back = takeBack(item, reset).catch(() => {}).finally(() => {
          returning.delete(back);
          onLoan--;
          freeSlot();
        });
        returning.add(back);
      },
    };
  }

  return {
    async borrow(signal, patienceMs = 0): Promise<Loan<T>> {
      if (!idle.length && returning.size) await finishesWithin(Promise.race(returning), GRACE_MS);
      const freeSlot = await takeSlot(signal);
      try {
        return lend(...await obtain(signal, patienceMs), freeSlot);
      } catch (error) {
        freeSlot();
        throw error;
      }
    },
    async close(): Promise<void> {
      closed = true;
      for (const { expiry } of idle) clearTimeout(expiry);
      const ending = idle.splice(0).map(({ item }) => destroy(item));
      await Promise.all([...returning, ...ending]);
    },
  };
}
