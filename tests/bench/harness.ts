import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { CHECKOUT } from "../support/installed.ts";
import { BARE_ENV } from "../support/project.ts";
import { program, run } from "../support/servers.ts";

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median milliseconds of each piece of work. They take turns, so that drift hits all alike. */
export async function alternate(rounds, ...works) {
  const times = works.map(() => []);
  for (let round = -Math.ceil(rounds / 5); round < rounds; round++) {
    for (const [i, work] of works.entries()) {
      const start = performance.now();
      const own = await work();
      if (round >= 0) times[i].push(typeof own === "number" ? own : performance.now() - start);
    }
  }
  return times.map(median);
}

/** Work that runs a command to its end, with its output thrown away. */
export function command(path, args, { cwd, status = 0 } = {}) {
  return () => {
    const outcome = spawnSync(path, args, {
      cwd,
      env: BARE_ENV,
      stdio: ["ignore", "ignore", "pipe"],
    });
    if (outcome.status !== status) {
      throw new Error(`${path} exited with ${outcome.status}: ${outcome.stderr}`);
    }
  };
}

/** The barest MCP client on stdio, so that what is timed is the server. Resolves once it has the tool list. */
export async function startMcp(path, args) {
  const start = performance.now();
  const child = spawn(path, args, { cwd: "/", env: BARE_ENV, stdio: ["pipe", "pipe", "ignore"] });
  let [id, text, answer] = [0, "", undefined];
  child.stdout.setEncoding("utf8").on(
    "data",
    (chunk) => (text += chunk).endsWith("\n") && answer(),
  );
  const send = (message) =>
    child.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
  async function request(method, params) {
    await new Promise((resolve) => {
      [text, answer] = ["", resolve];
      send({ id: ++id, method, params });
    });
    if (!text.includes('"result"') || text.includes('"isError":true')) throw new Error(text);
    return text;
  }
  await request("initialize", {
    protocolVersion: "2025-06-18",
    capabilities: {},
    clientInfo: { name: "bench", version: "0" },
  });
  send({ method: "notifications/initialized" });
  await request("tools/list", {});
  return {
    pid: child.pid,
    startMs: performance.now() - start,
    tool: (name, args) => () => request("tools/call", { name, arguments: args }),
    [Symbol.asyncDispose]: () => new Promise((resolve) => child.on("exit", resolve).kill()),
  };
}

/** Installs Node 22 and the reference servers into dist/, and gives a way to start each. */
export async function installPeers() {
  const folder = join(CHECKOUT, "dist", "peers");
  // The package that npm's `node` would fetch in its install script.
  const node = `node-${process.platform}-${process.arch}`;
  const servers = ["filesystem", "postgres"].map((name) => `@modelcontextprotocol/server-${name}`);
  await run(program("npm"), [
    "install",
    "--ignore-scripts",
    "--prefix",
    folder,
    `${node}@22`,
    ...servers,
  ]);
  const inModules = (...parts) => join(folder, "node_modules", ...parts);
  const [filesystem, postgres] = servers.map((name) => (argument) =>
    startMcp(inModules(node, "bin/node"), [inModules(name, "dist/index.js"), argument])
  );
  const versions = [node, ...servers].map((name) =>
    `${name} ${JSON.parse(Deno.readTextFileSync(inModules(name, "package.json"))).version}`
  );
  return { filesystem, postgres, versions };
}
