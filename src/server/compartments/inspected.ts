// The process in which the launcher inspects a plug-in.

import { serializeError } from "../../contract/errors.ts";
import { publicError } from "../../contract/failure.ts";
import type { InspectJob } from "../../install/plugins/inspect.ts";
import { importDefinition, MANIFEST } from "../../kit/plugins/module.ts";
import { resolvePlugin } from "../../kit/plugins/resolve.ts";
import { print } from "../../sandbox/stdio.ts";
import { containUncaughtErrors } from "../../sandbox/stray_errors.ts";
import { startWatchdog } from "./watchdog.ts";

/** Imports the plug-in, and prints its manifest or an error. */
export async function reportOnPlugin({ bundle, parent, entry }: InspectJob): Promise<void> {
  startWatchdog(parent);
  containUncaughtErrors(() => {});
  await print(Deno.stdout, "\n");
  const secrets: string[] = [];
  let report: object;
  try {
    const definition = await importDefinition(bundle, entry?.settings.variables);
    if (entry) resolvePlugin(definition, entry.settings, entry.allow, (it) => secrets.push(...it));
    report = { manifest: MANIFEST.parse(definition) };
  } catch (error) {
    report = { error: serializeError(publicError(error, secrets)) };
  }
  await print(Deno.stdout, JSON.stringify(report));
}
