// Plans a search: which collections to query, and with which vector.

import { BridgeError, invalidValue, notFound, unsupported } from "../../contract/errors.ts";
import type { Call, Gap, SearchRequest } from "../../contract/provider.ts";
import type { Embedder } from "./embedding.ts";
import { findCollection, findPoint, type NamedStore } from "./lookup.ts";
import { collectionPath, parsePath, pointPath, type VectorPath } from "./paths.ts";
import { fitToSpace, shapeOf, shapeText, spacesText } from "./spaces.ts";
import type { Collection, Neighbour, Space, Vector } from "./store.ts";

// Each target costs one request, which Pinecone bills.
const MAX_TARGETS = 100;
const MAX_IN_MESSAGE = 10;

export interface CollectionQuery {
  collection: Collection;
  /** Undefined for a keyword search. */
  space?: Space;
  run(count: number): Promise<Neighbour[]>;
}

export interface Plan {
  targets: CollectionQuery[];
  /** The path of the point that `like` names. */
  excluded?: string;
  /** The collections and named vectors that the query vector is incompatible with. */
  incompatible: Gap[];
  /** Errors for the collections that the store refused to open, by name. */
  refusals: Map<string, BridgeError>;
}

const INCOMPATIBLE: Gap = {
  reason: "unsupported",
  suggestion: "These contain vectors of a different size, kind or name. Run describe to see " +
    "them, then search with a matching vector or with like.",
};

/** The vectors whose neighbours are wanted. */
interface Subject {
  /** For messages. */
  label: string;
  vectors: [name: string, vector: Vector][];
  /** The point that the vectors come from. */
  origin?: { collection: string; path: string };
}

async function storedSubject(source: NamedStore, like: string, call: Call): Promise<Subject> {
  const { store } = source;
  const parsed = parsePath(like, store.namedVectors);
  if (parsed?.id === undefined) {
    throw invalidValue(`"like" must name a point, as <${store.noun}>/<id>`);
  }
  const { collection, vector: picked } = parsed;
  const { point } = await findPoint(source, collection, parsed.id, call);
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
  throw invalidValue('"vector" must be a list of 32-bit floats');
}

async function scopeOf(
  source: NamedStore,
  parsed: VectorPath | undefined,
  refusals: Plan["refusals"],
  call: Call,
): Promise<Collection[]> {
  if (!parsed) return await source.store.collections(call, (...entry) => refusals.set(...entry));
  const collection = await findCollection(source, parsed.collection, call);
  if (parsed.vector === undefined || collection.spaces.some(({ name }) => name === parsed.vector)) {
    return [collection];
  }
  throw notFound(`"${collectionPath(collection.name)}" has no vector "${parsed.vector}"`, {
    suggestion: `It has ${spacesText(collection.spaces)}.`,
  });
}

/**
 * Picks the query vector for a space: the one with the same name or, with `anyName`, any compatible
 * one.
 */
function vectorFor(space: Space, { vectors }: Subject, anyName: boolean): Vector | undefined {
  const same = vectors.filter(([name]) => name === space.name);
  return [...same, ...anyName ? vectors : []].map(([, vector]) => fitToSpace(vector, space))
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

/** Decides which vectors of which collections to query, and records what is skipped. */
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
  const parsed = parsePath(request.path, store.namedVectors);
  if (parsed?.id !== undefined) {
    throw invalidValue(
      `"path" must name a ${store.noun}, not a point`,
      "To find a point's neighbours, pass it as like.",
    );
  }
  const refusals: Plan["refusals"] = new Map();
  const scope = await scopeOf(source, parsed, refusals, call);
  if (keywords) {
    const targets = scope.map((collection): CollectionQuery => ({
      collection,
      run: (count) => keywords(collection, request.text, count, call),
    }));
    checkCount(targets, store.noun);
    return { targets, incompatible: [], refusals };
  }
  const subject = await subjectOf(source, embedder, request, call);
  const spacesOf = ({ spaces }: Collection): Space[] =>
    spaces.filter(({ name, attached }) => !attached && (parsed?.vector ?? name) === name);
  const targets = scope.flatMap((collection) => {
    // Two vectors of one point may have the same size but come from different models.
    const anyName = parsed?.vector !== undefined || collection.name !== subject.origin?.collection;
    return spacesOf(collection).flatMap((space): CollectionQuery[] => {
      const vector = vectorFor(space, subject, anyName);
      if (!vector) return [];
      const probe = { space, vector };
      return [{ collection, space, run: (count) => store.nearest(collection, probe, count, call) }];
    });
  });
  // The vector may have been intended for a collection that the store refused to open.
  if (!targets.length && refusals.size) throw [...refusals.values()][0];
  if (scope.length && !targets.length) {
    const given = subject.vectors.map(([, vector]) => shapeText(shapeOf(vector)!)).join(" or ");
    const expected = scope.slice(0, MAX_IN_MESSAGE).map((collection) =>
      `"${collectionPath(collection.name)}" expects ${spacesText(spacesOf(collection))}`
    );
    const more = scope.length > MAX_IN_MESSAGE ? "; …" : "";
    const shorten = request.vector || request.like
      ? ""
      : ' If they were shortened, set "dimensions" under "embedding".';
    throw invalidValue(
      `${subject.label} has ${given}, but ${expected.join("; ")}${more}`,
      `Use the model that produced the stored vectors.${shorten}`,
    );
  }
  checkCount(targets, store.noun);
  const asked = Map.groupBy(targets, ({ collection }) => collection);
  const incompatible = scope.flatMap((collection) => {
    const path = collectionPath(collection.name);
    if (request.reaches?.(path) === false) return [];
    const used = asked.get(collection)?.map(({ space }) => space);
    if (!used) return [path];
    // Report unsearched vectors too, because some points may have only those.
    return spacesOf(collection).filter((space) => !used.includes(space))
      .map(({ name }) => `${path}:${collectionPath(name)}`);
  }).map((path) => ({ ...INCOMPATIBLE, path }));
  return { targets, excluded: subject.origin?.path, incompatible, refusals };
}
