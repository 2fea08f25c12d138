// Adds and averages decimals without rounding errors.

import { toNumber } from "../../content/tables/meaning/numbers.ts";
import { invalidValue } from "../../contract/errors.ts";
import type { ExactNumber } from "../../contract/values.ts";

const MAX_FAST_SCALE = 8;
const MAX_EXPONENT = 1000;
const AVERAGE_DIGITS = 20;

/** The number `units / 10 ** scale`. */
type Scaled = [units: bigint, scale: number];

function parseScaled(decimal: string): Scaled {
  const [digits = "", exponent = 0] = decimal.toLowerCase().split("e");
  if (Math.abs(Number(exponent)) > MAX_EXPONENT) {
    throw invalidValue(`Cannot add up ${decimal.slice(0, 40)}, whose exponent is out of range`);
  }
  const [whole, fraction = ""] = digits.split(".");
  const scale = fraction.length - Number(exponent);
  return [BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, -scale)), Math.max(0, scale)];
}

function format([units, scale]: Scaled): string {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, "0");
  const point = digits.length - scale;
  return `${units < 0n ? "-" : ""}${digits.slice(0, point)}${scale ? "." : ""}${
    digits.slice(point)
  }`;
}

export class DecimalSum {
  // Most numbers are added as safe integers, in units of 1 / factor. The rest go to #slow.
  #units = 0;
  #scale = 0;
  #factor = 1;
  #slow: Scaled = [0n, 0];

  /** Adds a number. A double counts as the shortest decimal that it prints as. */
  add(value: number | ExactNumber): void {
    if (typeof value === "number") {
      const units = Math.round(value * this.#factor);
      if (units / this.#factor === value && Math.abs(units) < 1e15) {
        if (Math.abs(this.#units += units) > 4e15) this.#flush();
        return;
      }
    }
    const scaled = parseScaled(JSON.stringify(value));
    this.#addSlowly(scaled);
    if (scaled[1] <= this.#scale || scaled[1] > MAX_FAST_SCALE) return;
    this.#flush();
    [this.#scale, this.#factor] = [scaled[1], Number(`1e${scaled[1]}`)];
  }

  #addSlowly([units, scale]: Scaled): void {
    const [own, ownScale] = this.#slow;
    const common = Math.max(scale, ownScale);
    const sum = own * 10n ** BigInt(common - ownScale) + units * 10n ** BigInt(common - scale);
    this.#slow = [sum, common];
  }

  #flush(): void {
    this.#addSlowly([BigInt(this.#units), this.#scale]);
    this.#units = 0;
  }

  /** Returns the sum as a plain decimal. */
  total(): string {
    this.#flush();
    return format(this.#slow);
  }
}

/** Returns an exact average if it has few decimals, and otherwise about as many as a double. */
export function average(total: string, count: number): number | ExactNumber {
  const [units, scale] = parseScaled(total);
  const extra = AVERAGE_DIGITS + String(count).length;
  const dividend = units * 10n ** BigInt(extra);
  const quotient = format([dividend / BigInt(count), scale + extra]);
  if (dividend % BigInt(count) === 0n) return toNumber(quotient);
  const double = Number(quotient);
  return Math.abs(double) < 1e13 ? double : toNumber(quotient.slice(0, quotient.indexOf(".") + 5));
}
