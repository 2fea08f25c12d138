// Describes a kind's columns, or an object's state and related events.

import { isObject } from "../../contract/json.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject, Skipped } from "../../contract/values.ts";
import { eventsAbout, summarizeEvent } from "./events.ts";
import { apiVersionOf, EVENTS, type Kind, type Kinds, PODS } from "./kinds.ts";
import { mask } from "./mask.ts";
import {
  type KubeObject,
  type ObjectPage,
  type Objects,
  type Owner,
  refusalGap,
} from "./objects.ts";
import { logPath } from "./paths.ts";
import { containersOf, dependentsOf, hasRestarted, hasStarted, type Pod } from "./pods.ts";
import { fieldsOf } from "./rows.ts";

const MAX_PODS = 10;

export async function describeKind(objects: Objects, kind: Kind, call: Call): Promise<JsonObject> {
  const page: ObjectPage =
    (await objects.pages(kind, { form: "table", expected: 1 }, call).next()).value;
  return {
    path: kind.path,
    kind: kind.kind,
    api_version: apiVersionOf(kind),
    columns: fieldsOf(kind, page.columns).map(({ name, description, wide }) => (
      { name, ...description && { description }, ...wide && { wide } }
    )),
  };
}

function containerSummaries(pod: Pod): JsonObject[] {
  return containersOf(pod).map((container) => {
    const { name, image, ready = false, restartCount = 0, state = {}, lastState } = container;
    const [phase, now] = Object.entries(state)[0] ?? ["waiting"];
    const last = lastState?.terminated;
    const path = (log: "logs" | "previous-logs"): string =>
      logPath(pod.metadata.name, { name: log, container: name });
    return {
      name,
      image,
      ready,
      restarts: restartCount,
      state: phase,
      reason: now?.reason,
      message: now?.message,
      exit_code: now?.exitCode,
      last_exit: last &&
        {
          reason: last.reason,
          message: last.message,
          exit_code: last.exitCode,
          at: last.finishedAt,
        },
      logs: hasStarted(container) ? path("logs") : undefined,
      previous_logs: hasRestarted(container) ? path("previous-logs") : undefined,
    };
  });
}

function isReady({ status }: Pod): boolean {
  return !!status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True");
}

function podSummary(pod: Pod): JsonObject {
  const { metadata, status } = pod;
  const path = `${PODS.path}/${metadata.name}`;
  return { path, phase: status?.phase, ready: isReady(pod), containers: containerSummaries(pod) };
}

/** Summarizes an object's owners. A cluster-scoped owner, such as a node, has no path. */
async function ownerSummaries(owners: Owner[], kinds: Kinds, call: Call): Promise<JsonObject[]> {
  const known = owners.length ? (await kinds.catalog(call)).kinds : [];
  return owners.map(({ apiVersion, kind, name }) => {
    const group = apiVersion.split("/").at(-2) ?? "";
    const found = known.find((it) => it.namespaced && it.kind === kind && it.group === group);
    return { kind, name, path: found && `${found.path}/${name}` };
  });
}

/** Describes an object. Includes a workload's pods and their events, where most failures show. */
export async function describeObject(
  objects: Objects,
  kinds: Kinds,
  kind: Kind,
  plain: KubeObject,
  from: string,
  call: Call,
): Promise<JsonObject> {
  const skipped: Skipped[] = [];
  function refused(kind: Kind, error: unknown): [] {
    const { reason, suggestion } = refusalGap(kind, error);
    skipped.push({ from, reason, count: 1, examples: [kind.path], suggestion });
    return [];
  }
  const { intermediates, pods } = await dependentsOf(objects, kind, plain, refused, call);
  const subjects = [plain, ...intermediates, ...pods ?? []];
  const events = await eventsAbout(objects, subjects, call).catch((error) =>
    refused(EVENTS, error)
  );
  const secrets = [...new Set(subjects.flatMap((subject) => mask(subject).secrets))];
  const sorted = pods?.toSorted((a, b) => Number(isReady(a)) - Number(isReady(b)));
  const unshown = sorted?.splice(MAX_PODS) ?? [];
  if (unshown.length) {
    skipped.push({
      from,
      reason: "too_large",
      count: unshown.length,
      examples: unshown.slice(0, 3).map(({ metadata }) => `${PODS.path}/${metadata.name}`),
      suggestion: "Pods that are not ready are listed first. Read pods to see them all.",
    });
  }
  const { object } = mask(plain);
  const { metadata, status } = object;
  const { conditions, ...rest } = isObject(status) ? status : {} as JsonObject;
  const plainStatus = Object.entries(rest).filter(([, value]) => typeof value !== "object");
  return {
    path: `${kind.path}/${metadata.name}`,
    kind: kind.kind,
    api_version: apiVersionOf(kind),
    created_at: metadata.creationTimestamp,
    deleted_at: metadata.deletionTimestamp,
    labels: metadata.labels,
    status: plainStatus.length ? Object.fromEntries(plainStatus) : undefined,
    skipped: skipped.length ? skipped.map((gap) => ({ ...gap })) : undefined,
    conditions: Array.isArray(conditions) ? conditions : [],
    owners: await ownerSummaries(metadata.ownerReferences ?? [], kinds, call),
    containers: kind.path === PODS.path ? containerSummaries(object) : undefined,
    pods: sorted?.map((pod) => podSummary(mask(pod).object)),
    events: events.map((event) => summarizeEvent(event, secrets)),
  };
}
