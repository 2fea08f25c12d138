// The part of the provider contract about network failures.

import assert from "node:assert/strict";
import { startProxy } from "./proxy.ts";
import { kindOf } from "./scope_contract.ts";

const from = "it";

export function faultContract(name, { network, big, list = "" }, projectWith) {
  Deno.test(`${name} contract: a reset, truncated or stalled reply is never treated as complete`, async () => {
    await using proxy = await startProxy(network.upstream);
    const project = projectWith(await network.via(proxy.port));
    const calls = [
      async (bridge) => (await bridge.read({ from, path: big, limit: 5000 })).data,
      async (bridge) => (await bridge.ls({ from, path: list, fields: ["path"] })).entries,
    ];
    for (const call of network.listsOffline ? calls.slice(0, 1) : calls) {
      const before = proxy.passed();
      await using healthy = await project.open();
      const expected = await call(healthy);
      const total = proxy.passed() - before;
      const faults = [["reset", 0], ["cut", 0], ["cut", 0.3], ["reset", 0.6], ["cut", 0.9], [
        "stall",
        0,
      ], ["stall", 0.7]];
      for (const [kind, share, timeout = kind === "stall" ? 0.25 : 30] of faults) {
        await using bridge = await project.open({ timeout });
        proxy.breakAt(kind, Math.floor(total * share));
        // A retry on a new connection may succeed, but then it must return the whole result.
        const outcome = await call(bridge).catch((error) => error);
        const breaks = proxy.heal();
        const fault = `${kind} at ${share}`;
        // A timeout before the stall proves nothing, so retry with a longer one.
        if (!breaks && outcome.code === "timeout" && timeout < 30) {
          faults.push([kind, share, timeout * 2]);
          continue;
        }
        assert.ok(breaks > 0, `The ${fault} never happened`);
        if (!(outcome instanceof Error)) {
          assert.ok(share > 0 && kind !== "stall", `It answered in spite of the ${fault}`);
          assert.deepEqual(outcome, expected, fault);
          continue;
        }
        assert.equal(
          kindOf(outcome),
          kind === "stall" ? "timeout" : "provider_error/unreachable",
          `${fault}: ${outcome.stack}`,
        );
        if (kind !== "stall") {
          assert.deepEqual(await call(bridge), expected, "It must reconnect");
        }
      }
    }
  });
}
