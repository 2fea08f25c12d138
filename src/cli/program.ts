// The interface that both the `bridge` command and pinned commands implement.

import type { Config } from "../config/load.ts";
import type { Project } from "../config/project.ts";
import { auditGrant, grantOf, joinGrants, pluginsOf, type Snapshot } from "../config/snapshot.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import type { Grant } from "../contract/values.ts";
import type { Installation } from "../sandbox/locations.ts";
import type { CheckArguments, ProviderCheck } from "./check_provider.ts";
import type { Job } from "./job.ts";
import type { Style } from "./output.ts";
import type { Invocation } from "./parse.ts";

export interface Program {
  /** The command's name. */
  name: string;
  /** The available provider types. */
  types: ProviderDefinition[];
  /**
   * Loads the current config. `path` is absolute, but may be a symlink.
   *
   * @param timeout limits how long a plug-in may take to load, in seconds.
   */
  open(timeout?: number): { project: Project; config: Config; path: string };
  /** Returns the project in which to record a refused call. Never throws. */
  auditedProject(): Project | undefined;
  /** Throws unless this is the owner's command. A pinned one is for an agent. */
  checkOwner?(command: string): void;
  /** Called with the value of `--config`. Throws if the program may not use it. */
  useConfig(path: string): void;
  /** Suggestion that says how to make a running server accept a changed config. */
  changeSuggestion: string;
  /** The default address for `serve`. */
  listen?: string;
  /** Returns the command line that starts this program with this config from any folder. */
  commandLine(): string[];
  /** Returns the explorer page's script. */
  page(): Promise<string>;
  permissions(snapshot: Snapshot): Promise<object>;
  /** Returns a warning about the config's stale pinned commands, if there are any. */
  staleWarning?(): Promise<string | undefined>;
  /** Lists the pinned commands in the default install root. */
  pinnedNames?(): Promise<string[]>;
  /** Runs the job with only `grant`, plus what it needs to run its providers. */
  run(job: Job, grant: Grant, readsInput: boolean): Promise<number>;
  /** Runs a command that edits the config or installs. */
  manage?(invocation: Invocation): Promise<object>;
}

/** What the commands that edit the config or install need from the launcher. */
export interface Manager {
  /** Path of the config file. */
  path: string;
  types: ProviderDefinition[];
  style: Style;
  installation?: Installation;
  /** Checks one of the snapshot's providers in its sandbox. */
  check(snapshot: Snapshot, args: CheckArguments): Promise<ProviderCheck>;
}

/** Returns a call's job and its process's grant. Plug-ins are always given compartments. */
export function withGrant(job: Job): [Job, Grant] {
  const { snapshot } = job;
  return job.compartments || (pluginsOf(snapshot).length && !job.undo)
    ? [{ ...job, compartments: {} }, auditGrant(snapshot)]
    : [job, joinGrants([grantOf(snapshot), auditGrant(snapshot)])];
}

/** Returns a job that runs its providers in the compartments that these scripts start. */
export function withScripts(job: Job, scripts: Record<string, string>): Job {
  return job.server
    ? { ...job, server: { ...job.server, scripts } }
    : { ...job, compartments: { scripts } };
}
