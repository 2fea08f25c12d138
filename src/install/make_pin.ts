// Resolves a config into the pin that `install` and `compile` embed in a command.

import { basename, dirname, join, resolve } from "node:path";
import { loadConfig } from "../config/load.ts";
import { openProject } from "../config/project.ts";
import { bindingsOf, errorsOf, type Snapshot, takeSnapshot } from "../config/snapshot.ts";
import { IS_WINDOWS, userCache } from "../config/variables.ts";
import { hostPort } from "../contract/address.ts";
import { allowsChanges, type ProviderDefinition } from "../contract/definition.ts";
import { deserializeError, invalidValue } from "../contract/errors.ts";
import type { Permissions } from "../contract/values.ts";
import { VERSION } from "../contract/version.ts";
import { PROXY_VARIABLES } from "../kit/http/proxy.ts";
import type { Installation } from "../sandbox/locations.ts";
import { lookupsOf, permissionsOf, processGrantOf } from "../sandbox/permissions.ts";
import { type Pin, pinProviders } from "../sandbox/pin.ts";
import { resolveErrors } from "./plugins/inspect.ts";
import { createPluginStore } from "./plugins/store.ts";

const BRIDGE_VARIABLES = ["BRIDGE_ROBOT", "BRIDGE_TOKEN"];

function checkListen(listen: string): string {
  const [, host, port] = /^([\w-][\w.-]*|\[[\da-f:.]+\]):(\d+)$/i.exec(listen) ?? [];
  if (host && Number(port) <= 65535) return hostPort(host, Number(port));
  throw invalidValue("--listen must be <host>:<port>, such as 127.0.0.1:8080");
}

/** Returns the config's path with its folder canonicalized. The file may still be a symlink. */
export function absoluteConfig(path: string): string {
  return join(Deno.realPathSync(dirname(resolve(path))), basename(path));
}

/** A compiled binary has no `command`. */
type Identity = Pick<Pin, "name" | "command" | "renew" | "clients"> & { protect: string[] };

/** Builds a pin without writing anything. Throws if any provider fails to resolve. */
export async function makePin(
  path: string,
  listen: string | undefined,
  identify: (project: string, config: string) => Identity,
  types: ProviderDefinition[],
  installation?: Installation,
): Promise<{ pin: Pin; snapshot: Snapshot; permissions: Permissions; warnings?: string[] }> {
  listen &&= checkListen(listen);
  loadConfig(path); // Load it first, so that errors show the path as the user typed it.
  const file = absoluteConfig(path);
  const config = loadConfig(file);
  const { protect, ...identity } = identify(config.name, file);
  // A compiled binary cannot start other processes, so it refuses plug-ins.
  const plugins = identity.command ? createPluginStore({ installation, protect }) : undefined;
  const project = openProject(config, types, { plugins });
  const snapshot = await takeSnapshot(project, project.names);
  const failed = errorsOf(snapshot)[0] ?? (await resolveErrors(snapshot, installation))[0];
  if (failed) {
    throw deserializeError({
      ...failed,
      message: `Cannot pin "${failed.from}". ${failed.message}`,
    });
  }

  const { envFile, envPath } = config;
  const secrets = envFile ? [...new Set([envFile.path, envFile.real])] : [];
  const granted = {
    ...processGrantOf(snapshot),
    protect: [...protect, ...secrets, ...project.readOnlyPaths ?? []],
  };
  const mayPrompt = snapshot.providers.some(({ outline }) =>
    "value" in outline && allowsChanges(outline.value.allow)
  );
  // Needed only for the confirmation prompt, and revoked before any driver loads.
  const terminal = mayPrompt && !IS_WINDOWS ? ["/dev/tty"] : [];
  // Listed even if inside a root, so that a server can revoke the root and still watch its config.
  const configs = [...new Set([file, config.file!])];
  // Without a shell script to adjust the proxy variables, the command has to do that itself.
  const proxies = identity.command && !IS_WINDOWS ? [] : PROXY_VARIABLES;
  const access = {
    ...granted,
    read: [...granted.read, ...configs, ...secrets, ...lookupsOf(snapshot, terminal)],
    net: [...granted.net, ...listen ? [listen] : []],
    env: [...granted.env, ...BRIDGE_VARIABLES, ...proxies],
  };
  const warnings = [...new Set(bindingsOf(snapshot).flatMap((it) => it.installWarnings))];
  return {
    pin: {
      ...identity,
      version: VERSION,
      config: file,
      envFile: envFile && { written: envPath!, path: envFile.path },
      maxBytes: config.maxBytes,
      audit: project.audit && { ...project.audit, written: config.auditPath! },
      cacheHome: userCache(),
      listen,
      access,
      providers: await pinProviders(config, project, types),
    },
    snapshot,
    permissions: permissionsOf(snapshot, granted),
    warnings: warnings.length ? warnings : undefined,
  };
}
