import assert from "node:assert/strict";
import { assertLevel, soak } from "../support/soak/run.ts";

Deno.test("20,000 calls through a balancer are right and recorded under faults, and a replica levels off", async () => {
  const { samples, unanswered } = await soak(20_000, { undoes: true });
  assert.ok(unanswered > 0, "The faults are felt");
  assertLevel(samples);
});
