// Qdrant's wire types, and their conversion to collections and points.

import { exactNumber } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import type { Collection, FullPoint, Id, Space, Vector } from "../../kit/vectors/store.ts";
import { toDoubles } from "../../kit/vectors/values.ts";

// Only the fields that Bridge uses are declared.

type VectorParams = { size: number; distance: string; multivector_config?: object | null };

export interface CollectionInfo {
  status: string;
  points_count?: number | null;
  config: {
    params: {
      vectors?: VectorParams | Record<string, VectorParams>;
      sparse_vectors?: Record<string, object> | null;
    };
    strict_mode_config?: {
      enabled?: boolean | null;
      max_query_limit?: number | null;
      max_timeout?: number | null;
    } | null;
  };
  payload_schema?: Record<string, { data_type: string }>;
}

export interface WirePoint {
  id: Id;
  payload?: JsonObject | null;
  vector?: number[] | number[][] | Record<string, Vector> | null;
  score?: number;
}

export interface QdrantCollection extends Collection {
  /** Strict mode's per-request limits on points and on the timeout. */
  maxPoints: number;
  maxSeconds: number;
}

const UUID = /^([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})$/;

/** Parses an exact unsigned 64-bit integer, or a UUID normalised to Qdrant's format. */
export function parseId(text: string): Id | undefined {
  if (/^(0|[1-9]\d{0,19})$/.test(text)) {
    return BigInt(text) < 2n ** 64n ? exactNumber(text) : undefined;
  }
  return UUID.exec(text.toLowerCase())?.slice(1).join("-");
}

export function toCollection(name: string, info: CollectionInfo): QdrantCollection {
  const { params: { vectors = {}, sparse_vectors }, strict_mode_config: strict } = info.config;
  // A named vector may be called "size".
  const named = typeof vectors.size === "number" ? { "": vectors } : vectors;
  const dense = Object.entries(named as Record<string, VectorParams>).map((
    [name, { size, distance, multivector_config }],
  ): Space => ({ name, kind: multivector_config ? "multi" : "dense", size, metric: distance }));
  const sparse = Object.keys(sparse_vectors ?? {}).map((name): Space => ({ name, kind: "sparse" }));
  const indexes = Object.entries(info.payload_schema ?? {})
    .map(([key, { data_type }]) => ({ key, type: data_type }));
  return {
    name,
    spaces: [...dense, ...sparse],
    points: info.points_count ?? undefined,
    details: { status: info.status, indexes },
    maxPoints: strict?.enabled && strict.max_query_limit || Infinity,
    maxSeconds: strict?.enabled && strict.max_timeout || Infinity,
  };
}

export function toPoint({ id, payload, vector }: WirePoint): FullPoint {
  const vectors = Array.isArray(vector) ? { "": vector } : vector ?? {};
  return { id, payload: payload ?? {}, vectors: toDoubles(vectors) };
}
