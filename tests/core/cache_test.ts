// The server's cache of results.

import assert from "node:assert/strict";
import { createCache } from "../../src/core/cache.ts";
import { sleep } from "../support/servers.ts";

Deno.test("the cache shares a fetch, survives one cancellation, and is bounded in bytes and time", async () => {
  const cache = createCache(3000);
  const signals = [];
  const fetch = async (
    { signal },
  ) => (signals.push(signal), await sleep(5), { n: signals.length, text: "x".repeat(1000) });
  const get = (key, { signal = new AbortController().signal, seconds = 60 } = {}) =>
    cache.through({ from: "p", key, seconds, fresh: false, maxBytes: 2000 }, {
      signal,
      deadline: Infinity,
    }, fetch)
      .then(({ n }) => n, () => "cancelled");
  const cancelled = (key) => {
    const controller = new AbortController();
    queueMicrotask(() => controller.abort());
    return get(key, controller);
  };
  assert.deepEqual(await Promise.all([cancelled("a"), get("a"), get("a")]), ["cancelled", 1, 1]);
  assert.deepEqual([await get("a"), await get("b"), await get("c"), await get("a")], [1, 2, 3, 4]);
  const inFlight = get("d");
  cache.invalidate("p");
  assert.deepEqual([
    await inFlight,
    await get("d"),
    await get("e", { seconds: 0.001 }),
    await sleep(10),
    await get("e"),
  ], [5, 6, 7, undefined, 8]);
  await cancelled("f");
  assert.deepEqual([signals[0].aborted, signals.at(-1).aborted], [false, true]);
});

Deno.test("invalidation frees that provider's results immediately, and no others", async () => {
  const cache = createCache();
  const call = { signal: new AbortController().signal, deadline: Infinity };
  const keep = (from, key) =>
    cache.through(
      { from, key, seconds: 60, fresh: false, maxBytes: 5000 },
      call,
      () => Promise.resolve({ text: "x".repeat(1000) }),
    );
  await keep("other", "ls");
  const before = cache.size();
  for (let write = 0; write < 100; write++) {
    await keep("p", `ls ${write}`);
    assert.ok(cache.size() > before + 1000);
    cache.invalidate("p");
    assert.equal(cache.size(), before);
  }
});
