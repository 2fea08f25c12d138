// Implements the verbs on top of any vector store.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Call, PageRequest, Provider, Reading, Stream } from "../../contract/provider.ts";
import type { Entry, Json, JsonObject } from "../../contract/values.ts";
import { createEmbedder } from "./embedding.ts";
import type { VectorSettings } from "./entry.ts";
import { findCollection, findPoint, parseItemPath } from "./lookup.ts";
import { collectionPath, idText, pointPath } from "./paths.ts";
import { readPoints } from "./rows.ts";
import { searchPoints } from "./search.ts";
import { formatSpace, formatVectors } from "./spaces.ts";
import type { Collection, Id, Store } from "./store.ts";
import { versionOf } from "./values.ts";
import { deletePoint, writePoint } from "./write.ts";

const CACHE_SECONDS = 300;
const SAMPLE_SIZE = 20;

function overview({ name, points, spaces }: Collection): JsonObject {
  return { name: collectionPath(name), point_estimate: points, vectors: spaces.map(formatSpace) };
}

function byName(a: JsonObject, b: JsonObject): number {
  return compareText(String(a.name), String(b.name));
}

function pointEntry(collection: string, id: Id): Entry {
  return { name: idText(id), path: pointPath(collection, id), entry_type: "point" };
}

function typeOf(value: Json | undefined): string {
  if (value == null) return "null";
  if (Array.isArray(value)) return "array";
  return typeof value === "object" && !isObject(value) ? "number" : typeof value;
}

/** Infers payload keys and types from the first few points, since payloads have no schema. */
async function sampleKeys(store: Store, collection: Collection, call: Call): Promise<JsonObject[]> {
  const pairs: [string, Json | undefined][] = [];
  const sample = store.scan(collection, { expected: SAMPLE_SIZE, payloads: true }, call);
  for await (const batch of sample) {
    pairs.push(...batch.flatMap(({ value }) => Object.entries(value?.payload ?? {})));
    break;
  }
  return [...Map.groupBy(pairs, ([name]) => name)].sort(([a], [b]) => compareText(a, b)).map((
    [name, found],
  ) => ({ name, types: [...new Set(found.map(([, value]) => typeOf(value)))].sort() }));
}

export function vectorVerbs(
  store: Store,
  { embedding }: VectorSettings,
  context: OpenContext,
): Provider {
  const from = context.name;
  const source = { store, from };
  const embedder = embedding && createEmbedder(embedding);

  async function* listPoints(
    collection: Collection,
    { after, expected }: PageRequest,
    call: Call,
  ): Stream<Entry> {
    for await (const batch of store.scan(collection, { after, expected, payloads: false }, call)) {
      yield batch.map(({ value, position }) => ({
        value: value && pointEntry(collection.name, value.id),
        position,
      }));
    }
  }

  return {
    async status(call) {
      await store.names(call);
      return { message: `Connected to ${context.source}` };
    },

    async ls(request, call): Promise<Entry[] | Stream<Entry>> {
      const parsed = parseItemPath(source, request.path);
      if (!parsed) {
        const names = await store.names(call);
        return names.map((name) => ({ name, path: collectionPath(name), entry_type: store.noun }));
      }
      const { collection: name, id } = parsed;
      if (id === undefined) {
        return listPoints(await findCollection(source, name, call), request, call);
      }
      return [pointEntry(name, (await findPoint(source, name, id, call)).point.id)];
    },

    async read(request, call): Promise<Reading> {
      const parsed = parseItemPath(source, request.path);
      if (!parsed) {
        throw new BridgeError("provider_error", `Specify a ${store.noun} or a point to read`, {
          steps: [verbStep("ls", from)],
        });
      }
      const { collection: name, id } = parsed;
      if (id === undefined) {
        return readPoints(store, await findCollection(source, name, call), request, call);
      }
      const { point } = await findPoint(source, name, id, call);
      const record = { id: point.id, payload: point.payload, vector: formatVectors(point) };
      return { kind: "record", record, key: ["id"], metadata: { version: versionOf(point) } };
    },

    search: (request, call) => searchPoints(source, embedder, request, call),

    async describe({ path }, call): Promise<JsonObject> {
      const parsed = parseItemPath(source, path);
      const model = embedding && { embedding_model: embedding.model };
      if (!parsed) {
        const refused: JsonObject[] = [];
        const opened = await store.collections(
          call,
          (name, { message }) => refused.push({ name: collectionPath(name), notice: message }),
        );
        const all = [...opened.map(overview), ...refused.sort(byName)];
        return { ...model, [`${store.noun}s`]: all };
      }
      if (parsed.id !== undefined) {
        throw new BridgeError("provider_error", `describe takes a ${store.noun}, not a point`, {
          steps: [verbStep("read", from, path)],
        });
      }
      const collection = await findCollection(source, parsed.collection, call);
      let notice = (collection.points ?? Infinity) > SAMPLE_SIZE &&
        `payload_keys covers only the first ${SAMPLE_SIZE} points. Other points may have more keys.`;
      const sampled = await sampleKeys(store, collection, call).catch((error) => {
        // Some indexes cannot list their points, but can still be described.
        if (error.code !== "provider_error" || error.reason) throw error;
        notice = `The points cannot be listed, so payload_keys are unknown. ${error.message}`;
        return undefined;
      });
      return {
        ...overview(collection),
        ...model,
        ...collection.details,
        payload_keys: sampled,
        ...(notice && { notice }),
      };
    },

    write: (request, call) => writePoint(source, request, call),
    delete: (request, call) => deletePoint(source, request, call),

    // Listing a collection returns points, which are never cached.
    cacheTtl: (verb, path) =>
      verb === "describe" || (verb === "ls" && !parseItemPath(source, path)) ? CACHE_SECONDS : 0,
  };
}
