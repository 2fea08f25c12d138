import assert from "node:assert/strict";
import { CHECKOUT } from "./support/installed.ts";
import { run } from "./support/servers.ts";

Deno.test("the demo and the example scripts run as their headers say", async () => {
  const deno = (...args) => run(Deno.execPath(), args, { cwd: CHECKOUT, env: { NO_COLOR: "1" } });
  const demo = await deno("task", "demo");
  assert.match(demo, /\$ bridge read users\/42 --from database[^$]*Example Shop/);
  assert.match(demo, /\$ bridge read staff [^$]*masked:[\da-f]{16}[^$]*Hidden columns: password/);
  assert.match(demo, /\$ bridge log [^$]*demo-agent +delete +database +deleted/);
  assert.match(
    demo,
    /\$ bridge undo [^$]*undone[^$]*\$ bridge search [^$]*30 days[^$]*status: refunded/,
  );
  for (
    const [script, expected] of [["library", /within 30 days/], [
      "custom_provider",
      /Europe\/Lisbon/,
    ]]
  ) {
    const [, args] = /^\/\/ {3}deno (.*)$/m.exec(
      Deno.readTextFileSync(`${CHECKOUT}/examples/${script}.ts`),
    );
    assert.match(await deno(...args.split(" ")), expected);
  }
});
