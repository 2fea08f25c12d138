// Shortens a single-precision number that was widened to a double, or printed with extra digits.

/** Returns the number with the fewest digits that rounds to the same 32-bit float. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value)) return short;
  }
  return Number(value.toPrecision(9));
}
