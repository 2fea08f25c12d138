// Alarms, which share one timer.

import assert from "node:assert/strict";
import { setAlarm } from "../../src/runtime/alarms.ts";

Deno.test("alarms ring once, in order and never early, unless they are cancelled", async () => {
  const start = performance.now();
  const rung = [];
  const ring = (ms) => () => rung.push([ms, performance.now() - start >= ms]);
  setAlarm(0.5, ring("cancelled"))();
  // Longer than the shared timer is ever set for.
  const last = new Promise((resolve) => setAlarm(1100, () => resolve(ring(1100)())));
  setAlarm(300, ring(300));
  setAlarm(2, () => (ring(2)(), cancel()));
  const cancel = setAlarm(2, ring("cancelled by another"));
  await last;
  assert.deepEqual(rung, [[2, true], [300, true], [1100, true]]);
});

Deno.test("an alarm keeps a process alive until it rings or is cancelled", async () => {
  const module = import.meta.resolve("../../src/runtime/alarms.ts");
  const code = `import { setAlarm } from "${module}";
    const cancel = setAlarm(2 ** 31 - 1, () => console.log("late"));
    setAlarm(20, () => (console.log("rung"), cancel()));`;
  const { stdout, success } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", "--no-config", code],
    signal: AbortSignal.timeout(60_000),
  }).output();
  assert.deepEqual([success, new TextDecoder().decode(stdout)], [true, "rung\n"]);
});
