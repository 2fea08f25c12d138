// The long soak. An argument gives another number of calls.

import { assertLevel, soak } from "../support/soak/run.ts";

const seconds = () => Math.round(performance.now() / 1000);
const { samples, ...counts } = await soak(
  Number(Deno.args[0] ?? 1_000_000),
  {
    report: ({ calls, heap, rss, handles }) =>
      console.log(
        `${seconds()} s, ${calls} calls: heap ${heap.toFixed(1)} MB, resident ${
          Math.round(rss)
        } MB, ${handles} handles`,
      ),
  },
);
console.log(counts);
assertLevel(samples);
console.log(`Every answer was right, in ${seconds()} s.`);
