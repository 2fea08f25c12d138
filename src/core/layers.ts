// Wraps an open provider in the rules that apply to every type of provider.

import type { BuiltInProvider as Provider } from "../contract/built_in.ts";
import type { OpenContext, ProviderDefinition } from "../contract/definition.ts";
import { unsupported } from "../contract/errors.ts";
import { mapStrings } from "../contract/json.ts";
import { redactText } from "../contract/secrets.ts";

export interface LayerContext extends OpenContext {
  definition: ProviderDefinition;
  secrets: string[];
}

/** Returns a provider that adds one rule. Its input is a plain object, which it may spread. */
export type Layer = (provider: Provider, context: LayerContext) => Provider;

const METHODS = Object.keys(
  {
    status: true,
    ls: true,
    read: true,
    search: true,
    filesToRank: true,
    describe: true,
    query: true,
    write: true,
    delete: true,
    move: true,
    inspect: true,
    restore: true,
    exposure: true,
    cacheTtl: true,
    close: true,
  } satisfies Record<keyof Provider, true>,
) as (keyof Provider)[];

/** Copies a provider's methods to a plain object. A spread would miss those of a class instance. */
function toPlainObject(provider: Provider): Provider {
  const present = METHODS.filter((name) => typeof provider[name] === "function");
  return Object.fromEntries(present.map((name) => [name, provider[name]!.bind(provider)]));
}

/**
 * Checks the declared verbs against the methods. A verb without its method fails with a clear
 * error, and `status` warns about it. The other verbs keep working.
 */
const checkVerbs: Layer = (provider, { definition: { type, verbs }, source }) => {
  // Without a `query` method, the core runs SQL over the files that `read` returns.
  const missing = verbs.filter((verb) => !provider[verb] && !(verb === "query" && provider.read));
  const problem = (verb: string): string =>
    `Provider type "${type}" lists ${verb} in its verbs, but has no ${verb} method`;
  const failing = missing.map((verb) => [verb, () => {
    throw unsupported(problem(verb));
  }]);
  return {
    ...provider,
    ...Object.fromEntries(failing),
    async status(call) {
      const report = await provider.status?.(call) ?? { message: `Connected to ${source}` };
      return { ...report, warnings: [...report.warnings ?? [], ...missing.map(problem)] };
    },
  };
};

/** Masks secrets in the status report. Errors are masked by the host, since streams throw later. */
const redactStatus: Layer = (provider, { secrets }) => ({
  ...provider,
  status: async (call) =>
    mapStrings(await provider.status!(call), (text) => redactText(text, secrets)),
});

/** Innermost first. */
const LAYERS: Layer[] = [checkVerbs, redactStatus];

export function applyLayers(provider: Provider, context: LayerContext): Provider {
  return LAYERS.reduce((inner, layer) => layer(inner, context), toPlainObject(provider));
}
