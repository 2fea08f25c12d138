// Examines a local plug-in's links and its deno.json, before it is bundled.

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parse, type ParseError } from "jsonc-parser";
import { decodeSettings } from "../../content/encoding.ts";
import { BridgeError, providerError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { realPathIfExists, within } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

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
