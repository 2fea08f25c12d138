// Implements the commands that edit the config or install something.

import { createConfig, editProvider } from "../config/edit.ts";
import { loadConfig } from "../config/load.ts";
import { checkUnexpanded, openProject } from "../config/project.ts";
import { errorsOf, type Snapshot, takeSnapshot } from "../config/snapshot.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import { compile, install } from "../install/install.ts";
import { listPinned, staleWarning } from "../install/pinned_commands.ts";
import { createPluginStore } from "../install/plugins/store.ts";
import { uninstall } from "../install/uninstall.ts";
import type { Installation } from "../sandbox/locations.ts";
import { type ConnectArguments, planConnection } from "./connect.ts";
import type { Style } from "./output.ts";
import type { Invocation } from "./parse.ts";
import { showProgress } from "./progress.ts";

interface Manager {
  /** Path of the config file. */
  path: string;
  types: ProviderDefinition[];
  style: Style;
  installation?: Installation;
  /** Tests the provider's connection in the sandbox, and returns the exit code. */
  verify(snapshot: Snapshot): Promise<number>;
}

async function connect(
  args: ConnectArguments,
  { path, types, verify, installation }: Manager,
): Promise<object | number> {
  const { entry, result } = planConnection(args, types);
  const saved = loadConfig(path);
  const config = {
    ...saved,
    providers: new Map(saved.providers).set(args.as, entry),
    locate: () => "",
  };
  try {
    checkUnexpanded(config, args.as, types);
  } catch (error) {
    // The invalid value came from a flag, not from the config file.
    if (!(error instanceof BridgeError && error.code === "config_parse_error")) throw error;
    throw invalidValue(error.message, error.suggestion);
  }
  const plugins = createPluginStore({ installation });
  const snapshot = await takeSnapshot(openProject(config, types, { plugins }), [args.as]);
  const code = args.verify && await verify({ ...snapshot, names: [args.as] });
  if (code) return code;
  await editProvider(path, args.as, entry);
  const old = saved.providers.get(args.as);
  const dropped = Object.keys(isObject(old) ? old : {}).filter((key) => !(key in entry));
  const [failure] = errorsOf(snapshot);
  const warnings = [
    result.warning,
    failure?.reason === "not_found" && `${failure.message}.`,
    dropped.length && `Replacing the provider removed these keys: ${dropped.join(", ")}.`,
    await staleWarning(path, types, installation),
  ];
  return { ...result, warning: warnings.filter(Boolean).join(" ") || undefined };
}

export async function manage(
  { command, args }: Invocation,
  manager: Manager,
): Promise<object | number> {
  const { path, types, style, installation } = manager;
  if (command === "init") return await createConfig(path);
  if (command === "connect") return await connect(args as unknown as ConnectArguments, manager);
  if (command === "remove") {
    await editProvider(path, String(args.name));
    const warning = await staleWarning(path, types, installation);
    return { status: "removed", name: args.name, warning };
  }
  if (args.list) {
    const stray = Object.keys(args).find((name) => name !== "list" && name !== "root");
    if (stray) throw new BridgeError("argument_conflict", `--list cannot be used with --${stray}`);
    return await listPinned(args.root as string | undefined, types, installation);
  }
  using _ = showProgress(() => command, style);
  if (command === "uninstall") return await uninstall(path, args, types);
  return await (command === "install" ? install : compile)(path, args, types, installation);
}
