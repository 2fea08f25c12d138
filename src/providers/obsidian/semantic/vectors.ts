// Arithmetic on vectors of length 1, whose dot product is their cosine.

export type Vector = Float32Array;

export function unit(values: ArrayLike<number>): Vector {
  const vector = Float32Array.from(values);
  const length = Math.sqrt(dot(vector, vector)) || 1;
  for (let i = 0; i < vector.length; i++) vector[i]! /= length;
  return vector;
}

export function dot(a: Vector, b: Vector): number {
  // Four sums do not wait for each other, which halves the time of a search.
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

export function centre(vectors: Vector[]): Vector {
  const sum = new Float64Array(vectors[0]!.length);
  for (const vector of vectors) vector.forEach((value, i) => sum[i]! += value);
  return unit(sum);
}

/** Whether two vectors of one text are from one model, which may round differently each time. */
export function isSameModel(a: Vector, b: Vector): boolean {
  return a.length === b.length && dot(a, b) >= 0.98 * Math.max(dot(a, a), dot(b, b));
}
