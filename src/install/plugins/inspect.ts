// Learns about a plug-in by running it in a short-lived process that has no network and cannot
// write. Whatever that process prints is untrusted.

import * as z from "zod/mini";
import { pluginsOf, type Snapshot } from "../../config/snapshot.ts";
import { readAll } from "../../content/bytes.ts";
import {
  amendError,
  BridgeError,
  type ErrorDocument,
  providerError,
} from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import type { Plugin, PluginManifest, PluginSettings } from "../../contract/plugin.ts";
import { PLUGIN_ERROR, pluginError } from "../../kit/plugins/errors.ts";
import { MANIFEST } from "../../kit/plugins/module.ts";
import type { Allowance } from "../../contract/definition.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { jsonLine } from "../../sandbox/channel.ts";
import { eachProvider } from "../../sandbox/compartments.ts";
import type { ProcessGrant } from "../../sandbox/flags.ts";
import { childArguments, childEnvironment } from "../../sandbox/launch.ts";
import type { Installation } from "../../sandbox/locations.ts";
import { compartmentGrant } from "../../sandbox/permissions.ts";

const MAX_SECONDS = 5;
const MAX_OUTPUT_BYTES = 1024 * 1024;
const MAX_MANIFEST_LENGTH = 8192;

export interface InspectJob {
  bundle: string;
  /** The process id of the launcher. */
  parent: number;
  /** If set, the plug-in's `resolve` is run too. */
  entry?: { settings: PluginSettings; allow: Allowance[] };
}

/** The process prints a blank line when it has started, and then this. */
const REPORT = z.union([z.object({ manifest: MANIFEST }), z.object({ error: PLUGIN_ERROR })]);

async function inspect(
  job: Pick<InspectJob, "bundle" | "entry">,
  grant: ProcessGrant,
  installation?: Installation,
  timeout = MAX_SECONDS,
): Promise<PluginManifest> {
  const child = new Deno.Command(Deno.execPath(), {
    args: await childArguments(grant, installation, "plugin"),
    env: childEnvironment([]),
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const kill = (): void => orUndefined(() => child.kill("SIGKILL"));
  const seconds = Math.min(timeout, MAX_SECONDS);
  let timer: ReturnType<typeof setTimeout> | undefined;
  let timedOut = false;
  async function* output(): AsyncGenerator<Uint8Array> {
    for await (const chunk of child.stdout) {
      timer ??= setTimeout(() => (timedOut = true, kill()), seconds * 1000);
      yield chunk;
    }
  }
  try {
    child.stdin.getWriter().write(jsonLine({ parent: Deno.pid, ...job }))
      .catch(() => {});
    const bytes = await readAll(output(), MAX_OUTPUT_BYTES, "Its output");
    if (timedOut) throw new BridgeError("timeout", `It did not load within ${seconds} s`);
    const text = new TextDecoder().decode(bytes).trim();
    if (!text) throw providerError(`It exited with code ${(await child.status).code}`);
    const report = orUndefined(() => REPORT.parse(JSON.parse(text)));
    if (!report) throw providerError("It printed to stdout, which Bridge uses for its replies");
    if ("error" in report) throw pluginError(report.error);
    return report.manifest;
  } finally {
    kill();
    await child.status;
    clearTimeout(timer);
  }
}

/** Returns what a plug-in declares about itself. It is imported with no permissions. */
export async function readManifest(
  { module, bundle }: Pick<Plugin, "module" | "bundle">,
  installation?: Installation,
  timeout?: number,
): Promise<PluginManifest> {
  const grant = { read: [bundle], write: [], net: [], env: [], protect: [] };
  try {
    const manifest = await inspect({ bundle }, grant, installation, timeout);
    if (JSON.stringify(manifest).length <= MAX_MANIFEST_LENGTH) return manifest;
    throw providerError(`Its paths are longer than ${MAX_MANIFEST_LENGTH} characters`);
  } catch (thrown) {
    const error = publicError(thrown);
    throw amendError(error, {
      message: `Cannot load the plug-in ${module}. ${error.message}`,
      ...error.code === "sandbox_denied" &&
        { suggestion: "A plug-in is first imported without permissions. Use them in open." },
    });
  }
}

/** Runs each plug-in's `resolve`, and returns the errors, such as a request beyond its grant. */
export async function resolveErrors(
  snapshot: Snapshot,
  installation?: Installation,
): Promise<(ErrorDocument & { from: string })[]> {
  const own = new Map(eachProvider(snapshot));
  const checks = pluginsOf(snapshot).map(({ name, plugin, settings, outline, binding }) => {
    const grant = { ...compartmentGrant(own.get(name)!, []), net: [], write: [] };
    const job = { bundle: plugin.bundle, entry: { settings, allow: outline.allow } };
    return inspect(job, grant, installation).then(
      () => [],
      (error) => [{ from: name, ...publicError(error, binding.secrets).toJSON() }],
    );
  });
  return (await Promise.all(checks)).flat();
}
