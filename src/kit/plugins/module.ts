// Imports a plug-in's bundle, and validates the definition that it exports.

import { pathToFileURL } from "node:url";
import * as z from "zod/mini";
import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError, providerError, unsupported } from "../../contract/errors.ts";
import { isExactNumber } from "../../contract/json.ts";
import type { PluginManifest } from "../../contract/plugin.ts";
import { firstIssue } from "./issues.ts";

const CORE_KEY = "@bridge/core";

/** The exports of `@bridge/core`, as a plug-in sees them. */
const CORE = {
  BridgeError,
  defineProvider,
  isExactNumber,
  openBridge: (): Promise<never> => Promise.reject(unsupported("A plug-in cannot call openBridge")),
};

/** The source of the module that replaces `@bridge/core` in a bundle. */
export const CORE_MODULE = `export const { ${Object.keys(CORE).join(", ")} } = ` +
  `globalThis[Symbol.for("${CORE_KEY}")];\n`;

const texts = z.array(z.string());
const flag = z.optional(z.boolean());

/** Parsing drops all other keys, including those that only built-in types may have. */
export const MANIFEST: z.ZodMiniType<PluginManifest> = z.object({
  verbs: z.array(z.enum(["ls", "read", "search", "describe", "query", "write", "delete"])),
  paths: texts,
  reads: z.optional(z.enum(["files", "rows"])),
  vectors: flag,
  semantic: flag,
  writesFiles: flag,
  runsCommands: flag,
  secretOptions: z.optional(texts),
});

const DEFINITION = z.intersection(
  MANIFEST,
  z.object({ type: z.string(), schemes: texts, resolve: z.function(), open: z.function() }),
);

export function checkDefinition(definition: unknown): ProviderDefinition {
  const issue = firstIssue(DEFINITION, definition);
  if (!issue) return definition as ProviderDefinition;
  throw providerError(
    `The plug-in's default export is not a provider definition: ${issue}`,
    "Its module must have the form: export default defineProvider({ … })",
  );
}

/** Runs a plug-in's code in this process, with `variables` in the environment. */
export async function importDefinition(
  bundle: string,
  variables: Record<string, string> = {},
): Promise<ProviderDefinition> {
  Object.assign(globalThis, { [Symbol.for(CORE_KEY)]: CORE });
  for (const [name, value] of Object.entries(variables)) Deno.env.set(name, value);
  // Deno checks permissions for everything that a computed import loads, unlike a static one.
  const { default: definition } = await import(pathToFileURL(bundle).href);
  return checkDefinition(definition);
}
