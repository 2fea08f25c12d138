// Defines a provider type. The core supplies sorting, cursors, budgets, filters and deadlines.
//
//   deno run examples/custom_provider.ts

import { BridgeError, defineProvider, openBridge } from "@bridge/core";
import * as z from "zod/mini";

const zones = defineProvider({
  type: "zones",
  schemes: ["zones"],
  verbs: ["ls", "read"],
  paths: ["<region>"],
  options: { locale: z.optional(z.string()) },
  resolve: ({ locale = "en" }) => ({ settings: { locale } }),
  open({ locale }) {
    const regions = Map.groupBy(Intl.supportedValuesOf("timeZone"), (zone) => zone.split("/")[0]!);
    return {
      ls: () => [...regions.keys()].map((name) => ({ name, path: name, entry_type: "table" })),
      read({ path }) {
        const region = regions.get(path);
        if (!region) {
          throw new BridgeError("provider_error", `No region "${path}"`, { reason: "not_found" });
        }
        const rows = region.map((zone) => ({
          zone,
          now: new Date().toLocaleTimeString(locale, { timeZone: zone }),
        }));
        return { kind: "rows", rows, key: ["zone"] };
      },
    };
  },
});

await using bridge = await openBridge({
  config: {
    version: "1",
    name: "clock",
    providers: { time: { type: "zones", uri: "zones://", locale: "en-GB" } },
  },
  providers: [zones],
});
console.log(await bridge.ls({ from: "time", limit: 3 }));
console.log(await bridge.read({ from: "time", path: "Europe", where: ["zone=Europe/Lisbon"] }));
