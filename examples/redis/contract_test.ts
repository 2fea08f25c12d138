// Runs Bridge's contract tests on the plug-in. They replace the keys that start with "contract:".
//
//   REDIS_URL=redis://localhost:6379 deno test -A

import { providerContract } from "@bridge/core/testing";
import { createClient } from "@redis/client";
import definition from "./mod.ts";

const uri = Deno.env.get("REDIS_URL");
if (!uri) throw new Error("Set REDIS_URL to a Redis server for tests");

const prefix = "contract:";
const client = await createClient({ url: uri }).connect();
await client.del(["events", "order:1", "tags"].map((key) => prefix + key));
await client.set(
  `${prefix}policy`,
  "Returns are free.\nA refund takes a week.\nAsk for a refund.\n",
);
await client.rPush(`${prefix}events`, Array.from({ length: 400 }, (_, i) => `order ${i} shipped`));
await client.hSet(`${prefix}order:1`, { status: "refunded", total: "19.90" });
await client.sAdd(`${prefix}tags`, ["refund", "gift"]);
await client.close();

providerContract({
  definition,
  uri,
  options: { prefix },
  big: "events",
  missing: "no-such-key",
  search: { text: "refund" },
});
