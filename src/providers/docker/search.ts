// Searches container logs, and reports what was not searched.

import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import type { Gap, SearchRequest } from "../../contract/provider.ts";
import { statusOf } from "../../kit/http/client.ts";
import type { LogScan } from "../../kit/logs/lines.ts";
import { type Hits, searchLogs } from "../../kit/logs/search.ts";
import { type DockerPath, logsPath } from "./paths.ts";

const ONLY_LOGS: Gap = {
  reason: "unsupported",
  suggestion:
    "Only retained logs are searched, not container settings or files. Use read for settings.",
};

const UNREADABLE_LOG: Gap = {
  reason: "unreadable",
  suggestion: "The engine did not return these logs. Read one to see the error.",
};

/** Searches the containers' logs. An unreadable log is skipped, unless the path names only it. */
export async function* searchContainers(
  { kind }: DockerPath,
  names: string[],
  open: (name: string) => Promise<LogScan>,
  request: SearchRequest,
): Hits {
  if (request.after === undefined && kind !== "logs") {
    const paths = names.map((name) => `containers/${name}`).filter(request.includes);
    await request.offerNames?.(paths);
    for (const path of paths) request.skip?.({ ...ONLY_LOGS, path });
  }
  function failed(error: unknown): Gap | undefined {
    const isRefusal = error instanceof BridgeError && error.code === "provider_error" &&
      !isTransient(error);
    if (!isRefusal || kind === "container" || kind === "logs") throw error;
    // A failed inspection means the container was removed. A 404 for its log may be from a proxy.
    return error.reason === "not_found" && !statusOf(error) ? undefined : UNREADABLE_LOG;
  }
  const logs = names.map((name) => ({
    name,
    path: logsPath(name),
    open: () => open(name),
    failed,
  }));
  yield* searchLogs(logs, request);
}
