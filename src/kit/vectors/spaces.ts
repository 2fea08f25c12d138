// Classifies vectors and checks them against a collection's vector spaces.

import { isObject } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import type { FullPoint, Space, Vector } from "./store.ts";

export function isDense(value: unknown): value is number[] {
  return Array.isArray(value) && value.length > 0 &&
    value.every((n) => typeof n === "number" && Number.isFinite(Math.fround(n)));
}

/** Returns a vector's kind and size, or undefined if the value is not a vector. */
export function shapeOf(value: unknown): Pick<Space, "kind" | "size"> | undefined {
  if (isDense(value)) return { kind: "dense", size: value.length };
  if (Array.isArray(value)) {
    const size = value[0]?.length;
    const even = value.length > 0 && value.every((row) => isDense(row) && row.length === size);
    return even ? { kind: "multi", size } : undefined;
  }
  if (!isObject(value) || Object.keys(value).length !== 2) return undefined;
  const { indices, values } = value;
  const sparse = Array.isArray(indices) && Array.isArray(values) &&
    indices.length === values.length && (!values.length || isDense(values)) &&
    indices.every((index) => typeof index === "number" && index >>> 0 === index);
  return sparse ? { kind: "sparse" } : undefined;
}

/**
 * Converts a vector for a space, or returns undefined if it is incompatible. A dense vector is
 * accepted as a multi-vector of length one.
 */
export function fitToSpace(vector: Vector, space: Space): Vector | undefined {
  const shape = shapeOf(vector);
  if (!shape || shape.size !== space.size) return undefined;
  if (shape.kind === space.kind) return vector;
  return shape.kind === "dense" && space.kind === "multi" ? [vector as number[]] : undefined;
}

export function shapeText({ kind, size }: Pick<Space, "kind" | "size">): string {
  if (kind === "sparse") return "a sparse vector";
  return `${kind === "multi" ? "lists of " : ""}${size} dimensions`;
}

/** Describes spaces for messages, as in `4 dimensions ("text") or 8 dimensions ("image")`. */
export function spacesText(spaces: Space[]): string {
  const each = spaces.map((space) => shapeText(space) + (space.name ? ` ("${space.name}")` : ""));
  return each.join(" or ") || "no vector";
}

/** Returns a lone unnamed vector as a plain list, and otherwise an object of vectors by name. */
export function formatVectors({ vectors }: FullPoint): Json {
  return Object.keys(vectors).length === 1 && vectors[""] ? vectors[""] : vectors;
}

export function formatSpace({ name, kind, size, metric }: Space): JsonObject {
  return { ...(name && { name }), kind, ...(size && { size }), ...(metric && { metric }) };
}
