// Writes and deletes one point.

import { didYouMean } from "../../contract/did_you_mean.ts";
import {
  type BridgeError,
  invalidValue,
  providerError,
  unsupported,
} from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Call, DeleteRequest, WriteRequest } from "../../contract/provider.ts";
import type { DeleteResult, Json, JsonObject, WriteResult } from "../../contract/values.ts";
import { alreadyExists, checkReplace, contentObject } from "../changes.ts";
import { withoutShortened } from "../rows/shortened.ts";
import { findCollection, findPoint, type NamedStore, parseItemPath } from "./lookup.ts";
import { collectionPath, idText, pointPath } from "./paths.ts";
import { fitToSpace, formatVectors, shapeOf, shapeText, spacesText } from "./spaces.ts";
import type { Collection, FullPoint, Id, Store, Vector } from "./store.ts";
import { toDoubles, versionOf } from "./values.ts";

const KEYS = ["id", "payload", "vector"];
const FORM = 'Write a point as {"vector": [0.1, …], "payload": {…}}.';

function invalid(message: string, suggestion = FORM): BridgeError {
  return invalidValue(message, suggestion);
}

function parseTarget(
  source: NamedStore,
  { path, ifMatch }: DeleteRequest,
): { name: string; text: string } {
  const { noun } = source.store;
  // A version includes the vector, and neither store can make a write conditional on a vector.
  if (ifMatch !== undefined) {
    throw unsupported(
      `Provider "${source.from}" cannot check a version and change a point atomically`,
      "Omit if_match. To replace a point unconditionally, pass overwrite.",
    );
  }
  const parsed = parseItemPath(source, path);
  if (parsed?.id !== undefined) return { name: parsed.collection, text: parsed.id };
  const example = `${parsed ? collectionPath(parsed.collection) : `<${noun}>`}/<id>`;
  throw providerError(`Specify one point as ${example}, not a whole ${noun}`);
}

function checkContent(store: Store, content: JsonObject, id: Id): void {
  for (const key of Object.keys(content).filter((key) => !KEYS.includes(key))) {
    throw invalid(`Unknown key "${key}". Known keys: ${KEYS.join(", ")}`, didYouMean(key, KEYS));
  }
  if (content.id === undefined) return;
  const given = store.parseId(idText(content.id as Id));
  if (given === undefined || idText(given) !== idText(id)) {
    throw invalid('"id" in the content differs from the id in the path', 'Omit "id".');
  }
}

/** Chooses the space for an unnamed vector: the unnamed space, or else the only compatible one. */
function spaceFor(vector: Json, { spaces }: Collection): string {
  const matching = spaces.filter((space) => !space.attached && fitToSpace(vector as Vector, space));
  const names = matching.map(({ name }) => name);
  if (names.includes("")) return "";
  if (names.length < 2) return names[0] ?? "";
  throw invalid(
    `The vector matches several named vectors: ${names.map((name) => `"${name}"`).join(", ")}`,
    `Specify one, as in {"vector": {"${names[0]}": […]}}.`,
  );
}

function parseVectors(given: Json, collection: Collection): FullPoint["vectors"] {
  const named = isObject(given) && !shapeOf(given)
    ? given
    : { [spaceFor(given, collection)]: given };
  return Object.fromEntries(
    Object.entries(named).map(([name, value]) => {
      const subject = name ? `The vector "${name}"` : "The vector";
      const shape = shapeOf(value);
      if (!shape) {
        throw invalid(`${subject} must be a list of 32-bit floats, or "indices" with "values"`);
      }
      const space = collection.spaces.find((space) => space.name === name);
      const vector = space && fitToSpace(value as Vector, space);
      if (vector) return [name, vector];
      throw invalid(
        `${subject} has ${shapeText(shape)}, but "${collectionPath(collection.name)}" expects ` +
          spacesText(collection.spaces),
      );
    }),
  );
}

/** Writes a point. An existing point keeps its payload or vector if the content omits it. */
export async function writePoint(
  source: NamedStore,
  request: WriteRequest,
  call: Call,
): Promise<WriteResult> {
  const { store } = source;
  const { name, text } = parseTarget(source, request);
  const id = store.parseId(text);
  if (id === undefined) throw invalid(`"${text}" is not a valid id`, `Use ${store.idForm}.`);
  const sent = await contentObject(request);
  checkContent(store, sent, id);
  const collection = await findCollection(source, name, call, true);
  const old = await store.get(collection, id, call);
  const shown = old && { payload: old.payload, vector: formatVectors(old) };
  const { content, warning: shortened } = withoutShortened(sent, shown, request);
  if (!isObject(content.payload ?? {})) throw invalid('"payload" must be a JSON object');
  const given = content.vector == null
    ? undefined
    : parseVectors(toDoubles(content.vector), collection);

  const path = pointPath(name, id);
  const version = old && versionOf(old);
  checkReplace(request, version);
  const vectors = given ?? old?.vectors ?? (collection.spaces.length ? undefined : {});
  if (!vectors) throw invalid(`A new point needs a "vector": ${spacesText(collection.spaces)}`);
  const payload = ("payload" in content ? content.payload : old?.payload) ?? {};
  const point = { id, payload: payload as JsonObject, vectors };
  await store.check?.(point, call);
  const removed = Object.keys(old?.vectors ?? {}).filter((name) => !Object.hasOwn(vectors, name));
  const warning = [
    shortened,
    old && collection.replaceWarning,
    removed.length && `"vector" is replaced entirely, which removes: "${removed.join('", "')}".`,
  ].filter(Boolean).join(" ");
  const about = { path, ...(warning && { warning }) };
  if (request.dryRun) return { status: "dry_run", ...about, version };

  const stored = await store.put(collection, point, request.overwrite, call);
  if (!stored) throw alreadyExists(path);
  return { status: old ? "updated" : "created", ...about, version: versionOf(stored) };
}

export async function deletePoint(
  source: NamedStore,
  request: DeleteRequest,
  call: Call,
): Promise<DeleteResult> {
  const { name, text } = parseTarget(source, request);
  const { collection, point } = await findPoint(source, name, text, call);
  const path = pointPath(name, point.id);
  if (request.dryRun) return { status: "dry_run", path };
  await source.store.remove(collection, point.id, call);
  return { status: "deleted", path };
}
