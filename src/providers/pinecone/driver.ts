// Implements the vector store interface on a Pinecone record index or document index.

import type { OpenContext } from "../../contract/definition.ts";
import { byteLength } from "../../contract/json.ts";
import type { Call, Provider } from "../../contract/provider.ts";
import { createStoreApi, isRefusal } from "../../kit/vectors/api.ts";
import type { VectorSettings } from "../../kit/vectors/entry.ts";
import type { Store } from "../../kit/vectors/store.ts";
import { vectorVerbs } from "../../kit/vectors/verbs.ts";
import { documentIndex } from "./documents.ts";
import { recordIndex } from "./records.ts";
import { API_VERSION, DEFAULT_NAMESPACE, type Index, LABEL } from "./wire.ts";

const MAX_ID_BYTES = 512;
const PROBE = { path: "/vectors/fetch", query: { ids: ["-"], namespace: DEFAULT_NAMESPACE } };

function createStore(settings: VectorSettings): Store {
  const api = createStoreApi(LABEL, settings, { "x-pinecone-api-version": API_VERSION });
  let known: Index | undefined;

  /**
   * Detects the kind of index. Only the control plane reports it, but a document index rejects
   * requests to the Vectors API.
   */
  async function index(call: Call): Promise<Index> {
    if (known) return known;
    try {
      await api(PROBE, call);
      return known = recordIndex(api);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // Other errors are inconclusive, so do not cache. The real request will hit them if relevant.
      if (!/document schema|documents API/i.test(error.message)) return recordIndex(api);
      return known = documentIndex(api);
    }
  }

  return {
    noun: "namespace",
    namedVectors: false,
    idForm: `a string of up to ${MAX_ID_BYTES} bytes`,
    parseId: (text) => byteLength(text) <= MAX_ID_BYTES && !text.includes("\0") ? text : undefined,
    names: async (call) => (await index(call)).names(call),
    collections: async (call, refused) => (await index(call)).collections(call, refused),
    collection: async (name, call) => (await index(call)).collection(name, call),
    async *scan(namespace, scan, call) {
      yield* (await index(call)).scan(namespace, scan, call);
    },
    get: async (namespace, id, call) => (await index(call)).get(namespace, id, call),
    nearest: async (namespace, probe, count, call) =>
      (await index(call)).nearest(namespace, probe, count, call),
    keywords: async (call) => (await index(call)).keywords?.(call),
    check: async (point, call) => (await index(call)).check?.(point, call),
    put: async (namespace, point, replace, call) =>
      (await index(call)).put(namespace, point, replace, call),
    remove: async (namespace, id, call) => (await index(call)).remove(namespace, id, call),
  };
}

export function openPinecone(settings: VectorSettings, context: OpenContext): Provider {
  return vectorVerbs(createStore(settings), settings, context);
}
