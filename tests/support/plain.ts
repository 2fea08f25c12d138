import { defineProvider, openBridge } from "../../mod.ts";

/** Defines a type whose providers are these plain objects, with none of the core's rules. */
function plainType(providers) {
  return defineProvider({
    type: "plain",
    schemes: ["plain"],
    verbs: ["ls", "read", "search"],
    paths: [],
    resolve: () => ({ settings: {} }),
    open: (_, { name }) => providers[name],
  });
}

/** Opens a Bridge with plain providers. `entries` adds other config entries. */
export function bridgeOf(providers, timeout, entries = {}) {
  const plain = Object.keys(providers)
    .map((name) => [name, { type: "plain", uri: "plain://u:s3cret-value@h" }]);
  return openBridge({
    config: { version: "1", name: "t", providers: { ...Object.fromEntries(plain), ...entries } },
    providers: [plainType(providers)],
    timeout,
  });
}

/** Streams rows in batches of three, and pauses after every `pauseEvery` rows. */
export async function* streamOf(rows, after = 0, pauseEvery = Infinity) {
  for (let start = after; start < rows.length; start += 3) {
    if (start - after >= pauseEvery) return yield [{ position: start }];
    yield rows.slice(start, start + 3).map((value, i) => ({ value, position: start + i + 1 }));
  }
}
