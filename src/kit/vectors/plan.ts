// Works out which collections a search asks, and with which vector.

import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import type { Embedder } from "./embedding.ts";
import { findCollection, findPoint, type NamedStore } from "./lookup.ts";
import { collectionPath, parsePath, pointPath, type VectorPath } from "./paths.ts";
import { fitted, shapeOf, shapeText, spacesText } from "./spaces.ts";
import type { Collection, Neighbour, Space, Vector } from "./store.ts";

// Each is a request, and on Pinecone a billed one.
const MAX_TARGETS = 100;
const MAX_EXPLAINED = 10;

export interface CollectionQuery {
  collection: Collection;
  /** A search by keywords has none. */
  space?: Space;
  ask(count: number): Promise<Neighbour[]>;
}

export interface Plan {
  targets: CollectionQuery[];
  /** The path of the point that `like` names. */
  excluded?: string;
  /** The collections, and named vectors, that the subject does not fit. */
  misfits: Gap[];
  /** The collections that the store would not open. */
  refusals: Map<string, BridgeError>;
}

const MISFIT: Gap = {
  reason: "unsupported",
  suggestion: "These contain vectors of a different size, kind or name. Run describe to see " +
    "them, then search with a matching vector or with like.",
};

/** What to be near to. */
interface Subject {
  /** For messages. */
  label: string;
  vectors: [name: string, vector: Vector][];
  /** The point that the vectors come from. */
  origin?: { collection: string; path: string };
}

function unsupported(message: string, suggestion: string): BridgeError {
  return new BridgeError("unsupported_operation", message, { suggestion });
}

async function storedSubject(source: NamedStore, like: string, call: Call): Promise<Subject> {
  const { store } = source;
  const place = parsePath(like, store.namedVectors);
  if (place?.id === undefined) {
    throw new BridgeError("invalid_value", `"like" must name a point, as <${store.noun}>/<id>`);
  }
  const { collection, vector: picked } = place;
  const { point } = await findPoint(source, collection, place.id, call);
  const path = pointPath(collection, point.id);
  const vectors = Object.entries(point.vectors)
    .filter(([name, vector]) => (picked ?? name) === name && shapeOf(vector));
  if (!vectors.length) throw notFound(`${path} has no vector${picked ? ` "${picked}"` : ""}`);
  return { label: `The vector of ${path}`, vectors, origin: { collection, path } };
}

async function subjectOf(
  source: NamedStore,
  embedder: Embedder | undefined,
  { text, vector, like }: SearchRequest,
  call: Call,
): Promise<Subject> {
  if (like) return await storedSubject(source, like, call);
  if (!vector) {
    const embedded = await embedder!.embed(text, call);
    return { label: `The embedding from "${embedder!.model}"`, vectors: [["", embedded]] };
  }
  if (shapeOf(vector)) return { label: "The vector", vectors: [["", vector]] };
  throw new BridgeError("invalid_value", '"vector" must be a list of 32-bit floats');
}

async function scopeOf(
  source: NamedStore,
  place: VectorPath | undefined,
  refusals: Plan["refusals"],
  call: Call,
): Promise<Collection[]> {
  if (!place) return await source.store.collections(call, (...entry) => refusals.set(...entry));
  const collection = await findCollection(source, place.collection, call);
  if (place.vector === undefined || collection.spaces.some(({ name }) => name === place.vector)) {
    return [collection];
  }
  throw notFound(`"${collectionPath(collection.name)}" has no vector "${place.vector}"`, {
    suggestion: `It has ${spacesText(collection.spaces)}.`,
  });
}

/** The vector of the space's own name if there is one, and with `anyName` any other that fits. */
function vectorFor(space: Space, { vectors }: Subject, anyName: boolean): Vector | undefined {
  const same = vectors.filter(([name]) => name === space.name);
  return [...same, ...anyName ? vectors : []].map(([, vector]) => fitted(vector, space))
    .find(Boolean);
}

function checkCount({ length }: CollectionQuery[], noun: string): void {
  if (length <= MAX_TARGETS) return;
  throw new BridgeError(
    "limit_exceeded",
    `${length} ${noun}s match, which exceeds the limit of ${MAX_TARGETS} per search`,
    { suggestion: `Set path to one ${noun}.` },
  );
}

/** Works out which vectors of which collections a search asks, and what it leaves out. */
export async function planSearch(
  source: NamedStore,
  embedder: Embedder | undefined,
  request: SearchRequest,
  call: Call,
): Promise<Plan> {
  const { store, from } = source;
  if (request.regex) {
    throw unsupported(
      `Provider "${from}" uses nearest-neighbour search and does not support regex`,
      `Omit regex, or read a ${store.noun} with where.`,
    );
  }
  const needsKeywords = !request.vector && !request.like && !embedder;
  const keywords = needsKeywords ? await store.keywords?.(call) : undefined;
  if (needsKeywords && !keywords) {
    throw unsupported(
      `Provider "${from}" cannot search by text without "embedding"`,
      `Search by vector or by like <${store.noun}>/<id>, or add ` +
        '"embedding: {uri, model}" to the provider, naming the model that produced its vectors.',
    );
  }
  const place = parsePath(request.path, store.namedVectors);
  if (place?.id !== undefined) {
    throw new BridgeError("invalid_value", `"path" must name a ${store.noun}, not a point`, {
      suggestion: "To find a point's neighbours, pass it as like.",
    });
  }
  const refusals: Plan["refusals"] = new Map();
  const scope = await scopeOf(source, place, refusals, call);
  if (keywords) {
    const targets = scope.map((collection): CollectionQuery => ({
      collection,
      ask: (count) => keywords(collection, request.text, count, call),
    }));
    checkCount(targets, store.noun);
    return { targets, misfits: [], refusals };
  }
  const subject = await subjectOf(source, embedder, request, call);
  const spacesOf = ({ spaces }: Collection): Space[] =>
    spaces.filter(({ name, attached }) => !attached && (place?.vector ?? name) === name);
  const targets = scope.flatMap((collection) => {
    // Two vectors of one point may have one size and yet come from different models.
    const anyName = place?.vector !== undefined || collection.name !== subject.origin?.collection;
    return spacesOf(collection).flatMap((space): CollectionQuery[] => {
      const vector = vectorFor(space, subject, anyName);
      if (!vector) return [];
      const probe = { space, vector };
      return [{ collection, space, ask: (count) => store.nearest(collection, probe, count, call) }];
    });
  });
  // The vector may be meant for one that was refused.
  if (!targets.length && refusals.size) throw [...refusals.values()][0];
  if (scope.length && !targets.length) {
    const given = subject.vectors.map(([, vector]) => shapeText(shapeOf(vector)!)).join(" or ");
    const expected = scope.slice(0, MAX_EXPLAINED).map((collection) =>
      `"${collectionPath(collection.name)}" expects ${spacesText(spacesOf(collection))}`
    );
    const more = scope.length > MAX_EXPLAINED ? "; …" : "";
    const shorten = request.vector || request.like
      ? ""
      : ' If they were shortened, set "dimensions" under "embedding".';
    throw new BridgeError(
      "invalid_value",
      `${subject.label} has ${given}, but ${expected.join("; ")}${more}`,
      { suggestion: `Use the model that produced the stored vectors.${shorten}` },
    );
  }
  checkCount(targets, store.noun);
  const asked = Map.groupBy(targets, ({ collection }) => collection);
  const misfits = scope.flatMap((collection) => {
    const path = collectionPath(collection.name);
    if (request.reaches?.(path) === false) return [];
    const used = asked.get(collection)?.map(({ space }) => space);
    if (!used) return [path];
    // A point may have only the vectors that are not asked.
    return spacesOf(collection).filter((space) => !used.includes(space))
      .map(({ name }) => `${path}:${collectionPath(name)}`);
  }).map((path) => ({ ...MISFIT, path }));
  return { targets, excluded: subject.origin?.path, misfits, refusals };
}
