// Defines the plugin provider, which runs a third-party definition with the owner's grant.

import { basename, dirname, join } from "node:path";
import * as z from "zod/mini";
import {
  allowsChanges,
  defineProvider,
  type ProviderDefinition,
  type ResolveContext,
} from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { PluginSettings } from "../../contract/plugin.ts";
import type { JsonObject } from "../../contract/values.ts";
import { listSchema, optional, textOption } from "../../kit/options.ts";
import { canonicalIfPermitted, overlaps } from "../../runtime/disk/paths.ts";

const grantOption = optional(() => {
  const list = z.optional(listSchema());
  // Deno would read "AWS_*" as a wildcard.
  const areNames = (names: string[] = []): boolean => names.every((name) => /^\w+$/.test(name));
  const hasPorts = (addresses: string[] = []): boolean =>
    addresses.every((address) => /^unix:\/|:\d+$/.test(address));
  return z.strictObject({
    read: list,
    write: list,
    net: list.check(z.refine(hasPorts, "each address in net needs a port, as in localhost:6379")),
    env: list.check(z.refine(areNames, "env must list whole variable names")),
  }, "it must be a map with the keys read, write, net or env");
});

const optionsOption = optional(() => z.custom<JsonObject>(isObject, "it must be a map"));

/**
 * Throws if a writable path contains a protected one, or is inside it. Denying writes to the
 * protected path would not be enough, since Deno allows renaming the folders above it.
 */
function checkWritable(path: string, protectedPaths: string[]): void {
  const overlap = protectedPaths.find((other) => overlaps(path, other));
  if (!overlap) return;
  throw new BridgeError(
    "sandbox_denied",
    `A plug-in cannot be granted write access to ${path}, because ${overlap} must not change`,
    { suggestion: "Grant a folder that holds only the plug-in's data." },
  );
}

function canonicalPaths(paths: string[] = [], context: ResolveContext): string[] {
  return paths.map((path) => canonicalIfPermitted(context.path(path)));
}

/** Lists the files that guards keep from a built-in provider, and Deno must keep from a plug-in. */
function privateFiles(context: ResolveContext): string[] {
  const { configFile, envFile, auditFolder } = context;
  // Deno checks the path that is opened, and not where a symlink leads.
  const links = context.plugins!.privateLinks
    .map((path) => join(canonicalIfPermitted(dirname(path)), basename(path)));
  const files = [configFile, envFile, auditFolder, ...links, ...context.protectedFiles!()];
  return [...new Set(files.filter((path) => path !== undefined))];
}

export const plugin: ProviderDefinition = defineProvider({
  type: "plugin",
  isPlugin: true,
  trustedOption: "module",
  // These come from the plug-in's own definition.
  schemes: [],
  verbs: [],
  paths: [],
  options: { module: textOption, grant: grantOption, options: optionsOption },
  resolve({ uri, grant: given = {}, options = {} }, context) {
    const { allow, readOnlyPaths = [] } = context;
    const { configFolder: folder, protectedPaths } = context.plugins!;
    const grant = {
      read: canonicalPaths(given.read, context),
      write: allowsChanges(allow) ? canonicalPaths(given.write, context) : [],
      net: given.net ?? [],
      env: given.env ?? [],
    };
    const files = grant.read.length || grant.write.length ? privateFiles(context) : [];
    for (const path of grant.write) {
      checkWritable(path, [...files, ...readOnlyPaths, ...protectedPaths()]);
    }
    const concealed = files.filter((file) => grant.read.some((root) => overlaps(root, file)));
    const variables = Object.fromEntries(grant.env.flatMap((name) => {
      const value = context.env(name);
      return value ? [[name, value]] : [];
    }));
    const settings: PluginSettings = { uri, options, grant, variables, folder, concealed };
    // With these in the target, a pinned command refuses to run once another file is protected.
    return { settings, grant, target: concealed, secrets: Object.values(variables) };
  },
  open: async (settings, context) => (await import("./driver.ts")).openPlugin(settings, context),
});
