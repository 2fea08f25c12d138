// A real Redis server, and a project with the example plug-in.

import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { CHECKOUT } from "./installed.ts";
import { pluginProject, startRegistry } from "./plugins.ts";
import { freePort, listensOn, program, startProcess, tempDir, untilReady } from "./servers.ts";

export const REDIS_PASSWORD = "redis-password-51d0";

export async function startRedis(port = freePort()) {
  const server = startProcess(program("redis-server"), [
    ...["--bind", "127.0.0.1", "--port", `${port}`, "--dir", tempDir(), "--save", ""],
    ...["--requirepass", REDIS_PASSWORD],
  ]);
  await untilReady(server, listensOn(port));
  return { port, uri: `redis://:${REDIS_PASSWORD}@127.0.0.1:${port}`, stop: server.stop };
}

export const redisEntry = ({ port, uri }, prefix) => ({
  type: "plugin",
  module: "./redis/mod.ts",
  uri,
  grant: { net: [`127.0.0.1:${port}`] },
  options: { prefix },
});

/** Returns a project that has used the plug-in once. The registry of its packages is then gone. */
export async function redisProject(providers) {
  const folderOf = (name) => dirname(fileURLToPath(import.meta.resolve(name)));
  await using registry = await startRegistry([dirname(folderOf("@redis/client")), folderOf("zod")]);
  const project = pluginProject({ providers, env: registry.env });
  cpSync(join(CHECKOUT, "examples/redis"), project.path("redis"), { recursive: true });
  await project.ok("describe");
  return project;
}
