// Knows each MCP client's config file, and adds a command's entry to it or takes it out.

import { applyEdits, modify, parse, type ParseError } from "jsonc-parser";
import { HOME_VARIABLE, optionalEnv } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { dirname, join } from "../kit/disk/path_text.ts";
import { canonical, isMissing } from "../kit/disk/paths.ts";
import { placeText } from "../kit/disk/replace.ts";
import type { ClientFile } from "../sandbox/pin.ts";
import { serversKey, stdioEntry } from "./client_entries.ts";

const IN_PROJECT = new Map([
  ["claude-code", ".mcp.json"],
  ["cursor", ".cursor/mcp.json"],
  ["vscode", ".vscode/mcp.json"],
]);

function desktopFile(): string {
  const { os } = Deno.build;
  const named = os === "darwin"
    ? undefined
    : optionalEnv(os === "windows" ? "APPDATA" : "XDG_CONFIG_HOME");
  const home = optionalEnv(HOME_VARIABLE);
  const usual = os === "darwin"
    ? "Library/Application Support"
    : os === "windows"
    ? "AppData/Roaming"
    : ".config";
  const folder = named ?? (home && join(home, usual));
  if (!folder) throw new BridgeError("env_var_not_set", `Set ${HOME_VARIABLE}`);
  return join(folder, "Claude", "claude_desktop_config.json");
}

/** `config` is Bridge's own, beside which a project's files are. */
export function clientFile(client: string, config: string): ClientFile {
  const own = IN_PROJECT.get(client);
  return { client, path: canonical(own ? join(dirname(config), own) : desktopFile()) };
}

interface Opened {
  /** With any byte-order mark apart. */
  mark: string;
  text: string;
  entry: Json | undefined;
}

function open({ client, path }: ClientFile, name: string): Opened {
  const unusable = (why: string): BridgeError =>
    new BridgeError("config_parse_error", `${path} ${why}, so nothing was changed`, {
      suggestion: `Mend it, or add by hand what "serve --print-config --client ${client}" prints.`,
    });
  let whole = "";
  try {
    whole = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(
      Deno.readFileSync(path),
    );
  } catch (error) {
    if (error instanceof TypeError) throw unusable("is not UTF-8");
    if (!isMissing(error)) throw error;
  }
  const mark = whole.startsWith("\ufeff") ? "\ufeff" : "";
  const text = whole.trim() ? whole.slice(mark.length) : "{}\n";
  const errors: ParseError[] = [];
  const top = parse(text, errors, { allowTrailingComma: true });
  const servers = isObject(top) ? top[serversKey(client)] ?? {} : undefined;
  if (errors[0]) {
    throw unusable(
      `is not valid JSON (line ${text.slice(0, errors[0].offset).split("\n").length})`,
    );
  }
  if (!isObject(servers)) throw unusable(`has no object as its "${serversKey(client)}"`);
  return { mark, text, entry: Object.hasOwn(servers, name) ? servers[name] : undefined };
}

async function save(
  file: ClientFile,
  { mark, text }: Opened,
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
  await Deno.mkdir(dirname(file.path), { recursive: true });
  const mode = await Deno.stat(file.path).then(({ mode }) => mode ?? undefined, () => undefined);
  await placeText(file.path, mark + applyEdits(text, edits), mode);
}

function starts(entry: Json | undefined, command: string): entry is JsonObject {
  return isObject(entry) && entry.command === command;
}

/** Throws unless the entry can be added without losing anything. */
export function checkClient(file: ClientFile, name: string, command: string, force = false): void {
  const { entry } = open(file, name);
  if (entry === undefined || force || starts(entry, command)) return;
  throw new BridgeError("conflict", `${file.path} has another server named ${name}`, {
    suggestion: "Choose another --name, or pass --force to replace it.",
  });
}

/** An entry that starts the command already may have been adapted, and stays as it is. */
export async function addToClient(file: ClientFile, name: string, command: string): Promise<void> {
  const opened = open(file, name);
  if (starts(opened.entry, command)) return;
  await save(file, opened, name, stdioEntry(file.client, [command, "serve"]));
}

/** Tells whether there was such an entry. */
export async function removeFromClient(
  file: ClientFile,
  name: string,
  command: string,
): Promise<boolean> {
  const opened = open(file, name);
  if (!starts(opened.entry, command)) return false;
  await save(file, opened, name);
  return true;
}
