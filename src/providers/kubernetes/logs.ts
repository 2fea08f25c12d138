// Reads the logs of a pod's containers.

import { concat, utf8 } from "../../content/bytes.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, invalidCursor, notFound } from "../../contract/errors.ts";
import { byteLength, isObject } from "../../contract/json.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { Call, FileReading, ReadRequest } from "../../contract/provider.ts";
import { statusOf } from "../../kit/http/client.ts";
import { joinPieces, type LogLine, type LogScan, rawPieces } from "../../kit/logs/lines.ts";
import { logReading, type LogWindow, logWindow, MAX_WINDOW_BYTES } from "../../kit/logs/read.ts";
import type { KubernetesApi } from "./api.ts";
import { PODS } from "./kinds.ts";
import { requestFor } from "./objects.ts";
import { type LogChoice, logPath } from "./paths.ts";
import { type Container, containersOf, type Pod } from "./pods.ts";

// Runtimes split long lines into pieces of at least this size. Older kubelets timestamp each one.
const MIN_PIECE_BYTES = 8192;
const KUBELET_STAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}(?:Z|[+-]\d\d:\d\d) /g;
const CAVEAT = "The kubelet may have inserted timestamps inside long lines, even within a word.";

function checkLine({ entries: _, ...line }: LogLine): LogLine {
  // After sending status 200, the kubelet can report an error only as a line without a timestamp.
  if (!line.time && /^(unable|failed) to /.test(line.text)) {
    throw new BridgeError("provider_error", `Kubelet error: ${line.text.slice(0, 500).trim()}`, {
      details: { status: 200 },
    });
  }
  if (line.text.length < MIN_PIECE_BYTES / 4) return line;
  const first = line.text.matchAll(KUBELET_STAMP).find(({ index }) => index >= MIN_PIECE_BYTES / 4);
  return first && byteLength(line.text) > MIN_PIECE_BYTES ? { ...line, caveat: CAVEAT } : line;
}

export function logScan(
  api: KubernetesApi,
  pod: string,
  { name, container }: LogChoice,
  call: Call,
): LogScan {
  return ({ tail, since }, take) => {
    const query = {
      container,
      timestamps: "true",
      previous: name === "previous-logs" ? "true" : undefined,
      tailLines: tail,
      sinceTime: since && new Date(Number(since) * 1000).toJSON()?.replace(".000", ""),
    };
    return api.stream({ ...requestFor(api, PODS, pod, "log"), query }, call, async (body) => {
      for await (const lines of joinPieces(rawPieces(body), { tty: true, framed: false })) {
        if (await take(lines.map(checkLine))) return;
      }
    });
  };
}

export function chosenContainers(pod: Pod, name: string | undefined): Container[] {
  const all = containersOf(pod);
  const chosen = all.filter((container) => name === undefined || container.name === name);
  if (chosen.length || name === undefined) return chosen;
  const names = all.map(({ name }) => name);
  throw notFound(`Pod "${pod.metadata.name}" has no container "${name}"`, {
    suggestion: didYouMean(name, names) ?? `Available containers: ${names.join(", ")}.`,
  });
}

/** Returns whether the kubelet reported that a container has not started or has no previous run. */
export function isAbsent(error: unknown): error is BridgeError {
  return statusOf(error) === 400;
}

function labelled(scan: LogScan, container: string): LogScan {
  return (query, take) =>
    scan(query, (lines) => take(lines.map((it) => ({ ...it, text: `[${container}] ${it.text}` }))));
}

/** Concatenates logs, each with its own tail, so that a noisy sidecar cannot crowd out the rest. */
async function joinWindows(
  scans: Map<string, LogScan>,
  request: ReadRequest,
): Promise<LogWindow> {
  const { anchor: resumed } = request;
  if (resumed !== undefined && !isObject(resumed)) throw invalidCursor();
  const windows = new Map<string, LogWindow>();
  const notices: string[] = [];
  let [size, failure]: [number, unknown?] = [0];
  for (const [name, scan] of scans) {
    if (resumed && !Object.hasOwn(resumed, name)) continue;
    try {
      const window = await logWindow(labelled(scan, name), { ...request, anchor: resumed?.[name] });
      windows.set(name, window);
      notices.push(...window.notices.map((notice) => `[${name}] ${notice}`));
      size += window.bytes.length;
    } catch (error) {
      if (resumed || !(isAbsent(error) || statusOf(error) === 200)) throw error;
      failure ??= error;
      notices.push(`[${name}] No log. ${(error as BridgeError).message}.`);
    }
    if (size > MAX_WINDOW_BYTES) {
      throw tooLarge(
        "The log range selected by tail or lines across all containers",
        MAX_WINDOW_BYTES,
      );
    }
  }
  if (!windows.size) throw failure ?? invalidCursor();
  const filled = [...windows].filter(([, { anchor }]) => anchor);
  return {
    bytes: concat(
      filled.flatMap(([, { bytes }]) => bytes.at(-1) === 10 ? [bytes] : [bytes, utf8("\n")]),
    ),
    anchor: Object.fromEntries(filled.map(([name, { anchor }]) => [name, anchor])),
    more: filled.some(([, { more }]) => more),
    notices,
  };
}

export async function readLogs(
  api: KubernetesApi,
  pod: Pod,
  log: LogChoice,
  request: ReadRequest,
  call: Call,
): Promise<FileReading> {
  const { name } = pod.metadata;
  const scans = new Map(
    chosenContainers(pod, log.container).map((
      { name: container },
    ) => [container, logScan(api, name, { ...log, container }, call)]),
  );
  // The server would return an empty log.
  if (!pod.spec?.nodeName) {
    throw notFound(`Pod "${name}" has no log because it is not scheduled yet`);
  }
  const [first] = scans.values();
  try {
    const window =
      await (scans.size === 1 ? logWindow(first!, request) : joinWindows(scans, request));
    return logReading(window, logPath(name, log));
  } catch (error) {
    throw isAbsent(error) ? notFound(error.message) : error;
  }
}
