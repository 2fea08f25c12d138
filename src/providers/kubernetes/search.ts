// Searches events and then logs, and reports what was not searched.

import { compareText } from "../../content/order.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import { statusOf } from "../../kit/http/client.ts";
import { type Hits, type SearchedLog, searchLogs, searchPosition } from "../../kit/logs/search.ts";
import { MAX_TIMER_MS } from "../../runtime/waiting.ts";
import { isRefusal, type KubernetesApi } from "./api.ts";
import { isAbout, type KubeEvent, summarizeEvent } from "./events.ts";
import { EVENTS, type Kind, PODS } from "./kinds.ts";
import { chosenContainers, isAbsent, logScan } from "./logs.ts";
import { type Objects, refusalGap } from "./objects.ts";
import { type KubernetesPath, type LogChoice, logPath } from "./paths.ts";
import { dependentsOf, hasRestarted, hasStarted, type Pod } from "./pods.ts";

// The share of the remaining time that one log may use. No new log starts after half the time.
const LOG_TIME_SHARE = 0.4;
const MAX_SNIPPET_LENGTH = 160;

const ONLY_LOGS: Gap = {
  reason: "unsupported",
  suggestion: "Only retained events and logs are searched, not object fields. " +
    "Use read to see the fields, or ls with glob to find names.",
};

const NO_PODS: Gap = {
  reason: "unsupported",
  path: PODS.path,
  suggestion: "To search logs, set path to pods or a single workload.",
};

const UNREADABLE_LOG: Gap = {
  reason: "unreadable",
  suggestion: "The cluster did not return these logs. Read one to see the error.",
};

const TOO_SLOW: Gap = {
  reason: "unreadable",
  suggestion: "These logs timed out. Set path to search one at a time.",
};

interface Scope {
  /** Selects the events to search. If undefined, events are not searched. */
  events?(event: KubeEvent): boolean;
  pods: Pod[];
  gaps: Gap[];
}

async function scopeOf(
  objects: Objects,
  { kind, name, log }: KubernetesPath,
  call: Call,
): Promise<Scope> {
  const gaps: Gap[] = [];
  const refused = (kind: Kind, error: unknown): [] => (gaps.push(refusalGap(kind, error)), []);
  if (kind?.path === EVENTS.path) {
    if (name) await objects.get(kind, name, call);
    return { events: ({ metadata }) => !name || metadata.name === name, pods: [], gaps };
  }
  if (kind && name) {
    const object = await objects.get(kind, name, call);
    if (log) return { pods: [object], gaps };
    gaps.push({ ...ONLY_LOGS, path: `${kind.path}/${name}` });
    const { intermediates, pods = [] } = await dependentsOf(objects, kind, object, refused, call);
    const events = isAbout([object, ...intermediates, ...pods]);
    return { events, pods: kind.path === PODS.path ? [object] : pods, gaps };
  }
  gaps.push({ ...ONLY_LOGS, path: kind?.path });
  const events: Scope["events"] = (event) => !kind || event.involvedObject?.kind === kind.kind;
  if (kind && kind.path !== PODS.path) return { events, pods: [], gaps: [...gaps, NO_PODS] };
  const pods = await Array.fromAsync(objects.each(PODS, {}, call))
    .catch((error) => refused(PODS, error));
  return { events, pods, gaps };
}

async function* searchEvents(
  objects: Objects,
  wanted: (event: KubeEvent) => boolean,
  request: SearchRequest,
  call: Call,
): Hits {
  const [resume] = searchPosition(request.after);
  // Every log's path sorts after every event's.
  if (resume.startsWith(`${PODS.path}/`)) return;
  for await (const { items } of objects.pages(EVENTS, {}, call)) {
    const events = items.filter(({ object }) => wanted(object))
      .map(({ object }) => summarizeEvent(object))
      .filter(({ path }) => compareText(path, resume) > 0 && request.includes(path));
    const heads = events.map(({ type, reason, object }) => [type, reason, object].join(" ").trim());
    const matches = await request.match(events.map(({ message }, i) => `${heads[i]}\n${message}`));
    yield events.flatMap(({ path, message }, i) => {
      const match = matches[i]!.find(({ line }) => line > 1);
      const snippet = `${heads[i]}: ${
        match?.snippet ?? message.slice(0, MAX_SNIPPET_LENGTH).toWellFormed()
      }`;
      return matches[i]!.length ? { value: { path, snippet }, position: [path, 0] } : [];
    });
  }
}

function logsOf(
  api: KubernetesApi,
  pods: Pod[],
  only: LogChoice | undefined,
  call: Call,
): SearchedLog[] {
  const found = pods.filter(({ spec }) => spec?.nodeName).flatMap((pod) =>
    chosenContainers(pod, only?.container).flatMap((container) =>
      (["logs", "previous-logs"] as const)
        .filter((name) =>
          (only?.name ?? name) === name && (name === "logs" || hasRestarted(container))
        )
        .map((name) => ({
          pod: pod.metadata.name,
          log: { name, container: container.name },
          container,
        }))
    )
  );
  const alone = !!only && found.length === 1;
  const timeoutMs = Math.min(
    MAX_TIMER_MS,
    Math.max(1, Math.ceil((call.deadline - Date.now()) * LOG_TIME_SHARE)),
  );
  return found.map(({ pod, log, container }): SearchedLog => {
    // Time out each log separately, so that a node that is down cannot block the others.
    let signal = call.signal;
    return {
      name: logPath(pod, log),
      path: logPath(pod, log),
      open() {
        if (!alone) signal = AbortSignal.any([signal, AbortSignal.timeout(timeoutMs)]);
        return logScan(api, pod, log, { ...call, signal });
      },
      failed(error): Gap | undefined {
        call.signal.throwIfAborted();
        if (isAbsent(error) && !hasStarted(container)) return undefined;
        if (signal.aborted) return TOO_SLOW;
        if (alone || !isRefusal(error)) throw error;
        return statusOf(error) === 403
          ? { ...UNREADABLE_LOG, suggestion: error.suggestion! }
          : UNREADABLE_LOG;
      },
    };
  }).sort((a, b) => compareText(a.name, b.name));
}

export async function* search(
  api: KubernetesApi,
  objects: Objects,
  target: KubernetesPath,
  request: SearchRequest,
  call: Call,
): Hits {
  const { events, pods, gaps } = await scopeOf(objects, target, call);
  if (request.after === undefined) {
    if (!target.log) {
      await request.offerNames?.(pods.map((it) => `${PODS.path}/${it.metadata.name}`));
    }
    for (const gap of gaps) request.skip?.(gap);
  }
  try {
    if (events) yield* searchEvents(objects, events, request, call);
  } catch (error) {
    if (target.kind?.path === EVENTS.path) throw error;
    request.skip?.(refusalGap(EVENTS, error));
  }
  yield* searchLogs(logsOf(api, pods, target.log, call), request);
}
