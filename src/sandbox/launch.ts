// Starts a sandboxed child process and sends it a job.

import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Snapshot, typesOf } from "../config/snapshot.ts";
import { HOME_VARIABLE, IS_WINDOWS } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { proxyChanges } from "../kit/http/proxy.ts";
import { writeByHash } from "../runtime/disk/replace.ts";
import { frame, jsonLine } from "./channel.ts";
import { forwardedName, RUNTIME_VARIABLES } from "./compartment_script.ts";
import { type DenoFlags, denoFlags, permissionSetConfig, type ProcessGrant } from "./flags.ts";
import {
  denoCache,
  type Installation,
  sourceConfig,
  sourceFlags,
  sourceModule,
} from "./locations.ts";
import { onStopSignal } from "./signals.ts";
import { standardInput } from "./stdio.ts";

/** Allows starting a parser thread with no permissions. */
export const WORKER_OPTIONS = "--unstable-worker-options";

/** Returns flags that block remote and npm imports, and ignore the user's project files. */
export function isolationFlags(config?: string): string[] {
  return [
    config ? `--config=${config}` : "--no-config",
    "--quiet",
    "--no-lock",
    "--no-remote",
    "--no-npm",
    WORKER_OPTIONS,
  ];
}

export const FRONT_MAP = "front.json";

export function childMapName(type: string): string {
  return `only-${type}.json`;
}

export function mapFlag(path: string): string {
  return `--import-map=${pathToFileURL(path).href}`;
}

/**
 * The providers that a child runs. "front" is a server's front process, which runs none, and
 * "plugin" is a process that inspects a plug-in.
 */
type Workload = Snapshot | "front" | "plugin" | undefined;

function typesIn(runs: Exclude<Workload, "front">): string[] {
  return typeof runs === "object" ? typesOf(runs) : runs ? [runs] : [];
}

/** Returns the import map flag that hides unused code, if the child runs at most one type. */
export function importMapFlags({ code }: Installation, runs: Workload): string[] {
  if (runs === "front") return [mapFlag(join(code, FRONT_MAP))];
  const [type, ...others] = typesIn(runs);
  return type && !others.length ? [mapFlag(join(code, childMapName(type)))] : [];
}

/** Stores a permission set in Deno's cache, which providers cannot write. Returns its path. */
export function storePermissionSet(set: DenoFlags["set"], more?: object): Promise<string> {
  const cache = denoCache();
  if (!cache) {
    throw new BridgeError(
      "env_var_not_set",
      `DENO_DIR or ${HOME_VARIABLE} must be set to grant a path that contains a comma`,
    );
  }
  return writeByHash(join(cache, "bridge"), permissionSetConfig(set, more), ".json");
}

/** Returns the Deno arguments that start a child with `grant`. */
export async function childArguments(
  grant: ProcessGrant,
  installation?: Installation,
  runs?: Workload,
): Promise<string[]> {
  const { flags, set } = denoFlags(grant);
  const own = installation ? undefined : sourceConfig();
  const inherited = own && set && {
    imports: JSON.parse(await Deno.readTextFile(own)).imports,
    lock: join(dirname(own), "deno.lock"),
  };
  const config = set ? await storePermissionSet(set, inherited || {}) : own;
  return [
    "run",
    ...installation
      ? [...isolationFlags(config), ...importMapFlags(installation, runs)]
      : sourceFlags(config),
    // From source, Deno would download what a plug-in imports at run time, whatever its grant.
    ...!installation && runs !== "front" && typesIn(runs).join() === "plugin"
      ? ["--cached-only"]
      : [],
    ...flags,
    installation ? join(installation.code, "start.mjs") : sourceModule("src/entries/child"),
  ];
}

export function childEnvironment(granted: string[], key?: string): Record<string, string> {
  const changes = proxyChanges();
  const valueOf = (name: string): string | undefined =>
    Object.hasOwn(changes, name) ? changes[name] : Deno.env.get(name);
  const pairs = [...RUNTIME_VARIABLES, ...granted].map((name) => [name, valueOf(name)]);
  if (key) pairs.push(...RUNTIME_VARIABLES.map((n) => [forwardedName(key, n), valueOf(n)]));
  pairs.push(["DENO_DIR", denoCache()], ["DENO_NO_UPDATE_CHECK", "1"]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}

interface LaunchOptions {
  /** Whether to forward this process's stdin. */
  input: boolean;
  installation?: Installation;
  /** The key of the compartment scripts, if the child is a server's front process. */
  key?: string;
  /** Omitted for a server without compartments. */
  runs?: Workload;
  /** Receives the child's stdout, which is otherwise this process's. */
  onOutput?(text: string): void;
}

/**
 * Runs a job in a Deno process that has only `grant`, and returns its exit code. The job contains
 * secrets, so it is sent over stdin, followed by the input frames and an empty frame.
 */
export async function launch(
  job: object,
  grant: ProcessGrant,
  { input, installation, key, runs, onOutput }: LaunchOptions,
): Promise<number> {
  const args = await childArguments(grant, installation, runs);
  const env = childEnvironment(grant.env, key);
  const child = new Deno.Command(Deno.execPath(), {
    args,
    env,
    clearEnv: true,
    stdin: "piped",
    stdout: onOutput ? "piped" : "inherit",
  }).spawn();
  using _ = onStopSignal((signal) => {
    try {
      child.kill(IS_WINDOWS ? "SIGTERM" : signal);
    } catch { /* The child has already exited. */ }
  });
  const pipe = child.stdin.getWriter();
  const feed = async (): Promise<void> => {
    await pipe.write(jsonLine(job));
    if (input) { for await (const chunk of standardInput()) await pipe.write(frame(chunk)); }
    await pipe.write(frame(new Uint8Array()));
  };
  // If reading the input fails, close the pipe so that the child aborts rather than use part of it.
  feed().catch(() => pipe.close()).catch(() => {});
  if (onOutput) onOutput(await new Response(child.stdout).text());
  return (await child.status).code;
}
