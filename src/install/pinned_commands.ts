// Finds the pinned commands in an install root, and reports which are stale.

import { basename, join } from "node:path";
import { type Config, loadConfig } from "../config/load.ts";
import { shellCommand } from "../contract/actions.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { publicError } from "../contract/failure.ts";
import { VERSION } from "../contract/version.ts";
import { namesIn, realPathIfExists } from "../runtime/disk/paths.ts";
import { type Installation, installRoot, storeOf } from "../sandbox/locations.ts";
import { type ClientFile, entryDigest, type Pin, pinnedProject } from "../sandbox/pin.ts";
import { projectClientFiles } from "./client_files.ts";
import { hasEntry } from "./clients.ts";
import { commandPath, type PinFile, pinFileOf } from "./command.ts";
import { editedPlugins } from "./plugins/pinned_copies.ts";

// The only release whose pins have no version.
const FIRST_VERSION = "0.1.0";

export interface PinnedCommand extends PinFile {
  path: string;
}

/** Releases up to 0.2.0 wrote no `pin.json`, so the pin is taken from their entry module. */
function legacyPinFile(module: string): PinFile | undefined {
  const entry =
    /^import \{ pinned \} from "\.\/([\w-]+)\/pinned\.js";\nawait pinned\((\{.*\}), async/s;
  const [, code, pin] = entry.exec(Deno.readTextFileSync(module)) ?? [];
  return code && pin ? { pin: JSON.parse(pin), code } : undefined;
}

export function findPinned(root: string, name: string): PinnedCommand | undefined {
  const [path, folder] = [commandPath(root, name), join(storeOf(root), name)];
  const modules = namesIn(folder).filter((file) => file.endsWith(".mjs"));
  if (!modules.length || !realPathIfExists(path)) return undefined;
  const script = Deno.readTextFileSync(path);
  const current = modules.find((file) => script.includes(file));
  if (!current) return undefined;
  const module = join(folder, current);
  const found: PinFile | undefined = realPathIfExists(pinFileOf(module))
    ? JSON.parse(Deno.readTextFileSync(pinFileOf(module)))
    : legacyPinFile(module);
  return found && { ...found, path };
}

export function allPinned(root: string): PinnedCommand[] {
  return namesIn(storeOf(root)).flatMap((name) => findPinned(root, name) ?? []);
}

export function isPinnedTo({ pin }: PinnedCommand, config: string): boolean {
  return pin.config === config || realPathIfExists(pin.config) === (realPathIfExists(config) ?? "");
}

/** Finds the client files next to `config` that run the command, whether or not it lists them. */
export function clientsBeside(config: string, name: string, command: string): ClientFile[] {
  return projectClientFiles(config).filter((file) => hasEntry(file, name, command));
}

/**
 * Whether the command belongs to this project. It also does if the project was moved: the pinned
 * config is gone, and this one has one of its providers or a client file that starts the command.
 */
export async function belongsTo(
  command: PinnedCommand,
  config: Config,
  types: ProviderDefinition[],
): Promise<boolean> {
  const { pin, path } = command;
  if (isPinnedTo(command, config.file!)) return true;
  if (realPathIfExists(pin.config)) return false;
  for (const { name, entry, plugin } of pin.providers) {
    if (entry === await entryDigest(config, name, types, plugin)) return true;
  }
  return clientsBeside(config.file!, pin.name, path).length > 0;
}

async function changesSince(pin: Pin, types: ProviderDefinition[]): Promise<string[]> {
  if (!realPathIfExists(pin.config)) return ["Its config file no longer exists."];
  const config = loadConfig(pin.config);
  const project = pinnedProject(pin, config, types);
  const removed = pin.providers.filter(({ name }) => !config.providers.has(name))
    .map(({ name }) => `Provider "${name}" was removed, but its permissions are still granted.`);
  // Digests from the first release cannot be compared with current ones.
  const names = project.names.filter((name) =>
    pin.version || !pin.providers.some((one) => one.name === name)
  );
  const refusals = await Promise.all(
    names.map((name) =>
      Promise.try(project.bind, name).then(() => [], (error) =>
        // Other failures, such as an unset variable, do not mean that the pin is stale.
        Object(error).code === "sandbox_denied" ? [`${error.message}.`] : [])
    ),
  );
  const raised = project.maxBytes === config.maxBytes
    ? []
    : [`It is still limited to a max_bytes of ${project.maxBytes}.`];
  const audited = pin.audit && !config.auditPath
    ? [`It still records calls in ${pin.audit.folder}.`]
    : [];
  return [
    ...new Set([
      ...refusals.flat(),
      ...editedPlugins(pin, config),
      ...removed,
      ...raised,
      ...audited,
    ]),
  ];
}

/** Lists why a command is stale. `running` has the code that a reinstall would use. */
async function staleReasons(
  { pin, code }: PinnedCommand,
  types: ProviderDefinition[],
  running?: Installation,
): Promise<string[]> {
  const isOther = pin.version !== VERSION || (running && basename(running.code) !== code);
  return [
    ...await changesSince(pin, types).catch((error) => [`${publicError(error).message}.`]),
    ...isOther ? ["It runs a different version of Bridge."] : [],
  ];
}

export async function listPinned(
  root: string | undefined,
  types: ProviderDefinition[],
  running?: Installation,
): Promise<object> {
  const commands = allPinned(installRoot(root)).map(async (command) => {
    const { name, config, version = FIRST_VERSION } = command.pin;
    const stale = await staleReasons(command, types, running);
    return { name, path: command.path, config, version, stale };
  });
  return { commands: await Promise.all(commands) };
}

/**
 * Returns a warning about the config's stale commands in the default install root. Errors are
 * ignored, because this check must not fail the calling command.
 */
export async function staleWarning(
  config: string,
  types: ProviderDefinition[],
  running?: Installation,
): Promise<string | undefined> {
  try {
    const warnings: string[] = [];
    for (const command of allPinned(installRoot())) {
      if (!isPinnedTo(command, config)) continue;
      const reasons = (await staleReasons(command, types, running)).join(" ");
      const { name, renew } = command.pin;
      const reinstall = shellCommand("bridge", ...renew);
      if (reasons) warnings.push(`${name} is stale. ${reasons} Reinstall it with: ${reinstall}`);
    }
    return warnings.join("\n") || undefined;
  } catch {
    return undefined;
  }
}
