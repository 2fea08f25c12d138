// Accesses an index that has a document schema, through the Documents API.

import { compareText } from "../../content/order.ts";
import { BridgeError, unsupported } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type Api, isRefusal, unexpectedReply } from "../../kit/vectors/api.ts";
import type { Collection, FullPoint, KeywordSearch, Space } from "../../kit/vectors/store.ts";
import {
  checkDocument,
  fromDocument,
  keywordQuery,
  spacesIn,
  toDocument,
  toNeighbours,
  type WireDocument,
} from "./document_wire.ts";
import { type IdListing, PAGE_SIZE, scanIds } from "./scan.ts";
import { DEFAULT_NAMESPACE, type Index, type IndexStats, LABEL, toNamespace } from "./wire.ts";

const SAMPLE_SIZE = 20;
const REPLACE_WARNING = "The document is replaced entirely. Any schema field with " +
  '"store_text: false" cannot be read back, so it is lost unless the payload includes it.';

type Paged = { pagination?: { next?: string } };
type Counts = Map<string, number>;

function route(namespace: string, operation: string): string {
  // These would reach another route, however they are escaped.
  if (/^\.\.?$/.test(namespace)) {
    throw new BridgeError("invalid_identifier", `The Documents API cannot address "${namespace}"`);
  }
  return `/namespaces/${encodeURIComponent(namespace)}/documents/${operation}`;
}

export function documentIndex(api: Api): Index {
  /** The vector fields seen so far. The schema is index-wide and immutable. */
  const fields = new Map<string, Space>();
  const sampled = new Set<string>();

  /** Sends a read request. Returns undefined if the namespace does not exist yet. */
  function read<T>(
    namespace: Collection,
    operation: string,
    body: object,
    call: Call,
  ): Promise<T | undefined> {
    return api<T>({ path: route(namespace.name, operation), body }, call).catch((error) => {
      if (namespace.points || error.reason !== "not_found") throw error;
      return undefined;
    });
  }

  async function counts(call: Call): Promise<Counts> {
    const found: [string, number][] = [];
    let paginationToken: string | undefined;
    do {
      const page = await api<Paged & { namespaces?: { name?: string; record_count?: string }[] }>(
        { path: "/namespaces", query: { paginationToken } },
        call,
      );
      for (const { name, record_count = 0 } of page.namespaces ?? []) {
        found.push([name || DEFAULT_NAMESPACE, Number(record_count)]);
      }
      paginationToken = page.pagination?.next;
    } while (paginationToken);
    return new Map(found.sort(([a], [b]) => compareText(a, b)));
  }

  async function fetchPoints(
    namespace: Collection,
    ids: string[],
    call: Call,
  ): Promise<FullPoint[]> {
    const { documents = {} } =
      await read<{ documents?: Record<string, WireDocument> }>(namespace, "fetch", { ids }, call) ??
        {};
    return ids.filter((id) => Object.hasOwn(documents, id)).map((id) =>
      fromDocument(documents[id]!)
    );
  }

  async function list(
    namespace: Collection,
    body: object,
    call: Call,
  ): ReturnType<IdListing["list"]> {
    const page = await read<Paged & { documents?: WireDocument[] }>(namespace, "list", body, call);
    return { ids: (page?.documents ?? []).map(({ _id }) => _id), next: page?.pagination?.next };
  }

  async function metric(call: Call): Promise<string | undefined> {
    try {
      return (await api<IndexStats>({ path: "/describe_index_stats", body: {} }, call)).metric;
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
  }

  /**
   * Infers the vector fields from a namespace's first documents, because the data plane does not
   * expose the schema.
   */
  async function spaces(all: Counts, call: Call, preferred = ""): Promise<Space[]> {
    const name = all.get(preferred) ? preferred : [...all].find(([, count]) => count)?.[0];
    if (name && !sampled.has(name)) {
      const namespace = toNamespace(name, all.get(name), []);
      const { ids } = await list(namespace, { limit: SAMPLE_SIZE }, call);
      if (ids.length) {
        const found = await Promise.all([fetchPoints(namespace, ids, call), metric(call)]);
        for (const space of spacesIn(...found)) fields.set(space.name, space);
        if (fields.size) sampled.add(name);
      }
    }
    return [...fields.values()].sort((a, b) => compareText(a.name, b.name));
  }

  async function search(
    namespace: Collection,
    clause: object,
    top_k: number,
    call: Call,
  ): Promise<WireDocument[]> {
    const body = { score_by: [clause], top_k, include_fields: ["*"] };
    const { matches } = await read<{ matches?: WireDocument[] }>(namespace, "search", body, call) ??
      { matches: [] };
    if (!Array.isArray(matches)) throw unexpectedReply(LABEL);
    return matches;
  }

  const byKeywords: KeywordSearch = async (namespace, text, count, call) => {
    try {
      const clause = { type: "query_string", query: keywordQuery(text) };
      return toNeighbours(await search(namespace, clause, count, call));
    } catch (error) {
      if (!isRefusal(error) || error.reason) throw error;
      throw unsupported(
        error.message,
        "Keyword search requires a full-text field in the index's schema. " +
          'Search by vector or by like, or add "embedding: {uri, model}" to the provider.',
      );
    }
  };

  return {
    check: checkDocument,
    keywords: () => Promise.resolve(byKeywords),
    names: async (call) => [...(await counts(call)).keys()],

    async collections(call): Promise<Collection[]> {
      const all = await counts(call);
      const shared = await spaces(all, call);
      return [...all].map(([name, points]) => toNamespace(name, points, shared));
    },

    async collection(name, call): Promise<Collection> {
      const all = await counts(call);
      const namespace = toNamespace(name, all.get(name), await spaces(all, call, name));
      return { ...namespace, replaceWarning: REPLACE_WARNING };
    },

    scan: (namespace, scan, call) =>
      scanIds({
        list: (pagination_token) => list(namespace, { limit: PAGE_SIZE, pagination_token }, call),
        fetch: (ids) => fetchPoints(namespace, ids, call),
      }, scan),

    get: async (namespace, id, call) => (await fetchPoints(namespace, [id as string], call))[0],

    async nearest(namespace, { space, vector }, count, call) {
      const clause = space.kind === "sparse"
        ? { type: "sparse_vector", fields: [space.name], sparse_values: vector }
        : { type: "dense_vector", fields: [space.name], values: vector };
      return toNeighbours(await search(namespace, clause, count, call), space.metric);
    },

    async put({ name }, point, _replace, call): Promise<FullPoint> {
      const document = toDocument(point);
      const body = { documents: [document] };
      await api({ path: route(name, "upsert"), body, isWrite: true }, call);
      // Do not read it back: a read right after a write may return the old document.
      return fromDocument(document);
    },

    async remove({ name }, id, call): Promise<void> {
      await api({ path: route(name, "delete"), body: { ids: [id] }, isWrite: true }, call);
    },
  };
}
