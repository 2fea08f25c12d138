// Implements `install` and `compile`.

import { basename, dirname, join, resolve } from "node:path";
import { loadConfig } from "../config/load.ts";
import { type Snapshot, typesOf } from "../config/snapshot.ts";
import { IS_WINDOWS } from "../config/variables.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { joinNotices } from "../contract/notices.ts";
import type { Permissions } from "../contract/values.ts";
import { PROXY_VARIABLES } from "../kit/http/proxy.ts";
import { realPathIfExists } from "../runtime/disk/paths.ts";
import { lockPath, writeByHash } from "../runtime/disk/replace.ts";
import { compartmentScript } from "../sandbox/compartment_script.ts";
import { eachCompartment, loadOrCreateKey } from "../sandbox/compartments.ts";
import { denoFlags, permissionSetConfig } from "../sandbox/flags.ts";
import { importMapFlags, mapFlag, WORKER_OPTIONS } from "../sandbox/launch.ts";
import { denoCache, type Installation, installRoot, protectedPaths } from "../sandbox/locations.ts";
import { compartmentGrant } from "../sandbox/permissions.ts";
import type { Pin } from "../sandbox/pin.ts";
import { buildInto, runDeno } from "./bundle.ts";
import { variablesWarning } from "./client_entries.ts";
import { clientFile } from "./client_files.ts";
import { addToClient } from "./clients.ts";
import {
  checkName,
  type CommandChange,
  commandPath,
  type CommandPlan,
  defaultName,
  installCommand,
  installedArguments,
  pathWarning,
} from "./command.ts";
import { pinnedMap } from "./import_maps.ts";
import { absoluteConfig, makePin } from "./make_pin.ts";
import {
  belongsTo,
  clientsBeside,
  findPinned,
  isPinnedTo,
  type PinnedCommand,
} from "./pinned_commands.ts";
import { copyPlugins } from "./plugins/pinned_copies.ts";
import { removeFromClients } from "./uninstall.ts";

const LAUNCHER = "bridge";

interface PinOptions {
  name?: string;
  root?: string;
  listen?: string;
  client?: string;
  force?: boolean;
  output?: string;
  target?: string;
  dry_run?: boolean;
}

interface InstallResult extends CommandChange {
  status: "installed";
  client_config?: string;
  permissions: Permissions;
  listen?: string;
  warnings?: string[];
}

/** Generates the module that calls an entry point. `fixed` is a value, or else an expression. */
export function entryModule(
  entry: "pinned" | "launcher",
  fixed: Pin | Installation | string,
  code: string,
): string {
  const value = typeof fixed === "string" ? fixed : JSON.stringify(fixed, null, 2);
  return `import { ${entry} } from "./${code}/${entry}.js";\n` +
    `await ${entry}(${value}, async () => (await import("./${code}/page.js")).default);\n`;
}

/** Writes a compartment script for each provider, and returns a pin that may run them. */
async function withCompartments(
  pin: Pin,
  snapshot: Snapshot,
  installation: Installation,
  deno: string,
  key: string,
): Promise<Pin> {
  const start = join(installation.code, "start.mjs");
  const scripts: Record<string, string> = {};
  for (const [name, own] of eachCompartment(snapshot)) {
    const { flags, set } = denoFlags(compartmentGrant(own, pin.access.protect));
    const denoOptions = { flags: [...importMapFlags(installation, own), ...flags], set };
    const script = compartmentScript(
      deno,
      await installedArguments(installation, denoOptions, start),
      key,
      denoCache(),
    );
    scripts[name] = await writeByHash(dirname(installation.code), script, ".sh", 0o755);
  }
  return { ...pin, scripts, access: { ...pin.access, run: [...new Set(Object.values(scripts))] } };
}

/**
 * Finds the command that an install would replace. Without `force`, throws if it is pinned to
 * another config that still exists.
 */
function replacedCommand(
  root: string,
  name: string,
  config: string,
  force = false,
): PinnedCommand | undefined {
  const old = findPinned(root, name);
  if (!old || force || isPinnedTo(old, config) || !realPathIfExists(old.pin.config)) return old;
  throw new BridgeError("conflict", `${name} is pinned to another config, ${old.pin.config}`, {
    suggestion:
      "Choose another --name, or pass --force to give that command's users this project's data.",
  });
}

export async function install(
  path: string,
  options: PinOptions,
  types: ProviderDefinition[],
  running?: Installation,
): Promise<InstallResult> {
  const root = installRoot(options.root);
  const loaded = loadConfig(path);
  const config = absoluteConfig(path);
  const name = checkName(options.name ?? defaultName(loaded.name));
  if (name.toLowerCase() === LAUNCHER) {
    throw invalidValue(`--name ${name} is reserved for the bridge command`);
  }
  const command = commandPath(root, name);
  using _ = await lockPath(command);
  const old = replacedCommand(root, name, config, options.force);
  const own = old && await belongsTo(old, loaded, types) ? old.pin : undefined;
  const added = options.client === undefined ? undefined : clientFile(options.client, config);
  const known = [
    // If the project was moved, drop the client files that are no longer at their pinned paths.
    ...own?.clients?.filter(({ path }) => own.config === config || realPathIfExists(path)) ?? [],
    ...clientsBeside(config, name, command),
    ...added ? [added] : [],
  ];
  const clients = [...new Map(known.map((file) => [file.path, file])).values()];
  const identity = {
    name,
    command,
    clients,
    renew: ["install", "--config", config, "--name", name, "--root", root],
    // Protect client files too, since a client runs whatever command they name.
    protect: protectedPaths([config, ...clients.map(({ path }) => path)], running, root),
  };
  const { pin, snapshot, permissions, warnings } = await makePin(
    path,
    options.listen ?? own?.listen,
    () => identity,
    types,
    running,
  );
  const plan: CommandPlan = {
    name,
    root,
    cache: denoCache(),
    async complete(installation, deno) {
      const { code } = installation;
      const key = IS_WINDOWS ? undefined : await loadOrCreateKey(dirname(code));
      const copied = await copyPlugins(pin, snapshot, dirname(code));
      const whole = key
        ? await withCompartments(copied.pin, copied.snapshot, installation, deno, key)
        : pin;
      const entry = entryModule("pinned", whole, basename(code));
      const map = pinnedMap(code, `./${basename(code)}/`, typesOf(snapshot));
      const importMap = mapFlag(await writeByHash(dirname(code), map, ".json"));
      const { flags, set } = denoFlags(whole.access);
      return { flags: [importMap, ...flags], set, entry, pin: whole, key };
    },
  };
  const place = (): Promise<CommandChange> => installCommand(plan, running);
  const placed =
    await (added ? addToClient(added, { name, command, force: options.force }, place) : place());
  const dropped = old?.pin.clients?.filter((file) => !known.some(({ path }) => path === file.path));
  const left = old && await removeFromClients(old, dropped ?? []);
  return {
    status: "installed",
    path: command,
    client_config: added?.path,
    permissions,
    listen: pin.listen,
    warning: joinNotices(
      added ? variablesWarning(snapshot, loaded) : pathWarning(command),
      placed.warning,
      left?.warning,
    ) || undefined,
    warnings,
  };
}

export async function compile(
  path: string,
  options: PinOptions,
  types: ProviderDefinition[],
  running?: Installation,
): Promise<object> {
  const { target, dry_run } = options;
  const targetFlags = target ? ["--target", target] : [];
  let output = "";
  const { pin, permissions, warnings } = await makePin(path, options.listen, (project, config) => {
    output = resolve(options.output ?? defaultName(project));
    const name = basename(output);
    if ((target ?? Deno.build.target).includes("windows") && !output.endsWith(".exe")) {
      output += ".exe";
    }
    return {
      name,
      renew: ["compile", "--config", config, "--output", output, ...targetFlags],
      protect: protectedPaths([config, output], running),
    };
  }, types);
  // Proxy variables get a separate flag, because users' scripts match the text of the first one.
  const env = pin.access.env.filter((name) => !PROXY_VARIABLES.includes(name));
  const { flags, set } = denoFlags({ ...pin.access, env });
  flags.push(`--allow-env=${PROXY_VARIABLES}`);
  const argsIn = (folder: string): string[] => [
    "compile",
    set ? `--config=${join(folder, "deno.json")}` : "--no-config",
    "--quiet",
    "--no-check",
    "--no-lock",
    WORKER_OPTIONS,
    ...flags,
    ...targetFlags,
    "--output",
    output,
    join(folder, "main.mjs"),
  ];
  const answer = { path: output, permissions, warnings };
  if (dry_run) return { status: "dry_run", ...answer, command: ["deno", ...argsIn("<build>")] };
  const folder = await Deno.makeTempDir({ prefix: "bridge-compile-" });
  try {
    await buildInto(join(folder, "code"), running);
    await Deno.writeTextFile(join(folder, "main.mjs"), entryModule("pinned", pin, "code"));
    if (set) await Deno.writeTextFile(join(folder, "deno.json"), permissionSetConfig(set));
    await runDeno(argsIn(folder));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  return { status: "compiled", ...answer };
}

/** The permissions of `bridge`. It may run any program, since Deno could run them for it. */
export const LAUNCHER_FLAGS = [
  "--allow-read",
  "--allow-write",
  "--allow-env",
  "--allow-run",
  "--no-prompt",
];

/** Installs the `bridge` command, from the running code or else from the source. */
export async function installLauncher(
  given?: string,
  running?: Installation,
): Promise<CommandChange> {
  const root = installRoot(given);
  using _ = await lockPath(commandPath(root, LAUNCHER));
  const { path, warning } = await installCommand({
    name: LAUNCHER,
    root,
    complete: (installation) =>
      Promise.resolve({
        flags: LAUNCHER_FLAGS,
        entry: entryModule(
          "launcher",
          { ...installation, originalDeno: Deno.execPath() },
          basename(installation.code),
        ),
      }),
  }, running);
  return { path, warning: joinNotices(pathWarning(path), warning) || undefined };
}
