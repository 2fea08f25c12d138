// Examines a local plug-in's folder: its content, its links and its deno.json.

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parse, type ParseError } from "jsonc-parser";
import { decodeSettings } from "../../content/encoding.ts";
import { fingerprint } from "../../content/hash.ts";
import { BridgeError, providerError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { namesIn, realPathIfExists, within } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

const SKIPPED = [".git", "node_modules"];
// This runs for each call, so a large file is represented by its size and time.
const MAX_READ_BYTES = 1024 * 1024;

function describe(path: string): unknown {
  const { isDirectory, isSymlink, isFile, size, mtime } = Deno.lstatSync(path);
  if (isSymlink) return ["link", Deno.readLinkSync(path)];
  if (isDirectory) {
    return namesIn(path).filter((name) => !SKIPPED.includes(name))
      .map((name) => [name, describe(join(path, name))]);
  }
  return isFile && size <= MAX_READ_BYTES ? fingerprint(Deno.readFileSync(path)) : [size, mtime];
}

/** Returns a hash that changes when any file in the folder does. */
export function sourceHash(folder: string): string {
  return fingerprint(JSON.stringify(describe(folder)));
}

/** Throws if a symlink leads out of the folder. Deno would follow it without another check. */
export function checkLinks(root: string, folder = root): void {
  for (const { name, isDirectory, isSymlink } of Deno.readDirSync(folder)) {
    const path = join(folder, name);
    if (isDirectory) checkLinks(root, path);
    const target = isSymlink && orUndefined(() => Deno.realPathSync(path));
    if (!target || within(root, target) !== undefined) continue;
    throw new BridgeError("sandbox_denied", `The link ${path} leads out of the plug-in's folder`, {
      suggestion: "Remove the link, or replace it with a copy.",
    });
  }
}

/** Returns the `imports` of the plug-in's deno.json, with absolute targets. */
export function importsOf(folder: string): Record<string, string> {
  const file = realPathIfExists(join(folder, "deno.json")) ??
    realPathIfExists(join(folder, "deno.jsonc"));
  if (!file) return {};
  const errors: ParseError[] = [];
  const text = decodeSettings(Deno.readFileSync(file));
  const options = { allowTrailingComma: true, allowEmptyContent: true };
  const imports = parse(text, errors, options)?.imports;
  if (errors.length) throw providerError(`${file} is not valid JSON`);
  const entries = Object.entries(isObject(imports) ? imports : {}).map(([name, target]) => (
    [name, URL.parse(`${target}`, pathToFileURL(file))?.href ?? `${target}`] as const
  ));
  // In a deno.json, but not in an import map, a package's entry also covers its subpaths.
  const subpaths = entries.filter(([name, target]) => /^npm:/.test(target) && !name.endsWith("/"))
    .map(([name, target]) => [`${name}/`, `${target.replace(/^npm:\/?/, "npm:/")}/`]);
  return Object.fromEntries([...subpaths, ...entries]);
}
