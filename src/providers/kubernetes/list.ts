// Lists kinds, the objects of a kind, and a pod's logs.

import { compareText } from "../../content/order.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { Call, ListRequest, Stream } from "../../contract/provider.ts";
import type { Entry, Json } from "../../contract/values.ts";
import { isRefusal } from "./api.ts";
import { apiVersionOf, type Catalog, type Kind } from "./kinds.ts";
import { chosenContainers } from "./logs.ts";
import type { KubeObject, Objects } from "./objects.ts";
import { type LogChoice, logPath } from "./paths.ts";
import { hasRestarted, type Pod } from "./pods.ts";

/** Returns the time of the latest change that the server recorded. */
export function updatedAt({ metadata }: KubeObject): string | undefined {
  const changes = metadata.managedFields?.map(({ time }) => time) ?? [];
  return [metadata.creationTimestamp, ...changes].filter(Boolean).sort().at(-1);
}

export function objectEntry(kind: Kind, object: KubeObject): Entry {
  const { name } = object.metadata;
  return {
    name,
    path: `${kind.path}/${name}`,
    entry_type: "object",
    updated_at: updatedAt(object),
  };
}

export async function* listObjects(
  objects: Objects,
  kind: Kind,
  { after, expected }: Pick<ListRequest, "after" | "expected">,
  call: Call,
): Stream<Entry> {
  for await (const { items } of objects.pages(kind, { form: "metadata", after, expected }, call)) {
    yield items.map(({ object, position }) => ({ value: objectEntry(kind, object), position }));
  }
}

/** Lists the kinds. A position is a kind's path, then optionally a position in its objects. */
export async function* listRoot(
  objects: Objects,
  { kinds, unavailable }: Catalog,
  request: ListRequest,
  call: Call,
): Stream<Entry> {
  const { after = [""], recursive } = request;
  if (!Array.isArray(after) || typeof after[0] !== "string") throw invalidCursor();
  const [resume, inside] = after as [string, Json?];
  if (!resume && unavailable.length) {
    const suggestion = `API groups ${
      unavailable.join(", ")
    } are unavailable, so kinds may be missing.`;
    request.skip?.({ reason: "unreadable", count: unavailable.length, suggestion });
  }
  for (const kind of kinds.filter(({ namespaced }) => namespaced)) {
    const { path } = kind;
    const order = compareText(path, resume);
    if (order > 0) {
      const value = { name: path, path, entry_type: "directory", api_version: apiVersionOf(kind) };
      yield [{ value, position: [path] }];
    }
    if (order < 0 || !recursive || request.reaches?.(path) === false) continue;
    try {
      const rest = { after: order ? undefined : inside, expected: Infinity };
      for await (const batch of listObjects(objects, kind, rest, call)) {
        yield batch.map(({ value, position }) => ({ value, position: [path, position] }));
      }
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const suggestion = "The server did not list these kinds. Run ls on one to see the error.";
      request.skip?.({ reason: "unreadable", path, suggestion });
    }
  }
}

/** Lists a pod's logs. Previous logs appear only for containers that have restarted. */
export function listLogs(pod: Pod, log: LogChoice | undefined): Entry[] {
  const containers = chosenContainers(pod, log?.container);
  const entry = (choice: LogChoice): Entry => ({
    name: choice.container ?? choice.name,
    path: logPath(pod.metadata.name, choice),
    entry_type: "file",
  });
  if (log) {
    return containers.filter((container) => log.name === "logs" || hasRestarted(container))
      .map(({ name }) => entry({ ...log, container: name }));
  }
  const previous = containers.some(hasRestarted) ? [entry({ name: "previous-logs" })] : [];
  return [entry({ name: "logs" }), ...previous];
}
