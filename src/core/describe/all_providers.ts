// `describe` without `from`: lists the providers without connecting to them.

import { definitionOf } from "../../config/entry.ts";
import type { Project } from "../../config/project.ts";
import type { DescribeArguments } from "../../contract/arguments.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { publicError } from "../../contract/failure.ts";
import type { JsonObject } from "../../contract/values.ts";
import { allowedVerbs } from "../verbs.ts";
import { paginateStructure } from "./page.ts";

export type ProviderSummary = {
  name: string;
  type?: string;
  description?: string;
  verbs: string[];
  paths: string[];
  error?: { code: string; message: string };
};

/** A summary with the provider's definition, unless it failed to load. */
export type DefinedProvider = ProviderSummary & { definition?: ProviderDefinition };

/** Lists each provider with the verbs that it supports and is allowed to use. */
export function summarizeProviders(
  project: Project,
  types: ProviderDefinition[],
): Promise<DefinedProvider[]> {
  return Promise.all(project.names.map(async (name) => {
    try {
      const outline = await project.outline(name);
      const { type, description, allow } = outline;
      const definition = definitionOf(types, outline);
      const { paths } = definition;
      const usable = allowedVerbs(definition, allow);
      return { name, type, ...(description && { description }), verbs: usable, paths, definition };
    } catch (error) {
      const { code, message } = publicError(error);
      return { name, verbs: [], paths: [], error: { code, message } };
    }
  }));
}

export async function describeAll(
  project: Project,
  types: ProviderDefinition[],
  args: DescribeArguments,
  maxBytes: number,
): Promise<JsonObject> {
  const all = await summarizeProviders(project, types);
  const providers = all.map(({ definition: _, ...summary }) => summary);
  return paginateStructure({ providers }, args, maxBytes);
}
