// Implements the vector store interface on Qdrant's REST API.

import { compareText } from "../../content/order.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import type { Call, Provider, Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { MAYBE_APPLIED, maybeApplied } from "../../kit/changes.ts";
import {
  type ApiRequest,
  createStoreApi,
  isRefusal,
  mapLimited,
  unexpectedReply,
} from "../../kit/vectors/api.ts";
import type { VectorSettings } from "../../kit/vectors/entry.ts";
import { idText } from "../../kit/vectors/paths.ts";
import { formatVectors } from "../../kit/vectors/spaces.ts";
import type { Neighbour, Point, Store } from "../../kit/vectors/store.ts";
import { canonicalJson, toDoubles } from "../../kit/vectors/values.ts";
import { vectorVerbs } from "../../kit/vectors/verbs.ts";
import {
  type CollectionInfo,
  parseId,
  type QdrantCollection,
  toCollection,
  toPoint,
  type WirePoint,
} from "./wire.ts";

type CollectionList = { collections?: { name: string }[] };
type PointPage = { points: WirePoint[]; next_page_offset?: Point["id"] | null };

const LABEL = "Qdrant";
const MAX_BATCH_SIZE = 1000;
const DISTANCES = ["Euclid", "Manhattan"];

function route(collection: string): string {
  return `/collections/${encodeURIComponent(collection)}`;
}

/** Compares payloads, ignoring the last digits of floats, which the server may round. */
function samePayload(a: JsonObject, b: JsonObject): boolean {
  const round = (n: number): number => Number.isInteger(n) ? n : Number(n.toPrecision(12));
  return canonicalJson(a, round) === canonicalJson(b, round);
}

function createStore(settings: VectorSettings): Store<QdrantCollection> {
  const api = createStoreApi(LABEL, settings);

  async function send<T>(request: ApiRequest, call: Call): Promise<T> {
    const { result } = await api<{ result?: T }>(request, call);
    if (!result) throw unexpectedReply(LABEL);
    return result;
  }

  /** Sends a request under `/points`, with a server-side timeout that matches the deadline. */
  function points<T>(collection: QdrantCollection, request: ApiRequest, call: Call): Promise<T> {
    const seconds = Math.max(1, Math.ceil((call.deadline - Date.now()) / 1000));
    const path = `${route(collection.name)}/points${request.path ?? ""}`;
    const query = { ...request.query, timeout: Math.min(seconds, collection.maxSeconds) };
    return send({ ...request, path, query }, call);
  }

  async function change(
    collection: QdrantCollection,
    request: ApiRequest,
    call: Call,
  ): Promise<void> {
    const waiting: ApiRequest = { ...request, query: { wait: true }, isWrite: true };
    const { status } = await points<{ status: string }>(collection, waiting, call);
    if (status === "completed") return;
    throw new BridgeError("timeout", "Qdrant accepted the change but has not applied it yet", {
      suggestion: MAYBE_APPLIED,
    });
  }

  const store: Store<QdrantCollection> = {
    noun: "collection",
    namedVectors: true,
    idForm: "an unsigned 64-bit integer or a UUID",
    parseId,

    async names(call): Promise<string[]> {
      const { collections } = await send<CollectionList>({ path: "/collections" }, call);
      if (!Array.isArray(collections)) throw unexpectedReply(LABEL);
      return collections.map(({ name }) => name).sort(compareText);
    },

    async collections(call, refused): Promise<QdrantCollection[]> {
      const open = (name: string): Promise<QdrantCollection | undefined> =>
        store.collection(name, call).catch((error) => {
          if (!isRefusal(error)) throw error;
          return void refused(name, error);
        });
      const found = await mapLimited(await store.names(call), open);
      return found.filter((collection) => collection !== undefined);
    },

    async collection(name, call): Promise<QdrantCollection | undefined> {
      // These are not valid collection names, and in a URL they could reach another route.
      if (/^\.\.?$|\//.test(name)) return undefined;
      try {
        const info = await send<CollectionInfo>({ path: route(name) }, call);
        if (!info.config?.params) throw unexpectedReply(LABEL);
        return toCollection(name, info);
      } catch (error) {
        if (error instanceof BridgeError && error.reason === "not_found") return undefined;
        throw error;
      }
    },

    // Positions are ids as strings, because numbers in cursors are doubles.
    async *scan(collection, { after, expected, payloads }, call): Stream<Point> {
      let offset = typeof after === "string" ? parseId(after) : undefined;
      if (after !== undefined && offset === undefined) throw invalidCursor();
      // The offset is inclusive, so fetch one extra point.
      const wanted = expected + (after === undefined ? 0 : 1);
      const limit = Math.min(wanted, MAX_BATCH_SIZE, collection.maxPoints);
      do {
        const body = { limit, offset, with_payload: payloads, with_vector: false };
        const page = await points<PointPage>(collection, { path: "/scroll", body }, call);
        yield page.points.map((point) => ({ value: toPoint(point), position: idText(point.id) }))
          .filter(({ position }) => position !== after);
        offset = page.next_page_offset ?? undefined;
      } while (offset !== undefined);
    },

    async get(collection, id, call) {
      const body = { ids: [id], with_payload: true, with_vector: true };
      const [point] = await points<WirePoint[]>(collection, { body }, call);
      return point && toPoint(point);
    },

    async nearest(collection, { space, vector }, count, call): Promise<Neighbour[]> {
      const sign = DISTANCES.includes(space.metric ?? "") ? -1 : 1;
      const found: Neighbour[] = [];
      while (found.length < count) {
        const limit = Math.min(count - found.length, collection.maxPoints);
        const using = space.name || undefined;
        const body = { query: vector, using, limit, offset: found.length, with_payload: true };
        const page = await points<PointPage>(collection, { path: "/query", body }, call);
        for (const { id, payload, score = 0 } of page.points) {
          found.push({ id, payload: payload ?? {}, score: sign * toDoubles(score) || 0 });
        }
        if (page.points.length < limit) break;
      }
      return found;
    },

    async put(collection, point, replace, call) {
      const { id, payload } = point;
      const body = {
        points: [{ id, vector: formatVectors(point), payload }],
        update_mode: replace ? undefined : "insert_only",
      };
      await change(collection, { method: "PUT", body }, call);
      // Read it back: Qdrant may normalise the vector, and does not report a skipped insert.
      const stored = await store.get(collection, id, call).catch((error) => {
        throw maybeApplied(error);
      }) ?? point;
      return replace || samePayload(stored.payload, payload) ? stored : undefined;
    },

    remove: (collection, id, call) =>
      change(collection, { path: "/delete", body: { points: [id] } }, call),
  };
  return store;
}

export function openQdrant(settings: VectorSettings, context: OpenContext): Provider {
  return vectorVerbs(createStore(settings), settings, context);
}
