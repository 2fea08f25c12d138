// Turns a target of `setup` into a provider's entry and name.

import { basename, isAbsolute, relative, resolve, sep } from "node:path";
import type { EnvFile } from "../../config/env_file.ts";
import { expandHome, inHome, optionalEnv } from "../../config/variables.ts";
import { percentDecode } from "../../contract/address.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import { redactUri } from "../../contract/secrets.ts";
import type { JsonObject } from "../../contract/values.ts";
import { realPathIfExists, within } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { planConnection } from "../connect.ts";

const VARIABLE = /^(?:([A-Za-z_]\w*)|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)\})$/;
// One letter would be a Windows drive.
const SCHEME = /^([a-z][a-z\d+.-]+):/i;
const SQLITE_HEADER = "SQLite format 3\0";

export interface TargetContext {
  types: ProviderDefinition[];
  /** The config's folder. */
  folder: string;
  /** Returns the file in which to look for variables that the environment lacks. */
  envFile(): EnvFile;
}

export interface PlannedProvider {
  /** The preferred name, which may be taken. */
  name: string;
  entry: JsonObject;
  warning?: string;
}

/** What `connect` would be given, and the text to derive a name from. */
interface Connection {
  target: string;
  type?: string;
  title: string;
}

/** Returns how messages refer to a target. A connection string may contain a password. */
export function labelOf(target: string, index: number): string {
  if (/^[a-z+]+:\/\/[^\s;]*$/i.test(target)) return redactUri(target);
  return /[=@;]|^$/.test(target) ? `target ${index + 1}` : target;
}

function localPath(folder: string, typed: string): string {
  return resolve(folder, expandHome(typed, inHome));
}

/** Never throws, because the text may be a connection string that is too long for a path. */
function exists(path: string): boolean {
  return !!orUndefined(() => realPathIfExists(path));
}

function isSqliteFile(path: string): boolean {
  using file = Deno.openSync(path);
  const head = new Uint8Array(SQLITE_HEADER.length);
  // SQLite writes no header until the first table is created.
  if (file.readSync(head) === null) return /\.(db|sqlite3?)$/i.test(path);
  return new TextDecoder().decode(head) === SQLITE_HEADER;
}

function typeOfPath(path: string): { type: string; scheme: string } {
  const info = Deno.statSync(path);
  if (info.isDirectory) {
    return exists(resolve(path, ".obsidian"))
      ? { type: "obsidian", scheme: "obsidian" }
      : { type: "filesystem", scheme: "file" };
  }
  if (info.isFile && isSqliteFile(path)) return { type: "sqlite", scheme: "sqlite" };
  throw new BridgeError("invalid_connect_target", "It is a file, but not a SQLite database", {
    suggestion: "To share documents, pass the folder that contains them.",
  });
}

/** Recognizes a URI or a connection string. Returns undefined if no type, or several, accept it. */
function typeOfUri(text: string, types: ProviderDefinition[]): string | undefined {
  const [first, second] = types.filter(({ toUri }) => toUri?.(text) !== undefined);
  if (first) return second ? undefined : first.type;
  const scheme = SCHEME.exec(text)?.[1]?.toLowerCase() ?? "";
  return types.find(({ schemes }) => schemes.includes(scheme))?.type;
}

function fromPath(typed: string, path: string, folder: string): Connection {
  const { type, scheme } = typeOfPath(path);
  const inner = within(folder, path);
  const outer = isAbsolute(typed) || typed.startsWith("~") ? path : relative(folder, path);
  const written = inner === undefined ? outer.replaceAll(sep, "/") : inner ? `./${inner}` : ".";
  // In a URI, these would be a variable, an option, or space to trim.
  const escaped = /\$\{|\?|\s$/.test(written)
    ? written.replace(/[%$?]|\s$/g, encodeURIComponent)
    : written;
  return { target: `${scheme}://${escaped}`, type, title: basename(path) };
}

function fromVariable(name: string, value: string, { types, folder }: TargetContext): Connection {
  const title = name.replace(/(?<=.)_(URL|URI|DSN|PATH|DIR|CONNECTION_STRING)$/i, "");
  const type = typeOfUri(value.trim(), types);
  if (type) return { target: name, type, title };
  const path = localPath(folder, value);
  if (exists(path)) {
    const { type, scheme } = typeOfPath(path);
    return { target: `${scheme}://\${${name}}`, type, title };
  }
  // Do not show the value, which could be any secret.
  throw new BridgeError(
    "invalid_uri",
    "Its value is neither a supported URI nor an existing path",
    {
      suggestion:
        `If it is a connection string, use: bridge connect ${name} --type <type> --as <name>`,
    },
  );
}

function fromUri(target: string, { types, folder }: TargetContext): Connection {
  const type = typeOfUri(target, types);
  const uri = types.find((it) => it.type === type)?.toUri?.(target) ?? target;
  const path = redactUri(uri).replace(/^[^:]*:\/*|[?#].*/g, "");
  const last = basename(path.startsWith(".") ? resolve(folder, path) : path);
  // An address, a variable or a setting would make a poor name, and may contain a secret.
  const title = /[:@$=]/.test(last) ? "" : percentDecode(last) ?? last;
  return { target, type, title };
}

function classify(target: string, context: TargetContext): Connection {
  const path = localPath(".", target);
  const isPath = !!target && exists(path);
  const variable = VARIABLE.exec(target)?.slice(1).find(Boolean);
  const value = variable &&
    (optionalEnv(variable) ?? (isPath ? undefined : context.envFile().variables.get(variable)));
  if (isPath && value) {
    throw new BridgeError("invalid_connect_target", "It names both a path and a variable", {
      suggestion: `Write ./${target} for the path, or '$${target}' in quotes for the variable.`,
    });
  }
  if (isPath) return fromPath(target, path, context.folder);
  if (value) return fromVariable(variable, value, context);
  if (variable && /^\$|^[^a-z]+$/.test(target)) {
    throw new BridgeError(
      "env_var_not_set",
      `The variable is not set in the environment, or in ${context.envFile().path}`,
    );
  }
  if (!target || SCHEME.test(target) || /[=@;]/.test(target)) return fromUri(target, context);
  realPathIfExists(path); // Throws the real cause, such as a missing permission.
  throw notFound(`${path} does not exist`);
}

function nameFrom(title: string): string {
  return title.normalize().toLowerCase().replace(/\.(db|sqlite3?)$/, "")
    .replace(/[^\p{L}\p{N}_.-]+/gu, "-").replace(/^[_.-]+|-$/g, "");
}

export function planTarget(given: string, context: TargetContext): PlannedProvider {
  const { target, type, title } = classify(given, context);
  const { entry, result } = planConnection({ target, type, as: "target" }, context.types);
  const warning = result.warning as string | undefined;
  return { name: nameFrom(title) || String(entry.type), entry, warning };
}
