// The provider contract, for an entry with `paths` and for one with `openapi`.

import { join } from "node:path";
import { providerContract } from "../../support/contract.ts";
import { writeFiles } from "../../support/project.ts";
import { API_TOKEN, reply, startApi } from "../../support/rest_api.ts";
import { tempDir } from "../../support/servers.ts";

const log = Array.from({ length: 900 }, (_, i) => `line ${i} of the café's log\n`).join("");
const api = startApi({
  "/v1/customers": () => Response.json([{ id: 1 }]),
  "/v1/log": () => reply(log, "text/plain"),
  "/v1/orders": () => Response.json([{ id: 7 }]),
  "/v1/admin": () => Response.json("forbidden text"),
});
const paths = ["customers", "log", "orders", "orders/{id}"];
const dir = tempDir();
writeFiles(dir, {
  "api.json": JSON.stringify({
    openapi: "3.1.0",
    paths: Object.fromEntries(paths.map((path) => [`/${path}`, { get: { summary: path } }])),
  }),
});

for (
  const [name, keys, read] of [
    ["http", { paths }, []],
    ["http with OpenAPI", { openapi: "./api.json" }, [join(dir, "api.json")]],
  ]
) {
  providerContract(name, {
    entry: api.entry(keys),
    dir,
    big: "log",
    missing: "orders/404",
    outside: {
      path_excluded: [
        "admin",
        "orders/1/items",
        "../admin",
        "orders/%2e%2e",
        `${api.origin}/v1/log`,
      ],
    },
    secrets: [API_TOKEN],
    grant: { read, net: [`127.0.0.1:${api.port}`] },
    network: {
      upstream: { port: api.port },
      via: (port) => api.entry({ ...keys, uri: `http://127.0.0.1:${port}/v1` }),
      listsOffline: true,
    },
  });
}
