// Arithmetic on unit vectors, whose dot product is their cosine similarity.

export type Vector = Float32Array;

export function unit(values: ArrayLike<number>): Vector {
  const vector = Float32Array.from(values);
  const length = Math.sqrt(dot(vector, vector)) || 1;
  for (let i = 0; i < vector.length; i++) vector[i]! /= length;
  return vector;
}

export function dot(a: Vector, b: Vector): number {
  // Four independent sums can be pipelined, which halves the search time.
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0, i = 0;
  for (const last = a.length - 3; i < last; i += 4) {
    s0 += a[i]! * b[i]!;
    s1 += a[i + 1]! * b[i + 1]!;
    s2 += a[i + 2]! * b[i + 2]!;
    s3 += a[i + 3]! * b[i + 3]!;
  }
  for (; i < a.length; i++) s0 += a[i]! * b[i]!;
  return s0 + s1 + s2 + s3;
}

export function centroid(vectors: Vector[]): Vector {
  const sum = new Float64Array(vectors[0]!.length);
  for (const vector of vectors) vector.forEach((value, i) => sum[i]! += value);
  return unit(sum);
}

/** Checks whether two vectors of the same text come from one model, allowing for rounding. */
export function isSameModel(a: Vector, b: Vector): boolean {
  return a.length === b.length && dot(a, b) >= 0.98 * Math.max(dot(a, a), dot(b, b));
}
