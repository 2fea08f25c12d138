// Finds the collection or point that a path names.

import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { collectionPath, parsePath, pointPath, type VectorPath } from "./paths.ts";
import type { Collection, FullPoint, Store } from "./store.ts";

/** A store, with its provider's name for the actions in errors. */
export interface NamedStore {
  store: Store;
  from: string;
}

/** Parses the path of any verb but search, which alone can pick a vector. */
export function placeOf({ store }: NamedStore, path: string): VectorPath | undefined {
  const place = parsePath(path, store.namedVectors);
  if (place?.vector === undefined) return place;
  throw new BridgeError("invalid_identifier", `"${path}" selects a vector; only search can`, {
    suggestion: 'Remove the ":" and the vector name, or escape a literal ":" as %3A.',
  });
}

/** One that the first write would make counts only if `orNew`. */
export async function findCollection(
  { store, from }: NamedStore,
  name: string,
  call: Call,
  orNew = false,
): Promise<Collection> {
  const collection = await store.collection(name, call);
  if (collection && (orNew || !collection.absent)) return collection;
  const path = collectionPath(name);
  throw notFound(`The ${store.noun} "${path}" was not found`, {
    suggestion: didYouMean(path, (await store.names(call)).map(collectionPath)),
    steps: [verbStep("ls", from)],
  });
}

export async function findPoint(
  source: NamedStore,
  name: string,
  text: string,
  call: Call,
): Promise<{ collection: Collection; point: FullPoint }> {
  const { store } = source;
  // A new namespace may hold points before it is listed.
  const collection = await findCollection(source, name, call, true);
  const id = store.parseId(text);
  const point = id === undefined ? undefined : await store.get(collection, id, call);
  if (point) return { collection, point };
  throw notFound(`Point not found: ${pointPath(name, text)}`, {
    suggestion: id === undefined ? `An id must be ${store.idForm}.` : undefined,
    steps: collection.absent ? [verbStep("ls", source.from)] : undefined,
  });
}
