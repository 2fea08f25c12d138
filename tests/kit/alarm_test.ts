// Alarms, of which a process's first few are made in another way than the rest.

import assert from "node:assert/strict";
import { setAlarm } from "../../src/kit/alarms.ts";

Deno.test("an alarm rings once unless it is cancelled, however many came before", async () => {
  const rung = [];
  for (let i = 0; i < 6; i++) {
    setAlarm(0.5, () => rung.push("cancelled"))();
    await new Promise((resolve) => setAlarm(2, () => resolve(rung.push(i))));
  }
  assert.deepEqual(rung, [0, 1, 2, 3, 4, 5]);
});

Deno.test("an alarm keeps a process alive until it rings or is cancelled", async () => {
  const module = import.meta.resolve("../../src/kit/alarms.ts");
  const code = `import { setAlarm } from "${module}";
    const cancel = setAlarm(2 ** 31 - 1, () => console.log("late"));
    setAlarm(20, () => (console.log("rung"), cancel()));`;
  const { stdout, success } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", "--no-config", code],
    signal: AbortSignal.timeout(60_000),
  }).output();
  assert.deepEqual([success, new TextDecoder().decode(stdout)], [true, "rung\n"]);
});
