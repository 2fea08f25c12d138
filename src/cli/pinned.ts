// A pinned command: checks the config against its pin, and runs the call in the same process.

import { resolve } from "node:path";
import { loadBareConfig, withEnvFile } from "../config/load.ts";
import { auditGrant, fromSnapshot, grantOf, joinGrants } from "../config/snapshot.ts";
import { hostPort } from "../contract/address.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { proxyChanges, setVariables } from "../kit/http/proxy.ts";
import { realPathIfExists } from "../runtime/disk/paths.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { type Pin, pinnedProject, pinViolation, revokeUnneeded } from "../sandbox/pin.ts";
import { readStdinChunks } from "../sandbox/pipe_reader.ts";
import { standardInput } from "../sandbox/stdio.ts";
import { dispatch } from "./dispatch.ts";
import { runJob } from "./job.ts";
import { exitWith } from "./output.ts";
import { styleOf } from "./parse.ts";
import { type Program, withScripts } from "./program.ts";
import { tokenize } from "./tokenize.ts";

function pinnedProgram(pin: Pin, page: Program["page"], types: ProviderDefinition[]): Program {
  return {
    name: pin.name,
    types,
    listen: pin.listen,
    page,
    changeSuggestion:
      `To allow this change, ask the owner to reinstall ${pin.name} and restart the server.`,
    open() {
      if (!realPathIfExists(pin.config)) {
        throw new BridgeError(
          "config_not_found",
          `${pin.config} no longer exists. Restore it, or run "bridge init" in its folder and reinstall ${pin.name}`,
        );
      }
      const bare = loadBareConfig(pin.config);
      const config = pin.envFile ? withEnvFile(bare, pin.envFile.path) : bare;
      const project = pinnedProject(pin, config, types);
      // A server compares later edits with the approved key, even if it is removed at the moment.
      const auditPath = pin.audit?.written;
      return { project, config: { ...config, auditPath }, path: pin.config };
    },
    auditedProject() {
      return orUndefined(() => this.open().project) ??
        fromSnapshot({ names: [], providers: [], audit: pin.audit });
    },
    commandLine: () => [pin.command ?? Deno.execPath()],
    permissions: async (snapshot) =>
      (await import("../sandbox/permissions.ts")).permissionsOf(snapshot, {
        ...joinGrants([grantOf(snapshot), auditGrant(snapshot)]),
        protect: pin.access.protect,
      }),
    useConfig(path) {
      if (isSameFile(path, pin.config)) return;
      throw new BridgeError(
        "sandbox_denied",
        `${pin.name} is pinned to ${pin.config}, and cannot use another --config`,
      );
    },
    run(job, own) {
      const { server, compartments, snapshot } = job;
      const listen = server?.http && hostPort(server.http.host, server.http.port);
      if (listen && listen !== pin.listen) {
        throw pinViolation(pin, `${pin.name} is not allowed to listen on ${listen}`, listen);
      }
      const scripts = (server ?? compartments) && pin.scripts;
      const { run } = pin.access;
      revokeUnneeded(pin.access, scripts ? { ...own, run } : joinGrants([own, grantOf(snapshot)]));
      return runJob(scripts ? withScripts(job, scripts) : job, {
        types,
        input: standardInput(),
        listen: readStdinChunks,
      });
    },
    checkOwner(command) {
      throw new BridgeError("sandbox_denied", `${pin.name} is pinned and cannot run ${command}`, {
        suggestion: "Ask the owner to run it with the bridge command.",
      });
    },
  };
}

function isSameFile(path: string, config: string): boolean {
  return !!orUndefined(() =>
    resolve(path) === config || Deno.realPathSync(path) === Deno.realPathSync(config)
  );
}

/** Runs a pinned command. It starts with the pinned grant and revokes what the call won't use. */
export function pinned(
  pin: Pin,
  page: Program["page"],
  types: ProviderDefinition[],
): Promise<never> {
  setVariables(proxyChanges());
  const tokens = tokenize(Deno.args);
  const style = styleOf(tokens, [pin.command ?? Deno.execPath()]);
  return exitWith(style, () => dispatch(tokens, style, pinnedProgram(pin, page, types)));
}
