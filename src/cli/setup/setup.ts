// Implements `setup`: connects targets, hides credentials, checks the providers and installs.

import { dirname } from "node:path";
import { ALLOWANCES, definitionOf } from "../../config/entry.ts";
import { openProject } from "../../config/project.ts";
import { errorsOf, fromSnapshot, type Snapshot, takeSnapshot } from "../../config/snapshot.ts";
import type { Allowance } from "../../contract/definition.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { amendError, BridgeError, deserializeError, invalidValue } from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import { joinNotices } from "../../contract/notices.ts";
import { checkUsable } from "../../core/audit/folder.ts";
import type { CommandChange } from "../../install/command.ts";
import { install, installLauncher } from "../../install/install.ts";
import { absoluteConfig } from "../../install/make_pin.ts";
import { staleWarning } from "../../install/pinned_commands.ts";
import { createPluginStore } from "../../install/plugins/store.ts";
import { isSqlDatabase } from "../../kit/sql/settings.ts";
import type { ProviderCheck } from "../check_provider.ts";
import type { Manager } from "../program.ts";
import { Draft } from "./draft.ts";
import { nextSteps, summarize } from "./summary.ts";
import { labelOf, planTarget } from "./targets.ts";

interface SetupArguments {
  targets?: string[];
  allow?: string[];
  client?: string;
  name?: string;
  root?: string;
  force?: boolean;
}

/** The providers that the targets stand for, with each target's label. */
type Labels = Map<string, string>;

function failure(what: string, error: BridgeError): BridgeError {
  return amendError(error, {
    message: `Cannot set up ${what}, so nothing was changed. ${error.message}`,
    // Drop the suggested commands, which are for `connect`.
    steps: undefined,
    actions: undefined,
  });
}

function checkAllow({ allow = [], targets = [] }: SetupArguments): void {
  const unknown = allow.find((item) => !ALLOWANCES.includes(item as Allowance));
  if (unknown) {
    throw invalidValue(`--allow accepts ${ALLOWANCES.join(", ")}`, didYouMean(unknown, ALLOWANCES));
  }
  if (allow.length && !targets.length) {
    throw new BridgeError("argument_conflict", "--allow requires the targets that it applies to");
  }
}

function addTargets(
  draft: Draft,
  { targets = [], allow = [] }: SetupArguments,
  { path, types }: Manager,
): { labels: Labels; warnings: string[] } {
  const context = { types, folder: dirname(path), envFile: () => draft.envFile() };
  const labels: Labels = new Map();
  const warnings: string[] = [];
  for (const [index, target] of targets.entries()) {
    const label = labelOf(target, index);
    try {
      const planned = planTarget(target, context);
      const name = draft.addProvider(planned);
      draft.extendList(name, "allow", allow);
      labels.set(name, label);
      if (draft.entry(name).uri !== planned.entry.uri) {
        warnings.push(`"${name}" already connects to ${label}, so no provider was added for it.`);
      } else if (planned.warning) warnings.push(planned.warning);
    } catch (error) {
      throw failure(label, publicError(error));
    }
  }
  return { labels, warnings };
}

/** Resolves all of the draft's providers, and checks those in `names`. Throws if one fails. */
async function checkProviders(
  draft: Draft,
  names: string[],
  labels: Labels,
  { types, installation, check }: Manager,
): Promise<{ snapshot: Snapshot; found: (readonly [string, ProviderCheck])[] }> {
  const labelFor = (name: string): string => labels.get(name) ?? `the provider "${name}"`;
  const plugins = createPluginStore({ installation });
  const project = openProject(draft.config(), types, { plugins });
  const snapshot = await takeSnapshot(project, project.names);
  const [unresolved] = errorsOf(snapshot);
  if (unresolved) throw failure(labelFor(unresolved.from), deserializeError(unresolved));
  const found = await Promise.all(names.map(async (from) => {
    const exposure = isSqlDatabase(definitionOf(types, await project.outline(from)));
    return [from, await check(snapshot, { from, exposure })] as const;
  }));
  for (const [name, { error }] of found) {
    if (!error) continue;
    const { code, reason, message, suggestion } = error;
    const extras = { suggestion, details: { code, reason } };
    throw failure(
      labelFor(name),
      new BridgeError("connection_verification_failed", message, extras),
    );
  }
  return { snapshot, found };
}

/** Checks every provider, and hides the targets' credential columns. */
async function checkAndHide(
  draft: Draft,
  labels: Labels,
  manager: Manager,
): Promise<{ snapshot: Snapshot; checks: Map<string, ProviderCheck> }> {
  const checks = new Map<string, ProviderCheck>();
  let names = [...draft.config().providers.keys()];
  // Hiding a column can also exclude views or hide other columns, so check again afterwards.
  while (true) {
    const { snapshot, found } = await checkProviders(draft, names, labels, manager);
    found.forEach(([name, check]) => checks.set(name, check));
    names = names.filter((name) =>
      labels.has(name) &&
      draft.extendList(name, "hide", checks.get(name)!.exposure?.credentials ?? [])
    );
    if (!names.length) return { snapshot, checks };
  }
}

/**
 * Installs `bridge` itself if it is running from the npm package, which may be in a cache. The
 * owner needs it for `log` and `undo`, but the agent's command works without it.
 */
async function installFromPackage(
  { installation }: Manager,
  root?: string,
): Promise<Partial<CommandChange>> {
  if (!installation || installation.root) return {};
  return await installLauncher(root, installation).catch((error) => (
    { warning: `The bridge command was not installed. ${publicError(error).message}.` }
  ));
}

export async function setup(args: SetupArguments, given: Manager): Promise<object> {
  checkAllow(args);
  const manager = { ...given, path: absoluteConfig(given.path) };
  const { path, types, installation } = manager;
  const draft = new Draft(path, types);
  draft.enableAudit();
  draft.useEnvFileIfNeeded();
  const { labels, warnings } = addTargets(draft, args, manager);
  if (!draft.config().providers.size) {
    throw new BridgeError("missing_required", "<targets> is required", {
      suggestion: "Pass a folder, a vault, a SQLite file, a URI or the name of a variable.",
    });
  }
  checkUsable(draft.config().auditFolder!);
  const { snapshot, checks } = await checkAndHide(draft, labels, manager);
  const providers = await Promise.all(
    [...checks].map(([name, check]) => summarize(fromSnapshot(snapshot), types, name, check)),
  );
  const installed = await draft.saveWith(() => install(path, args, types, installation));
  const launcher = await installFromPackage(manager, args.root);
  const stale = await staleWarning(path, types, installation);
  // Both installs may have the same warning about PATH.
  const distinct = new Set([...warnings, installed.warning, launcher.warning, stale]);
  return {
    status: "ready",
    config: path,
    path: installed.path,
    bridge_path: launcher.path,
    client_config: installed.client_config,
    audit: snapshot.audit!.folder,
    providers,
    notice: joinNotices(...nextSteps(providers, types, args.client)),
    warning: joinNotices(...distinct) || undefined,
    warnings: installed.warnings,
  };
}
