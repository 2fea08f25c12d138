// Implements the commands that edit the config or install something.

import { editProvider, initConfig } from "../config/edit.ts";
import { loadConfig } from "../config/load.ts";
import { checkUnexpanded, openProject } from "../config/project.ts";
import { errorsOf, takeSnapshot } from "../config/snapshot.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import { joinNotices } from "../contract/notices.ts";
import { compile, install } from "../install/install.ts";
import { listPinned, staleWarning } from "../install/pinned_commands.ts";
import { createPluginStore } from "../install/plugins/store.ts";
import { uninstall } from "../install/uninstall.ts";
import { type ConnectArguments, planConnection } from "./connect.ts";
import type { Invocation } from "./parse.ts";
import type { Manager } from "./program.ts";
import { showProgress } from "./progress.ts";
import { setup } from "./setup/setup.ts";

async function connect(
  args: ConnectArguments,
  { path, types, check, installation }: Manager,
): Promise<object> {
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
  const { error } = args.verify ? await check(snapshot, { from: args.as }) : {};
  if (error) {
    throw new BridgeError("connection_verification_failed", `Nothing was saved. ${error.message}`, {
      suggestion: "Fix the URI, or omit --verify to save it without testing the connection.",
      details: { code: error.code, reason: error.reason },
    });
  }
  await editProvider(path, args.as, entry);
  const old = saved.providers.get(args.as);
  const dropped = Object.keys(isObject(old) ? old : {}).filter((key) => !(key in entry));
  const [failure] = errorsOf(snapshot);
  const warnings = [
    result.warning,
    (failure?.reason === "not_found" || failure?.code === "env_var_not_set") &&
    joinNotices(`${failure.message}.`, failure.suggestion),
    dropped.length && `Replacing the provider removed these keys: ${dropped.join(", ")}.`,
    await staleWarning(path, types, installation),
  ];
  return { ...result, warning: warnings.filter(Boolean).join(" ") || undefined };
}

export async function manage(
  { command, args }: Invocation,
  manager: Manager,
): Promise<object> {
  const { path, types, style, installation } = manager;
  using _ = showProgress(() => command, style);
  if (command === "setup") return await setup(args, manager);
  if (command === "init") return await initConfig(path);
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
  if (command === "uninstall") return await uninstall(path, args, types);
  return await (command === "install" ? install : compile)(path, args, types, installation);
}
