// Adds a command's entry to an MCP client's config file, or removes it.

import { basename } from "node:path";
import { configError } from "../config/errors.ts";
import { inHome, IS_WINDOWS } from "../config/variables.ts";
import { utf8 } from "../content/bytes.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { JsonObject } from "../contract/values.ts";
import { canonical, isMissing, isReadOnly, within } from "../runtime/disk/paths.ts";
import { lockPath, withStagedFile } from "../runtime/disk/replace.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import type { ClientFile } from "../sandbox/pin.ts";
import { installedEntry, programOf, serverName } from "./client_entries.ts";
import { formatOf, withJsonValue } from "./client_formats.ts";
import { clientType } from "./client_types.ts";

interface ClientConfig extends ClientFile {
  /** The byte-order mark, if any. It is not included in `text`. */
  bom: string;
  text: string;
  /** The file's exact content, if it exists. */
  original?: string;
  servers: JsonObject;
}

function unusable({ client, path }: ClientFile, why: string): BridgeError {
  return configError(
    `${path} ${why}, so nothing was changed`,
    `Fix the file, or manually add the output of "serve --print-config --client ${client}".`,
  );
}

function open(file: ClientFile): ClientConfig {
  let original: string | undefined;
  try {
    original = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(
      Deno.readFileSync(file.path),
    );
  } catch (error) {
    if (error instanceof TypeError) throw unusable(file, "is not UTF-8");
    if (!isMissing(error)) throw error;
  }
  const [format, { serversKey }] = [formatOf(file.client), clientType(file.client)];
  const whole = original ?? "";
  const bom = whole.startsWith("\ufeff") ? "\ufeff" : "";
  const text = whole.trim() ? whole.slice(bom.length) : format.empty;
  const parsed = format.parse(text);
  if ("errorLine" in parsed) {
    throw unusable(file, `is not valid ${format.name} (line ${parsed.errorLine})`);
  }
  const servers = isObject(parsed.value) ? parsed.value[serversKey] ?? {} : undefined;
  if (!isObject(servers)) throw unusable(file, `has no "${serversKey}" object`);
  return { ...file, bom, text, original, servers };
}

/** Replaces the file atomically, keeping its mode and owner. */
async function store(path: string, text: string): Promise<void> {
  const info = await Deno.stat(path).catch(() => undefined);
  if (info && isReadOnly(path, info)) {
    throw new BridgeError("io_error", `${path} is read-only, so it was not changed`);
  }
  const like = info ?? { mode: 0o644 };
  await withStagedFile(path, [utf8(text)], like, (temporary) => Deno.rename(temporary, path));
}

function withEntry(config: ClientConfig, server: string, entry?: JsonObject): string {
  const { client, text } = config;
  const edited = formatOf(client).withEntry(text, [clientType(client).serversKey, server], entry);
  if (edited !== undefined) return edited;
  throw unusable(config, "does not have a table of its own for each server");
}

/** Returns the command's path from the home folder, if the client's file can refer to that. */
function pathFromHome(client: string, command: string): string | undefined {
  const home = !IS_WINDOWS && clientType(client).home && inHome();
  return home ? within(canonical(home), command) : undefined;
}

/** Returns how an entry names the command: if possible, in a way that works for every user. */
function programFor(client: string, command: string): string {
  const path = pathFromHome(client, command);
  return path ? `${clientType(client).home}/${path}` : command;
}

/** Finds the server that starts the command. Version 0.2.0 always gave it the command's name. */
function findServer(
  { client, servers }: ClientConfig,
  name: string,
  command: string,
): string | undefined {
  const programs: unknown[] = [command, programFor(client, command)];
  return [serverName(client, name), ...client === "codex" ? [] : [name]]
    .find((server) => programs.includes(programOf(servers[server]).program));
}

/** Checks whether the file has an entry that starts the command. False if it is unreadable. */
export function hasEntry(file: ClientFile, name: string, command: string): boolean {
  return !!orUndefined(() => findServer(open(file), name, command));
}

interface NewEntry {
  name: string;
  command: string;
  force?: boolean;
}

/**
 * Finds an entry that starts this command from someone else's home folder, and makes it use the
 * client's variable for the home folder. Returns undefined if there is no such entry.
 */
function withTeammateEntryShared(
  { client, text, servers }: ClientConfig,
  { name, command }: NewEntry,
): string | undefined {
  const fromHome = pathFromHome(client, command);
  // A path such as bin/bridge-shop would also match the end of the path in any other install root.
  if (!fromHome || fromHome.startsWith("bin/")) return undefined;
  for (const server of [serverName(client, name), name]) {
    const { program, keys } = programOf(servers[server]);
    if (!String(program).startsWith("/") || !String(program).endsWith(`/${fromHome}`)) continue;
    const path = [clientType(client).serversKey, server, ...keys];
    return withJsonValue(text, path, programFor(client, command));
  }
}

function withNewEntry(config: ClientConfig, { name, command, force }: NewEntry): string {
  const { client, path, servers } = config;
  const server = serverName(client, name);
  if (force || !Object.hasOwn(servers, server)) {
    return withEntry(config, server, installedEntry(client, programFor(client, command)));
  }
  const { program } = programOf(servers[server]);
  if (typeof program === "string" && basename(program) === basename(command)) {
    throw new BridgeError("conflict", `${path} already starts ${name} from ${program}`, {
      suggestion:
        "Pass --force to replace that entry. A team can share a project's file only if everyone " +
        "has the same install root in their home folder, such as the default ~/.deno, and not on " +
        "Windows. Otherwise, keep the file out of version control.",
    });
  }
  throw new BridgeError("conflict", `${path} already has another server named ${server}`, {
    suggestion: "Choose another --name, or pass --force to replace it.",
  });
}

/**
 * Adds the command's entry, and then runs `install`. If that fails, the file is restored. An entry
 * that already starts the command may have been customised, so it is kept.
 *
 * @throws `conflict` if another server has that name, unless `force` is set.
 */
export async function addToClient<T>(
  file: ClientFile,
  entry: NewEntry,
  install: () => Promise<T>,
): Promise<T> {
  if (hasEntry(file, entry.name, entry.command)) return await install();
  using _ = await lockPath(file.path);
  const config = open(file);
  const text = withTeammateEntryShared(config, entry) ?? withNewEntry(config, entry);
  await store(file.path, config.bom + text);
  try {
    return await install();
  } catch (error) {
    const { original } = config;
    await (original === undefined ? Deno.remove(file.path) : store(file.path, original));
    throw error;
  }
}

/** Removes the command's entry, and returns whether there was one. */
export async function removeFromClient(
  file: ClientFile,
  name: string,
  command: string,
): Promise<boolean> {
  const server = findServer(open(file), name, command);
  if (!server) return false;
  using _ = await lockPath(file.path);
  const config = open(file);
  await store(file.path, config.bom + withEntry(config, server));
  return true;
}
