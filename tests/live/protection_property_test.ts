// Two databases that differ only in excluded and hidden values give identical answers.

import assert from "node:assert/strict";
import { currentEngines, mysqlEngine, postgresEngine } from "../support/protection/engines.ts";
import { PARTS } from "../support/protection/schemas.ts";
import { checkTwins } from "../support/protection/twins.ts";

const SEEDS = Number(Deno.env.get("BRIDGE_TEST_SEEDS") ?? 2);

const engines = (await Promise.all([
  currentEngines(),
  postgresEngine({ isOld: true }),
  mysqlEngine("mysql", { isOld: true }),
])).flat();

for (const engine of engines) {
  Deno.test(`${engine.title}: twins give identical answers`, async () => {
    const outcomes = await checkTwins(engine, { seed: 0, parts: Object.keys(PARTS) });
    // Refusing every call would also give identical answers.
    for (const verb of ["ls", "read", "search", "describe", "query", "write", "delete", "status"]) {
      assert.ok(outcomes[`${verb} ok`], verb);
    }
    assert.ok(outcomes["read ok"] > 80 && outcomes["write database_error"]);
    assert.equal(outcomes["read database_error"], undefined);
    for (let seed = 1; seed < (engine.isOld ? 1 : SEEDS); seed++) {
      await checkTwins(engine, { seed });
    }
  });
}
