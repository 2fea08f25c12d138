// Describes what an agent can reach through each provider, as the result of `setup`.

import { definitionOf } from "../../config/entry.ts";
import type { Binding, Project } from "../../config/project.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { allowedVerbs } from "../../core/verbs.ts";
import { isSqlDatabase, type SqlSettings } from "../../kit/sql/settings.ts";
import { overlaps } from "../../runtime/disk/paths.ts";
import type { ProviderCheck } from "../check_provider.ts";

export interface ProviderAccess {
  name: string;
  type: string;
  uri: string;
  verbs: string[];
  /** The paths and addresses in its grant. */
  reaches: string[];
  /** A database's tables, or the `exclude` patterns of another type. */
  excluded?: string[];
  hidden?: string[];
  masked?: string[];
  personal?: string[];
  warnings?: string[];
}

function unlessEmpty(items: string[] | undefined): string[] | undefined {
  return items?.length ? items : undefined;
}

function excludePatterns({ expanded }: Binding): string[] {
  return [expanded.exclude ?? []].flat().map(String);
}

function hidesData({ settings }: Binding): boolean {
  return !!(settings as SqlSettings).protect;
}

/** Identifies a database by its server and name, whichever role connects to it. */
function databaseOf({ grant, uri }: Binding): string {
  return JSON.stringify([grant.net, grant.read, uri.replace(/\?.*/, "").split("/").at(-1)]);
}

function sharesFiles(a: Binding, b: Binding): boolean {
  return !!a.servesFiles && !!b.servesFiles &&
    a.grant.read.some((path) => b.grant.read.some((other) => overlaps(path, other)));
}

/** Warns about each provider whose rules an agent could avoid by using this one instead. */
async function overlapWarnings(
  project: Project,
  name: string,
  isDatabase: boolean,
): Promise<string[]> {
  const own = await project.bind(name);
  const warnings: string[] = [];
  for (const other of project.names.filter((other) => other !== name)) {
    const binding = await project.bind(other);
    if (isDatabase && databaseOf(binding) === databaseOf(own) && hidesData(binding)) {
      warnings.push(`"${other}" hides data in the same database, but its rules do not apply here.`);
    } else if (sharesFiles(own, binding) && excludePatterns(binding).length) {
      warnings.push(
        `"${other}" excludes files in an overlapping folder, but its rules do not apply here.`,
      );
    }
  }
  return warnings;
}

export async function summarize(
  project: Project,
  types: ProviderDefinition[],
  name: string,
  { exposure, warnings = [] }: ProviderCheck,
): Promise<ProviderAccess> {
  const outline = await project.outline(name);
  const binding = await project.bind(name);
  const { uri, grant } = binding;
  const verbs = allowedVerbs(definitionOf(types, outline), outline.allow);
  return {
    name,
    type: outline.type,
    uri,
    verbs,
    reaches: [...grant.read, ...grant.net],
    excluded: unlessEmpty(exposure?.excluded ?? excludePatterns(binding)),
    hidden: unlessEmpty(exposure?.hidden),
    masked: unlessEmpty(exposure?.masked),
    personal: unlessEmpty(exposure?.personal),
    warnings: unlessEmpty([
      ...warnings,
      ...exposure && verbs.includes("query") && hidesData(binding)
        ? ["Because data is hidden, query runs in SQLite on a copy of the readable rows."]
        : [],
      ...await overlapWarnings(project, name, !!exposure),
    ]),
  };
}

/** Returns what the owner should know or do next, a sentence each. */
export function nextSteps(
  providers: ProviderAccess[],
  types: ProviderDefinition[],
  client?: string,
): string[] {
  const servesFiles = types.some((definition) =>
    definition.options?.exclude && !isSqlDatabase(definition) &&
    providers.some(({ type }) => type === definition.type)
  );
  return [
    servesFiles && "Files such as .env, .git and private keys are excluded by default.",
    providers.some(({ personal }) => personal) &&
    'The agent can read the "personal" columns. To change that, add them to hide or mask in the config, and run setup again.',
    client
      ? `Restart ${client} to load the tools.`
      : "Restart any MCP client that uses the command. To add one, pass --client.",
  ].filter((step) => typeof step === "string");
}
