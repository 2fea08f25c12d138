// A read-only Redis plug-in. Copy this folder into your project, and add to bridge.yaml:
//
//   sessions:
//     type: plugin
//     module: ./redis/mod.ts
//     uri: redis://localhost:6379/0
//     grant: { net: ["localhost:6379"] }
//     options: { prefix: "shop:" } # optional: only these keys, without the prefix in their paths

import { BridgeError, defineProvider, type Hit, type ProviderDefinition } from "@bridge/core";
import * as z from "zod/mini";
import { connectLazily } from "./connection.ts";
import { keyspace } from "./keyspace.ts";
import { readValue, textsOf } from "./values.ts";

function addressOf(uri: string): string {
  const url = URL.parse(uri);
  if (url?.hostname) return `${url.hostname}:${url.port || 6379}`;
  throw new BridgeError("invalid_uri", "The URI must have the form redis://host:port/database");
}

const redis: ProviderDefinition = defineProvider({
  type: "redis",
  schemes: ["redis", "rediss"],
  verbs: ["ls", "read", "search", "describe"],
  paths: ["<key>"],
  options: { prefix: z.optional(z.string("it must be a string")) },
  checkUri: addressOf,
  resolve: ({ uri, prefix = "" }) => ({
    settings: { uri, prefix },
    grant: { net: [addressOf(uri)] },
  }),
  open({ uri, prefix }, { source }) {
    const { use, close } = connectLazily(uri);
    const keys = keyspace(prefix);
    return {
      close,

      status: () =>
        use(async (client) => (await client.ping(), { message: `Connected to ${source}` })),

      ls: ({ path, skip }) =>
        use(async (client) =>
          (await keys.list(client, path, skip))
            .map(({ path, type }) => ({ name: path, path, entry_type: type }))
        ),

      read: ({ path }) =>
        use(async (client) => await readValue(client, await keys.find(client, path))),

      describe: ({ path }) =>
        use(async (client) => {
          if (path) {
            const { key, type } = await keys.find(client, path);
            const ttl = await client.ttl(key);
            return { path, type, ttl_s: ttl < 0 ? null : ttl };
          }
          const byType = Map.groupBy(await keys.list(client, ""), ({ type }) => type);
          return { keys: Object.fromEntries([...byType].map(([type, all]) => [type, all.length])) };
        }),

      search: (request) =>
        use(async (client) => {
          const hits: Omit<Hit, "from">[] = [];
          const found = (await keys.list(client, request.path, request.skip))
            .filter(({ path }) => request.includes(path));
          await request.offerNames?.(found.map(({ path }) => path));
          for (const key of found) {
            const { path, type } = key;
            for (const match of (await request.match(await textsOf(client, key, request))).flat()) {
              // Only a string is read as a file, so only its hits have lines.
              hits.push(type === "string" ? { path, ...match } : { path, snippet: match.snippet });
            }
          }
          return hits;
        }),
    };
  },
});

export default redis;
