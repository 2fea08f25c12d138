// Reads a pod's container states, and finds a workload's pods.

import { isObject } from "../../contract/json.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { JOBS, type Kind, PODS, REPLICA_SETS } from "./kinds.ts";
import type { KubeObject, Objects } from "./objects.ts";

// Workloads that create their pods through an intermediate object.
const INTERMEDIATE_KINDS = new Map([["deployments", REPLICA_SETS], ["cronjobs", JOBS]]);

type State = { reason?: string; message?: string; exitCode?: number; finishedAt?: string };

export type Container = {
  name: string;
  image?: string;
  ready?: boolean;
  restartCount?: number;
  state?: { waiting?: State; running?: State; terminated?: State };
  lastState?: { terminated?: State };
};

type Named = { name: string; image?: string }[];

export type Pod = KubeObject & {
  spec?: {
    nodeName?: string;
    containers?: Named;
    initContainers?: Named;
    ephemeralContainers?: Named;
  };
  status?: {
    phase?: string;
    conditions?: { type: string; status: string }[];
    containerStatuses?: Container[];
    initContainerStatuses?: Container[];
    ephemeralContainerStatuses?: Container[];
  };
};

type Selector = {
  matchLabels?: JsonObject;
  matchExpressions?: { key: string; operator: string; values?: string[] }[];
};

/** Returns a pod's containers with their statuses, in start order. */
export function containersOf({ spec = {}, status = {} }: Pod): Container[] {
  const statuses = [
    status.initContainerStatuses,
    status.containerStatuses,
    status.ephemeralContainerStatuses,
  ].flat();
  return [spec.initContainers, spec.containers, spec.ephemeralContainers].flatMap((list) =>
    list ?? []
  )
    .map(({ name, image }) => ({ ...statuses.find((it) => it?.name === name), name, image }));
}

export function hasRestarted({ restartCount, lastState }: Container): boolean {
  return !!(restartCount || lastState?.terminated);
}

export function hasStarted(container: Container): boolean {
  return !!(container.state?.running || container.state?.terminated) || hasRestarted(container);
}

/** Returns an object's pod selector in `labelSelector` syntax, or "" if it has none. */
function selectorOf(kind: Kind, { spec }: KubeObject): string {
  const given = isObject(spec) && isObject(spec.selector) ? spec.selector : {};
  // Services and replication controllers use a plain label map.
  const { matchLabels, matchExpressions }: Selector =
    kind.path === "services" || kind.path === "replicationcontrollers"
      ? { matchLabels: given }
      : kind.group
      ? given
      : {};
  return [
    ...Object.entries(matchLabels ?? {}).map((pair) => pair.join("=")),
    ...(Array.isArray(matchExpressions) ? matchExpressions : []).map(({ key, operator, values }) =>
      operator === "Exists"
        ? key
        : operator === "DoesNotExist"
        ? `!${key}`
        : `${key} ${String(operator).toLowerCase()} (${values})`
    ),
  ].join();
}

export interface Dependents {
  /** A deployment's replica sets, or a cron job's jobs. */
  intermediates: KubeObject[];
  /** Undefined if the object does not select or own pods. */
  pods?: Pod[];
}

/** Finds a workload's pods. `refused` is called when a list fails, and rethrows fatal errors. */
export async function dependentsOf(
  objects: Objects,
  kind: Kind,
  object: KubeObject,
  refused: (kind: Kind, error: unknown) => void,
  call: Call,
): Promise<Dependents> {
  const labelSelector = selectorOf(kind, object);
  async function list(kind: Kind, owners?: KubeObject[]): Promise<KubeObject[]> {
    const uids = owners?.map(({ metadata }) => metadata.uid);
    const found: KubeObject[] = [];
    try {
      for await (const one of objects.each(kind, { query: { labelSelector } }, call)) {
        if (!uids || one.metadata.ownerReferences?.some(({ uid }) => uids.includes(uid))) {
          found.push(one);
        }
      }
    } catch (error) {
      refused(kind, error);
    }
    return found;
  }
  const intermediateKind = INTERMEDIATE_KINDS.get(kind.path);
  const intermediates = intermediateKind ? await list(intermediateKind, [object]) : [];
  if (!labelSelector && !intermediateKind) return { intermediates };
  return { intermediates, pods: await list(PODS, labelSelector ? undefined : intermediates) };
}
