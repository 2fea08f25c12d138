// Runs a plug-in's `resolve`, and checks the access that it requests against the owner's grant.

import { resolve } from "node:path";
import { parse } from "yaml";
import {
  type Allowance,
  allowsChanges,
  type ProviderDefinition,
  type ResolveContext,
} from "../../contract/definition.ts";
import { BridgeError, unsupported } from "../../contract/errors.ts";
import type { PluginSettings } from "../../contract/plugin.ts";
import type { Grant, JsonObject } from "../../contract/values.ts";
import { canonicalIfPermitted, within } from "../../runtime/disk/paths.ts";
import {
  checkUri,
  secretValues,
  unknownKey,
  validateOptions,
  YAML_OPTIONS,
} from "../definitions.ts";

function checkOptions(definition: ProviderDefinition, options: JsonObject): object {
  const fail = (problem: string): BridgeError =>
    new BridgeError("config_parse_error", `The plug-in's options are invalid: ${problem}`);
  const unknown = unknownKey(options, Object.keys(definition.options ?? {}));
  if (unknown) throw fail(unknown.problem);
  return validateOptions(definition, options, (key, message) => fail(`"${key}": ${message}`));
}

/** Throws unless the grant covers the request. The error shows what is missing. */
function checkRequest(request: Partial<Grant>, grant: Grant): void {
  const outside = (paths: string[] = [], roots: string[]): string[] =>
    paths.filter((path) =>
      !roots.some((root) => within(root, canonicalIfPermitted(path)) !== undefined)
    );
  const hosts = grant.net.map((address) => address.toLowerCase());
  const missing = Object.entries({
    read: outside(request.read, grant.read),
    write: outside(request.write, grant.write),
    net: request.net?.filter((address) => !hosts.includes(address.toLowerCase())) ?? [],
    env: request.env?.filter((name) => !grant.env.includes(name)) ?? [],
  }).filter(([, items]) => items.length).map(([kind, items]) => [kind, [...new Set(items)]]);
  if (!missing.length) return;
  const yaml = missing.map(([kind, items]) => `${kind}: ${JSON.stringify(items)}`).join(", ");
  throw new BridgeError("sandbox_denied", `The plug-in requests more than its grant: { ${yaml} }`, {
    suggestion: `To allow this, ask the owner to add to the provider's grant: { ${yaml} }`,
    details: { grant: Object.fromEntries(missing) },
  });
}

/**
 * Returns the settings for the plug-in's `open`.
 *
 * @param addSecrets receives the plug-in's secrets, before any error that might contain them.
 */
export function resolvePlugin(
  definition: ProviderDefinition,
  { uri: given, options, grant, variables, folder }: PluginSettings,
  allow: Allowance[],
  addSecrets: (secrets: string[]) => void,
): unknown {
  addSecrets(secretValues(options, definition));
  const uri = definition.toUri?.(given) ?? given;
  checkUri(definition, uri);
  const env: string[] = [];
  const context: ResolveContext = {
    allow,
    env: (name) => (env.push(name), Object.hasOwn(variables, name) ? variables[name] : undefined),
    path(path): string {
      if (!/^~(\/|$)/.test(path)) return resolve(folder, path);
      // If HOME is not granted, the check of `env` below rejects the entry.
      return resolve(context.env("HOME") ?? "/~", `.${path.slice(1)}`);
    },
    parseYaml: (text) => parse(text, YAML_OPTIONS),
    provider(): never {
      throw unsupported("A plug-in cannot use another provider's entry");
    },
  };
  const checked = { ...checkOptions(definition, options), uri };
  let resolution: ReturnType<ProviderDefinition["resolve"]>;
  try {
    resolution = definition.resolve(checked, context);
  } finally {
    // A variable outside the grant reads as unset, which may be the cause of an error.
    checkRequest({ env }, grant);
  }
  if (!("settings" in Object(resolution))) {
    throw new TypeError("resolve must return an object with settings, and must not be async");
  }
  addSecrets(resolution.secrets?.filter((secret): secret is string => !!secret) ?? []);
  checkRequest({ ...resolution.grant, ...!allowsChanges(allow) && { write: [] } }, grant);
  return resolution.settings;
}
