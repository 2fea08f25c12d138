// The `bridge` command: resolves the config and starts a sandboxed child process for each call.

import { resolve } from "node:path";
import { configPath, loadConfig } from "../config/load.ts";
import { openProject } from "../config/project.ts";
import { grantOf, joinGrants, type Snapshot } from "../config/snapshot.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import type { Grant } from "../contract/values.ts";
import { createPluginStore } from "../install/plugins/store.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { launch, storePermissionSet } from "../sandbox/launch.ts";
import { type Installation, installRoot, sourceFlags, sourceModule } from "../sandbox/locations.ts";
import { permissionsOf, processGrantOf } from "../sandbox/permissions.ts";
import type { CheckArguments, ProviderCheck } from "./check_provider.ts";
import { dispatch } from "./dispatch.ts";
import type { Job } from "./job.ts";
import { exitWith, type Style } from "./output.ts";
import { styleOf } from "./parse.ts";
import { type Program, withGrant, withScripts } from "./program.ts";
import { tokenize } from "./tokenize.ts";

function fromSource(): string[] {
  const flags = ["--allow-read", "--allow-write", "--allow-env", "--allow-run"];
  return [Deno.execPath(), "run", ...sourceFlags(), ...flags, sourceModule("cli")];
}

function launcherProgram(
  types: ProviderDefinition[],
  config: string | undefined,
  style: Style,
  page: Program["page"],
  installation?: Installation,
): Program {
  const path = configPath(config);
  async function run(
    job: Job,
    own: Grant,
    input: boolean,
    onOutput?: (text: string) => void,
  ): Promise<number> {
    const { server, snapshot } = job;
    const compartments = (server ?? job.compartments) &&
      await (await import("../sandbox/compartments.ts")).placeCompartments(snapshot, installation);
    if (!compartments) {
      const grant = {
        ...processGrantOf(snapshot, installation),
        ...joinGrants([own, grantOf(snapshot)]),
      };
      const runs = server ? undefined : snapshot;
      return await launch(job, grant, { input, installation, runs, onOutput });
    }
    const { scripts, key } = compartments;
    const grant = { ...own, protect: [], run: [...new Set(Object.values(scripts))] };
    return await launch(withScripts(job, scripts), grant, {
      input,
      installation,
      key,
      runs: "front",
      onOutput,
    });
  }
  async function check(
    snapshot: Snapshot,
    args: CheckArguments,
    timeout: number,
  ): Promise<ProviderCheck> {
    const providers = snapshot.providers.filter(({ name }) => name === args.from);
    const job = {
      command: "check",
      args: { ...args },
      timeout,
      style: { ...style, robot: true, quiet: true },
      // This check is not recorded, so its process gets no access to the audit folder.
      snapshot: { ...snapshot, names: [args.from], providers, audit: undefined },
    };
    let output = "";
    const code = await run(...withGrant(job), false, (text) => output = text);
    // The child was interrupted, or has printed its error. Nothing has been changed yet.
    if (code) Deno.exit(code);
    return JSON.parse(output).data;
  }
  const open: Program["open"] = (timeout) => {
    const config = loadConfig(path);
    const plugins = createPluginStore({ installation, timeout });
    return { config, project: openProject(config, types, { plugins }), path: resolve(path) };
  };
  return {
    name: "bridge",
    types,
    page,
    open,
    auditedProject: () => orUndefined(() => open().project),
    useConfig: (given) => void (given && style.command.push("--config", given)),
    changeSuggestion: "To allow this change, ask the owner to restart the server.",
    commandLine:
      () => [...installation ? [installation.command] : fromSource(), "--config", resolve(path)],
    async permissions(snapshot) {
      const permissions = permissionsOf(snapshot, processGrantOf(snapshot, installation));
      if (permissions.permission_set) {
        permissions.flags.push(`--config=${await storePermissionSet(permissions.permission_set)}`);
      }
      const refused = permissions.plugins &&
        await (await import("../install/plugins/inspect.ts")).resolveErrors(snapshot, installation);
      if (refused?.length) permissions.errors = [...permissions.errors ?? [], ...refused];
      return permissions;
    },
    staleWarning: async () =>
      (await import("../install/pinned_commands.ts")).staleWarning(path, types, installation),
    pinnedNames: async () =>
      (await import("../install/pinned_commands.ts")).allPinned(installRoot()).map(({ pin }) =>
        pin.name
      ),
    run,
    manage: async (invocation) =>
      (await import("./manage.ts")).manage(invocation, {
        path,
        types,
        style,
        installation,
        check: (snapshot, args) => check(snapshot, args, invocation.timeout),
      }),
  };
}

/** Runs the `bridge` command. It loads no driver: each call runs in a sandboxed child. */
export function launcher(
  types: ProviderDefinition[],
  installation?: Installation,
  page: Program["page"] = async () => await (await import("../install/bundle.ts")).buildPage(),
): Promise<never> {
  const tokens = tokenize(Deno.args);
  const style = styleOf(tokens, ["bridge"]);
  const config = tokens.flags.find(({ name }) => name === "config")?.value;
  return exitWith(
    style,
    () => dispatch(tokens, style, launcherProgram(types, config, style, page, installation)),
  );
}
