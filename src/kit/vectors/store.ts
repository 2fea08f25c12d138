// The interface that a vector store implements to get the shared verbs.

import type { BridgeError } from "../../contract/errors.ts";
import type { Awaitable, Call, Stream } from "../../contract/provider.ts";
import type { ExactNumber, Json, JsonObject } from "../../contract/values.ts";

export type Id = string | number | ExactNumber;
export type SparseVector = { indices: number[]; values: number[] };
export type Vector = number[] | number[][] | SparseVector;

/** A vector field that a collection's points may have. */
export interface Space {
  /** Empty for the unnamed vector. */
  name: string;
  /** A `multi` vector is a list of dense ones. */
  kind: "dense" | "multi" | "sparse";
  size?: number;
  metric?: string;
  /** True if it is stored alongside another vector and cannot be searched on its own. */
  attached?: boolean;
}

/** A collection, or a namespace. */
export interface Collection {
  name: string;
  spaces: Space[];
  /** The approximate number of points. */
  points?: number;
  /** True if it does not exist yet and the first write would create it. */
  absent?: boolean;
  /** Store-specific fields for `describe`. */
  details?: JsonObject;
  /** The warning for a write that replaces a point. */
  replaceWarning?: string;
}

export interface Point {
  id: Id;
  payload: JsonObject;
}

export interface FullPoint extends Point {
  /** Keyed by space name. */
  vectors: Record<string, Vector>;
}

export interface Neighbour extends Point {
  /** Higher is nearer. */
  score: number;
}

export interface Scan {
  /** A position from an earlier scan. It comes from a cursor, so it must be validated. */
  after?: Json;
  /** A hint for batch sizes. */
  expected: number;
  /** If false, the store may return empty payloads. */
  payloads: boolean;
}

export interface Probe {
  space: Space;
  vector: Vector;
}

/** Returns the `count` best matches for a text, best first. */
export type KeywordSearch = (
  collection: Collection,
  text: string,
  count: number,
  call: Call,
) => Promise<Neighbour[]>;

/** A vector store back end. `C` adds any store-specific state about a collection. */
export interface Store<C extends Collection = Collection> {
  /** The store's term for a collection. */
  noun: string;
  /** Whether paths may select a vector with `<collection>:<vector>`. */
  namedVectors: boolean;
  /** A description of valid ids, for messages. */
  idForm: string;
  /** Parses an id, or returns undefined if it is invalid. */
  parseId(text: string): Id | undefined;
  names(call: Call): Promise<string[]>;
  /** Returns all collections. Those that are listed but cannot be opened go to `refused`. */
  collections(call: Call, refused: (name: string, error: BridgeError) => void): Promise<C[]>;
  collection(name: string, call: Call): Promise<C | undefined>;
  scan(collection: C, scan: Scan, call: Call): Stream<Point>;
  get(collection: C, id: Id, call: Call): Promise<FullPoint | undefined>;
  /** Returns up to `count` points, nearest first. */
  nearest(collection: C, probe: Probe, count: number, call: Call): Promise<Neighbour[]>;
  /** Returns the store's keyword search, if it has one. */
  keywords?(call: Call): Promise<KeywordSearch | undefined>;
  /** Throws if the store would reject or alter the point. */
  check?(point: FullPoint, call: Call): Awaitable<void>;
  /** Writes a point and returns it as stored, or undefined if it exists and `replace` is false. */
  put(
    collection: C,
    point: FullPoint,
    replace: boolean,
    call: Call,
  ): Promise<FullPoint | undefined>;
  remove(collection: C, id: Id, call: Call): Promise<void>;
}
