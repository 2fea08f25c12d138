// Accesses an index that has no document schema, through the Vectors API.

import { compareText } from "../../content/order.ts";
import type { Call } from "../../contract/provider.ts";
import { type Api, unexpectedReply } from "../../kit/vectors/api.ts";
import type { Collection, FullPoint, Neighbour } from "../../kit/vectors/store.ts";
import { toDoubles } from "../../kit/vectors/values.ts";
import { PAGE_SIZE, scanIds } from "./scan.ts";
import {
  checkPoint,
  type Index,
  type IndexStats,
  LABEL,
  namespaceCounts,
  spacesOf,
  toNamespace,
  toPoint,
  toRecord,
  type WireRecord,
} from "./wire.ts";

export function recordIndex(api: Api): Index {
  // Unlike listing namespaces, this works on every index type and includes the dimension.
  async function statistics(call: Call): Promise<IndexStats> {
    const stats = await api<IndexStats>({ path: "/describe_index_stats", body: {} }, call);
    if (!stats.namespaces && !stats.dimension && !stats.vectorType) throw unexpectedReply(LABEL);
    return stats;
  }

  /** Fetches the points that exist, in the order of `ids`. */
  async function fetchPoints(namespace: string, ids: string[], call: Call): Promise<FullPoint[]> {
    const { vectors = {} } = await api<{ vectors?: Record<string, WireRecord> }>(
      { path: "/vectors/fetch", query: { ids, namespace } },
      call,
    );
    return ids.filter((id) => Object.hasOwn(vectors, id)).map((id) => toPoint(vectors[id]!));
  }

  return {
    check: checkPoint,

    names: async (call) => [...namespaceCounts(await statistics(call)).keys()].sort(compareText),

    async collections(call): Promise<Collection[]> {
      const stats = await statistics(call);
      return [...namespaceCounts(stats)].sort(([a], [b]) => compareText(a, b))
        .map(([name, points]) => toNamespace(name, points, spacesOf(stats)));
    },

    async collection(name, call): Promise<Collection> {
      const stats = await statistics(call);
      return toNamespace(name, namespaceCounts(stats).get(name), spacesOf(stats));
    },

    scan: ({ name: namespace }, scan, call) =>
      scanIds({
        async list(paginationToken) {
          const page = await api<{ vectors?: { id: string }[]; pagination?: { next?: string } }>(
            { path: "/vectors/list", query: { limit: PAGE_SIZE, paginationToken, namespace } },
            call,
          );
          return { ids: (page.vectors ?? []).map(({ id }) => id), next: page.pagination?.next };
        },
        fetch: (ids) => fetchPoints(namespace, ids, call),
      }, scan),

    get: async ({ name }, id, call) => (await fetchPoints(name, [id as string], call))[0],

    async nearest({ name: namespace }, { space, vector }, topK, call): Promise<Neighbour[]> {
      const key = space.kind === "sparse" ? "sparseVector" : "vector";
      const { matches = [] } = await api<{ matches?: WireRecord[] }>(
        { path: "/query", body: { namespace, topK, includeMetadata: true, [key]: vector } },
        call,
      );
      const scores = matches.map(({ score = 0 }) => toDoubles(score));
      // If the statistics omit the metric, ascending scores indicate distances.
      const distance = space.metric ? space.metric === "euclidean" : scores[0]! < scores.at(-1)!;
      return matches.map((match, i) => ({
        ...toPoint(match),
        score: (distance ? -scores[i]! : scores[i]) || 0,
      }));
    },

    async put({ name: namespace }, point, _replace, call): Promise<FullPoint> {
      const record = toRecord(point);
      const body = { vectors: [record], namespace };
      await api({ path: "/vectors/upsert", body, isWrite: true }, call);
      // Do not read it back: a read right after a write may return the old point.
      return toPoint(record);
    },

    async remove({ name: namespace }, id, call): Promise<void> {
      await api({ path: "/vectors/delete", body: { ids: [id], namespace }, isWrite: true }, call);
    },
  };
}
