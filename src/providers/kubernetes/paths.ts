// Parses the paths of kinds, objects and logs.

import { verbStep } from "../../contract/actions.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { cleanPath } from "../../kit/files/paths.ts";
import { type Kind, type Kinds, PODS } from "./kinds.ts";

/** Selects a pod's log. Without `container`, it selects the logs of all containers. */
export interface LogChoice {
  name: "logs" | "previous-logs";
  container?: string;
}

/** The root has no kind. */
export interface KubernetesPath {
  kind?: Kind;
  name?: string;
  log?: LogChoice;
}

export function logPath(pod: string, { name, container }: LogChoice): string {
  return `pods/${pod}/${name}${container ? `/${container}` : ""}`;
}

export async function parsePath(
  path: string,
  kinds: Kinds,
  from: string,
  call: Call,
): Promise<KubernetesPath> {
  const parts = cleanPath(path).split("/");
  const [top, name, log, container, ...more] = parts;
  if (!top) return {};
  // Some kinds allow almost any name, such as a Role named "system:reader".
  const wrong = parts.find((part) => /[%\\?#\p{Cc}\p{Cs}]/u.test(part) || part.length > 253);
  if (wrong) throw new BridgeError("invalid_identifier", `Invalid Kubernetes name "${wrong}"`);
  const kind = await kinds.find(top, call);
  if (!log) return { kind, name };
  if (kind.path === PODS.path && (log === "logs" || log === "previous-logs") && !more.length) {
    return { kind, name, log: { name: log, container } };
  }
  throw notFound(`"${path}" not found`, {
    suggestion: "Valid paths: <kind>, <kind>/<name>, pods/<name>/logs[/<container>] and " +
      "pods/<name>/previous-logs[/<container>]. Use describe to find a workload's pods.",
    steps: [verbStep("describe", from, `${kind.path}/${name}`)],
  });
}
