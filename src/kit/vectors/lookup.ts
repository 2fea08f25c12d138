// Finds the collection or point that a path names.

import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { collectionPath, parsePath, pointPath, type VectorPath } from "./paths.ts";
import type { Collection, FullPoint, Store } from "./store.ts";

/** A store and its provider's name, which errors use in suggested commands. */
export interface NamedStore {
  store: Store;
  from: string;
}

/** Parses a path and rejects a `:<vector>` selector, which only search supports. */
export function parseItemPath({ store }: NamedStore, path: string): VectorPath | undefined {
  const parsed = parsePath(path, store.namedVectors);
  if (parsed?.vector === undefined) return parsed;
  throw new BridgeError("invalid_identifier", `"${path}" selects a vector; only search can`, {
    suggestion: 'Remove the ":" and the vector name, or escape a literal ":" as %3A.',
  });
}

/** Finds a collection or throws. `allowAbsent` accepts one that the first write would create. */
export async function findCollection(
  { store, from }: NamedStore,
  name: string,
  call: Call,
  allowAbsent = false,
): Promise<Collection> {
  const collection = await store.collection(name, call);
  if (collection && (allowAbsent || !collection.absent)) return collection;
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
  // A new namespace may contain points before it appears in listings.
  const collection = await findCollection(source, name, call, true);
  const id = store.parseId(text);
  const point = id === undefined ? undefined : await store.get(collection, id, call);
  if (point) return { collection, point };
  throw notFound(`Point not found: ${pointPath(name, text)}`, {
    suggestion: id === undefined ? `An id must be ${store.idForm}.` : undefined,
    steps: collection.absent ? [verbStep("ls", source.from)] : undefined,
  });
}
