// Converts between the flat documents of Pinecone's Documents API and points.

import { invalidValue } from "../../contract/errors.ts";
import { plainNumbers } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { shapeOf } from "../../kit/vectors/spaces.ts";
import type { FullPoint, Neighbour, Space, Vector } from "../../kit/vectors/store.ts";
import { toDoubles } from "../../kit/vectors/values.ts";
import { checkMetadata } from "./wire.ts";

export type WireDocument = JsonObject & { _id: string };

/**
 * Splits fields into payload and vectors by shape. Metadata cannot contain objects or lists of
 * numbers, so this is unambiguous.
 */
function split(fields: JsonObject): Omit<FullPoint, "id"> {
  const payload: [string, Json | undefined][] = [];
  const vectors: [string, Vector][] = [];
  for (const [name, value] of Object.entries(fields)) {
    const floats = typeof value === "object" ? toDoubles(value) : undefined;
    if (shapeOf(floats)) vectors.push([name, floats as Vector]);
    else payload.push([name, value]);
  }
  return { payload: Object.fromEntries(payload), vectors: Object.fromEntries(vectors) };
}

export function fromDocument({ _id, ...fields }: WireDocument): FullPoint {
  const { payload, vectors } = split(fields);
  return { id: _id, payload: plainNumbers(payload) as JsonObject, vectors };
}

export function toDocument({ id, payload, vectors }: FullPoint): WireDocument {
  return { _id: id as string, ...payload, ...vectors };
}

export function checkDocument({ payload, vectors }: FullPoint): void {
  const taken = ["_id", ...Object.keys(vectors)].find((name) => Object.hasOwn(payload, name));
  if (taken) {
    throw invalidValue(
      `"${taken}" is reserved for the id or a vector`,
      "Remove it from the payload.",
    );
  }
  checkMetadata(split(payload).payload);
}

/** Infers the vector fields from sample points. */
export function spacesIn(points: FullPoint[], metric?: string): Space[] {
  const fields = new Map(points.flatMap(({ vectors }) => Object.entries(vectors)));
  return [...fields].map(([name, vector]) => {
    const shape = shapeOf(vector)!;
    return { name, ...shape, ...(shape.kind === "dense" && { metric }) };
  });
}

/**
 * Converts matches so that higher scores are nearer. Matches arrive nearest first, so ascending
 * scores are distances. `metric` decides if all scores are equal.
 */
export function toNeighbours(matches: WireDocument[], metric?: string): Neighbour[] {
  const scores = matches.map(({ _score }) => toDoubles(_score ?? null) as number | null);
  const finite = scores.filter((score) => score !== null);
  const [first = 0, last = 0] = [finite[0], finite.at(-1)];
  const sign = (first === last ? metric === "euclidean" : first < last) ? -1 : 1;
  let score = first;
  return matches.map(({ _score, ...document }, i) => {
    // An overflowed score is null. Reuse the previous score to preserve the order.
    score = scores[i] ?? score;
    return { ...fromDocument(document as WireDocument), score: sign * score || 0 };
  });
}

/** Builds a Lucene query for any of the words, quoting each so that none acts as an operator. */
export function keywordQuery(text: string): string {
  return text.trim().split(/\s+/).map((word) => `"${word.replace(/["\\]/g, "\\$&")}"`).join(" OR ");
}
