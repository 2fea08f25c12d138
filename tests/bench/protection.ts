// Measures what hide and mask add to reading a page.

import { makeProject } from "../support/project.ts";
import { currentEngines, MASK_KEY } from "../support/protection/engines.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { compare } from "./report.ts";

const VALUES = Array.from(
  { length: 1000 },
  (_, i) => `(${i}, 'User ${i}', 'user${i}@example.test', ${i}.37, '2026-01-01', 'hash-${i}')`,
);
const SCHEMA =
  `CREATE TABLE page (id integer PRIMARY KEY, name text, email text, total decimal(10, 2),
  created date, password text); INSERT INTO page VALUES ${VALUES}`;

export async function protection() {
  for (const engine of await currentEngines()) {
    const plain = await engine.create("bench", SCHEMA);
    const hide = { ...plain, hide: ["page.password"] };
    const mask = { ...hide, mask: ["*.email"], mask_key: MASK_KEY };
    const project = makeProject({ providers: { plain, hide, mask } });
    const { command: pinned } = await project.pin("--name", `bench-${engine.title.toLowerCase()}`);
    await using server = await startMcp(pinned, ["serve"]);
    const overMcp = (from) => server.tool("read", { from, path: "page" });
    const onCli = (from) => command(pinned, ["read", "page", "--from", from]);
    const cases = [
      ["MCP read of 100 rows with `hide`", 1500, overMcp, "hide"],
      ["The same with `mask` too", 1500, overMcp, "mask"],
      ["CLI read of 100 rows with `hide`", 30, onCli, "hide"],
    ];
    for (const [work, rounds, read, from] of cases) {
      const times = await alternate(rounds, read(from), read("plain"));
      compare(`${work}, ${engine.title}`, "without", undefined, times);
    }
  }
}
