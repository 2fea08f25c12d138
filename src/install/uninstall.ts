// Implements `uninstall`.

import { resolve } from "node:path";
import { loadConfig } from "../config/load.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { messageOf } from "../contract/failure.ts";
import { joinNotices } from "../contract/notices.ts";
import { lockPath } from "../runtime/disk/replace.ts";
import { installRoot } from "../sandbox/locations.ts";
import type { ClientFile } from "../sandbox/pin.ts";
import { removeFromClient } from "./clients.ts";
import { checkName, commandPath, defaultName, removeCommand } from "./command.ts";
import {
  allPinned,
  belongsTo,
  clientsBeside,
  findPinned,
  isPinnedTo,
  type PinnedCommand,
} from "./pinned_commands.ts";

/** Removes the command's entry from client files. Warns about any that cannot be changed. */
export async function removeFromClients(
  { pin, path }: PinnedCommand,
  files: ClientFile[],
): Promise<{ clients?: string[]; warning?: string }> {
  const clients: string[] = [];
  const problems: string[] = [];
  for (const file of files) {
    try {
      if (await removeFromClient(file, pin.name, path)) clients.push(file.path);
    } catch (error) {
      problems.push(`${messageOf(error)}.`);
    }
  }
  return {
    clients: clients.length ? clients : undefined,
    warning: problems.join(" ") || undefined,
  };
}

/** Returns the name of the project's command: the default name, or else its only command. */
async function ownName(
  config: string,
  root: string,
  types: ProviderDefinition[],
): Promise<string> {
  const loaded = loadConfig(config);
  const name = defaultName(loaded.name);
  const named = findPinned(root, name);
  if (named && await belongsTo(named, loaded, types)) return name;
  const [only, second] = allPinned(root).filter((command) => isPinnedTo(command, config));
  if (only && !second) return only.pin.name;
  if (!named) return name;
  throw new BridgeError("conflict", `${name} is pinned to another config, ${named.pin.config}`, {
    suggestion: "To remove it anyway, pass --name.",
    steps: [{ argv: ["uninstall", "--name", name, "--root", root] }],
  });
}

export async function uninstall(
  config: string,
  options: { name?: string; root?: string },
  types: ProviderDefinition[],
): Promise<object> {
  const root = installRoot(options.root);
  const name = checkName(options.name ?? await ownName(config, root, types));
  using _ = await lockPath(commandPath(root, name));
  const pinned = findPinned(root, name);
  const { path, warning } = await removeCommand(root, name);
  const files = [...pinned?.pin.clients ?? [], ...clientsBeside(resolve(config), name, path)];
  const left = pinned && await removeFromClients(pinned, files);
  return {
    status: "uninstalled",
    path,
    ...left,
    warning: joinNotices(left?.warning, warning) || undefined,
  };
}
