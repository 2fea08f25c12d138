// Pinecone's wire types, and their conversion to namespaces and points.

import { invalidValue } from "../../contract/errors.ts";
import { isExactNumber, plainNumbers } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import type { Collection, FullPoint, Space, SparseVector, Store } from "../../kit/vectors/store.ts";
import { toDoubles } from "../../kit/vectors/values.ts";

// Only the fields that Bridge uses are declared.

export const LABEL = "Pinecone";
export const API_VERSION = "2026-07";
export const DEFAULT_NAMESPACE = "__default__";
const SPARSE = "sparse";

/** The operations that differ between record indexes and document indexes. */
export type Index = Omit<Store, "noun" | "namedVectors" | "idForm" | "parseId">;

export interface IndexStats {
  namespaces?: Record<string, { vectorCount?: number }>;
  dimension?: number;
  metric?: string;
  vectorType?: string;
}

export interface WireRecord {
  id: string;
  values?: number[];
  sparseValues?: SparseVector;
  metadata?: JsonObject;
  score?: number;
}

export function spacesOf({ dimension, metric }: IndexStats): Space[] {
  if (!dimension) return [{ name: SPARSE, kind: "sparse", metric }];
  const dense: Space = { name: "", kind: "dense", size: dimension, metric };
  // Sparse values on a dense record are only usable with the dotproduct metric.
  if (metric !== "dotproduct") return [dense];
  return [dense, { name: SPARSE, kind: "sparse", attached: true }];
}

/** Returns point counts by namespace. The default one may be reported as "", an invalid path. */
export function namespaceCounts({ namespaces = {} }: IndexStats): Map<string, number> {
  return new Map(
    Object.entries(namespaces).map((
      [name, { vectorCount = 0 }],
    ) => [name || DEFAULT_NAMESPACE, vectorCount]),
  );
}

export function toNamespace(name: string, points: number | undefined, spaces: Space[]): Collection {
  const absent = points === undefined && name !== DEFAULT_NAMESPACE;
  return { name, spaces, points: points ?? 0, absent };
}

export function toPoint({ id, values, sparseValues, metadata }: WireRecord): FullPoint {
  const vectors = {
    ...(values?.length && { "": values }),
    ...(sparseValues?.indices?.length && { [SPARSE]: sparseValues }),
  };
  return { id, payload: plainNumbers(metadata ?? {}) as JsonObject, vectors: toDoubles(vectors) };
}

export function toRecord({ id, payload, vectors }: FullPoint): WireRecord {
  return {
    id: id as string,
    values: vectors[""] as number[] | undefined,
    sparseValues: vectors[SPARSE] as SparseVector | undefined,
    metadata: Object.keys(payload).length ? payload : undefined,
  };
}

export function checkPoint({ payload, vectors }: FullPoint): void {
  if (!Object.keys(vectors).length) {
    throw invalidValue("Pinecone requires every point to have a vector");
  }
  checkMetadata(payload);
}

export function checkMetadata(payload: JsonObject): void {
  for (const [key, value] of Object.entries(plainNumbers(payload) as JsonObject)) {
    if (isExactNumber(value)) {
      throw invalidValue(`Pinecone would round the number in "${key}"`, "Write it as a string.");
    }
    const flat = Array.isArray(value)
      ? value.every((item) => typeof item === "string")
      : typeof value !== "object";
    if (flat) continue;
    throw invalidValue(
      `Pinecone cannot store the value of "${key}"`,
      "Payload values must be strings, numbers, booleans or lists of strings.",
    );
  }
}
