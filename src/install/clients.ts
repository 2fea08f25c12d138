// Adds a command's entry to an MCP client's config file, or removes it.

import { applyEdits, modify, parse, type ParseError } from "jsonc-parser";
import { configError } from "../config/errors.ts";
import { utf8 } from "../content/bytes.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { isMissing, isReadOnly } from "../runtime/disk/paths.ts";
import { lockPath, withStagedFile } from "../runtime/disk/replace.ts";
import type { ClientFile } from "../sandbox/pin.ts";
import { serversKey, stdioEntry } from "./client_entries.ts";

interface ClientConfig {
  /** The byte-order mark, if any. It is not included in `text`. */
  bom: string;
  text: string;
  /** The file's exact content, if it exists. */
  original?: string;
  entry: Json | undefined;
}

function open({ client, path }: ClientFile, name: string): ClientConfig {
  const unusable = (why: string): BridgeError =>
    configError(
      `${path} ${why}, so nothing was changed`,
      `Fix the file, or manually add the output of "serve --print-config --client ${client}".`,
    );
  let original: string | undefined;
  try {
    original = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(
      Deno.readFileSync(path),
    );
  } catch (error) {
    if (error instanceof TypeError) throw unusable("is not UTF-8");
    if (!isMissing(error)) throw error;
  }
  const whole = original ?? "";
  const bom = whole.startsWith("\ufeff") ? "\ufeff" : "";
  const text = whole.trim() ? whole.slice(bom.length) : "{}\n";
  const errors: ParseError[] = [];
  const top = parse(text, errors, { allowTrailingComma: true });
  const servers = isObject(top) ? top[serversKey(client)] ?? {} : undefined;
  if (errors[0]) {
    throw unusable(
      `is not valid JSON (line ${text.slice(0, errors[0].offset).split("\n").length})`,
    );
  }
  if (!isObject(servers)) throw unusable(`has no "${serversKey(client)}" object`);
  return { bom, text, original, entry: Object.hasOwn(servers, name) ? servers[name] : undefined };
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

async function save(
  file: ClientFile,
  { bom, text }: ClientConfig,
  name: string,
  entry?: JsonObject,
): Promise<void> {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = {
    insertSpaces: indent[0] === " ",
    tabSize: indent.length,
    eol: text.includes("\r\n") ? "\r\n" : "\n",
  };
  const edits = modify(text, [serversKey(file.client), name], entry, { formattingOptions });
  await store(file.path, bom + applyEdits(text, edits));
}

function runsCommand(entry: Json | undefined, command: string): entry is JsonObject {
  return isObject(entry) && entry.command === command;
}

/** Checks whether the file has an entry `name` that runs `command`. False if it is unreadable. */
export function hasEntry(file: ClientFile, name: string, command: string): boolean {
  try {
    return runsCommand(open(file, name).entry, command);
  } catch {
    return false;
  }
}

/**
 * Adds the command's entry, and then runs `install`. If that fails, the file is restored. An entry
 * that already starts the command may have been customised, so it is kept.
 *
 * @throws `conflict` if another server has that name, unless `force` is set.
 */
export async function addToClient(
  file: ClientFile,
  { name, command, force }: { name: string; command: string; force?: boolean },
  install: () => Promise<unknown>,
): Promise<void> {
  if (hasEntry(file, name, command)) return void await install();
  using _ = await lockPath(file.path);
  const opened = open(file, name);
  if (opened.entry !== undefined && !force) {
    throw new BridgeError("conflict", `${file.path} already has another server named ${name}`, {
      suggestion: "Choose another --name, or pass --force to replace it.",
    });
  }
  await save(file, opened, name, stdioEntry(file.client, [command, "serve"]));
  try {
    await install();
  } catch (error) {
    const { original } = opened;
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
  if (!runsCommand(open(file, name).entry, command)) return false;
  using _ = await lockPath(file.path);
  await save(file, open(file, name), name);
  return true;
}
