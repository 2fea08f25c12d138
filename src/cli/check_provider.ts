// Checks a provider for `setup` and `connect --verify`, inside its sandbox.

import type { ExposureReport } from "../contract/built_in.ts";
import type { ErrorDocument } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { DEFAULTS } from "../contract/limits.ts";
import { withDeadline } from "../core/deadline.ts";
import type { Host, StatusReport } from "../core/host.ts";
import type { LocalHost } from "../core/local_host.ts";

export interface ProviderCheck {
  /** Why the provider does not work. */
  error?: ErrorDocument;
  warnings?: string[];
  exposure?: ExposureReport;
}

export interface CheckArguments {
  from: string;
  /** Whether to report what a database exposes. */
  exposure?: boolean;
}

/** `host` runs the provider. It is `local`, except for a plug-in. */
export async function checkProvider(
  { from, exposure }: CheckArguments,
  { host, local }: { host: Host; local: LocalHost },
  timeout: number,
  signal: AbortSignal,
): Promise<ProviderCheck> {
  try {
    return await withDeadline(timeout, signal, async (call) => {
      const task = { kind: "status", from, maxBytes: DEFAULTS.maxBytes } as const;
      const { warnings } = await host.run(task, call) as StatusReport;
      if (!exposure) return { warnings };
      const report = await local.withProvider(from, (provider) => provider.exposure!(call));
      return { warnings, exposure: report };
    }, "Check the address, or pass a longer --timeout.");
  } catch (error) {
    signal.throwIfAborted();
    return { error: publicError(error).toJSON() };
  }
}
