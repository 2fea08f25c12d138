// Opens a plug-in's provider. This runs only in the plug-in's own compartment.

import type { OpenContext } from "../../contract/definition.ts";
import { needsOwnProcess, type PluginSettings } from "../../contract/plugin.ts";
import type { Provider } from "../../contract/provider.ts";
import { importDefinition } from "../../kit/plugins/module.ts";
import { resolvePlugin } from "../../kit/plugins/resolve.ts";
import { checkResults } from "../../kit/plugins/results.ts";

export async function openPlugin(
  settings: PluginSettings,
  { plugin, ...context }: OpenContext,
): Promise<Provider> {
  if (!plugin) throw needsOwnProcess(context.name);
  const definition = await importDefinition(plugin.bundle, settings.variables);
  const resolved = resolvePlugin(definition, settings, context.allow, plugin.addSecrets);
  return checkResults(await definition.open(resolved, context));
}
