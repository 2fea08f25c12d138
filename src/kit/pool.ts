// Lends out things that are costly to make, such as connections and threads, one caller at a time.

import { setAlarm } from "./alarms.ts";
import { createSlots } from "./slots.ts";
import { finishesWithin } from "./waiting.ts";

// Waiting this long for one that is on its way back is quicker than making another.
const RETURN_MS = 50;

export interface PoolOptions<T> {
  most: number;
  /** How long an unused one is kept; for ever by default. */
  idleMs?: number;
  create(signal: AbortSignal): T | Promise<T>;
  destroy(item: T): unknown;
}

export interface Loan<T> {
  item: T;
  /** It was idle, so it may have died unnoticed. */
  reused: boolean;
  /**
   * Ends the loan, without making the caller wait for `reset`, which tells whether the item is fit
   * to be used again. Only the first call counts.
   */
  giveBack(reset: () => Promise<boolean>): void;
}

export interface Pool<T> {
  borrow(signal: AbortSignal): Promise<Loan<T>>;
  /** Destroys what is idle now, and what is on loan when it comes back. */
  close(): Promise<void>;
}

export function createPool<T>({ most, idleMs, create, destroy }: PoolOptions<T>): Pool<T> {
  const takeSlot = createSlots(most);
  const idle: { item: T; cancelExpiry?(): void }[] = [];
  const returning = new Set<Promise<unknown>>();
  let closed = false;

  async function takeBack(item: T, reset: () => Promise<boolean>): Promise<unknown> {
    if (!await reset().catch(() => false) || closed) return await destroy(item);
    const expire = (): unknown => destroy(idle.splice(idle.indexOf(entry), 1)[0]!.item);
    const entry = {
      item,
      cancelExpiry: idleMs === undefined ? undefined : setAlarm(idleMs, expire),
    };
    idle.push(entry);
  }

  function lend(item: T, reused: boolean, freeSlot: () => void): Loan<T> {
    let held = true;
    return {
      item,
      reused,
      giveBack(reset): void {
        if (!held) return;
        held = false;
        const back = takeBack(item, reset).catch(() => {}).finally(() => {
          returning.delete(back);
          freeSlot();
        });
        returning.add(back);
      },
    };
  }

  return {
    async borrow(signal): Promise<Loan<T>> {
      if (!idle.length && returning.size) await finishesWithin(Promise.race(returning), RETURN_MS);
      const freeSlot = await takeSlot(signal);
      const kept = idle.pop();
      kept?.cancelExpiry?.();
      try {
        return lend(kept ? kept.item : await create(signal), !!kept, freeSlot);
      } catch (error) {
        freeSlot();
        throw error;
      }
    },
    async close(): Promise<void> {
      closed = true;
      for (const { cancelExpiry } of idle) cancelExpiry?.();
      const ending = idle.splice(0).map(({ item }) => destroy(item));
      await Promise.all([...returning, ...ending]);
    },
  };
}
