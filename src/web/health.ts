// Keeps the providers' health current. Each is checked on its own, so none waits for another.

import { createSlots } from "../runtime/slots.ts";
import { type ProviderHealth, request, type Transport } from "./api.ts";

/** How long a check may take, and a search of all providers while one of them does not answer. */
const TIMEOUT_SECONDS = 5;
// Browsers open six connections to a server, and browsing needs some of them.
const MAX_CHECKS = 4;
const MIN_INTERVAL_MS = 5000;
const SLOW_MS = 1000;

export interface HealthMonitor {
  of(name: string): ProviderHealth | undefined;
  /** Checks these providers at intervals until the next call. `now` skips the current interval. */
  watch(names: string[], now?: boolean): void;
  /** Returns a short timeout for a search of all providers, if one of them is not answering. */
  searchTimeout(): Promise<number | undefined>;
}

export function createHealthMonitor(transport: Transport, changed: () => void): HealthMonitor {
  const states = new Map<string, ProviderHealth>();
  const running = new Map<string, Promise<void>>();
  const takeSlot = createSlots(MAX_CHECKS);
  let watched: string[] = [];
  let checkedAt = 0;
  let usedAt = Date.now();

  async function check(name: string): Promise<void> {
    const release = await takeSlot(new AbortController().signal);
    const route = `providers?from=${encodeURIComponent(name)}&timeout=${TIMEOUT_SECONDS}`;
    const health = await request<{ providers: Record<string, ProviderHealth> }>(transport, route)
      .then(
        ({ providers }) => providers[name]!,
        ({ message }: Error) => ({ connected: false, latency_ms: 0, message }),
      );
    release();
    running.delete(name);
    states.set(name, health);
    changed();
  }

  function checkAll(): void {
    checkedAt = Date.now();
    for (const name of watched) if (!running.has(name)) running.set(name, check(name));
  }

  // Each check reaches the back end and the audit log, so an unused page makes fewer and fewer.
  setInterval(() => {
    const interval = Math.max(MIN_INTERVAL_MS, (Date.now() - usedAt) / 2);
    if (!document.hidden && Date.now() - checkedAt >= interval) checkAll();
  }, 1000);
  for (const event of ["keydown", "pointermove", "focus"]) {
    addEventListener(event, () => usedAt = Date.now());
  }

  return {
    of: (name) => states.get(name),
    watch(names, now): void {
      const isNew = names.some((name) => !watched.includes(name));
      watched = names;
      if (now || isNew) checkAll();
    },
    async searchTimeout(): Promise<number | undefined> {
      const firstChecks = watched.map((name) => states.has(name) || running.get(name));
      const pause = new Promise((resolve) => setTimeout(resolve, SLOW_MS));
      await Promise.race([Promise.all(firstChecks), pause]);
      const isAnswering = (name: string): boolean => {
        const health = states.get(name);
        return !!health && (health.connected || health.latency_ms < SLOW_MS);
      };
      return watched.every(isAnswering) ? undefined : TIMEOUT_SECONDS;
    },
  };
}
