// Measures small calls, from the CLI and over MCP.

import { alternate, command, startMcp } from "./harness.ts";
import { ceiling, compare } from "./report.ts";
import {
  inProject,
  makeTable,
  peers,
  pinned,
  postgres,
  project,
  read4k,
  readText,
} from "./setup.ts";

export async function cli() {
  const args = ["read", "4k.txt", "--from", "files"];
  const empty = command(Deno.execPath(), ["run", "empty.js"], inProject);
  compare(
    "CLI read of a 4 KB file, pinned",
    "empty `deno run`",
    undefined,
    await alternate(60, command(pinned, args), empty),
  );
  compare(
    "The same, per-call sandbox",
    "empty `deno run`",
    undefined,
    await alternate(60, command(project.command, args, inProject), empty),
  );
}

export async function start() {
  const starting = (start, first) => async () => {
    await using server = await start();
    const listed = performance.now();
    if (first) await server.tool(...first)();
    return server.startMs + performance.now() - listed;
  };
  const ours = () => startMcp(pinned, ["serve"]);
  const theirs = () => peers.filesystem(project.path("data"));
  compare(
    "`serve`, pinned: start to tool list",
    "server-filesystem",
    undefined,
    await alternate(100, starting(ours), starting(theirs)),
  );
  compare(
    "The same, to the end of a first file read",
    "server-filesystem",
    undefined,
    await alternate(100, starting(ours, ["read", read4k]), starting(theirs, readText)),
  );
}

export async function mcp() {
  await makeTable("page", 1000);
  await using bridge = await startMcp(pinned, ["serve"]);
  await using files = await peers.filesystem(project.path("data"));
  await using rows = await peers.postgres(postgres.uri());
  const file = [bridge.tool("read", read4k), files.tool(...readText)];
  compare("MCP read of a 4 KB file", "server-filesystem", 1, await alternate(3000, ...file));
  const page = [
    bridge.tool("read", { from: "db", path: "page" }),
    rows.tool("query", { sql: "SELECT * FROM page ORDER BY id LIMIT 100" }),
  ];
  compare("MCP read of 100 rows", "server-postgres", 1, await alternate(2000, ...page));
  ceiling(
    "MCP call answered from the cache",
    (await alternate(500, bridge.tool("describe", { from: "db" })))[0],
    10,
    "ms",
  );
}
