// The SQL functions that Bridge adds to a connection. They run in the statement's worker.

import type { Cell } from "../sql/database.ts";

export interface FunctionHost {
  function(name: string, options: object, body: (...cells: Cell[]) => Cell): void;
  aggregate<State>(name: string, options: {
    start(): State;
    step(state: State, cell: Cell): State;
    result(state: State): Cell;
    useBigIntArguments: boolean;
  }): void;
}

/** Tells `bridge_value` how to convert stored cells to what they mean. */
export interface Conversion {
  /** With `text`, a cell that is not missing stays as it is. */
  kind: "number" | "date" | "time" | "text";
  /**
   * By trimmed text: a plain decimal or ISO 8601 value, null if it is missing, `false` if using it
   * is an error, or `true` to keep it. Plain decimals and ISO 8601 text need no entry.
   */
  values: Map<string, string | boolean | null>;
  /** Any other text is an error too. */
  isStrict?: boolean;
  /** Whole numbers become REAL, so that they are not divided as integers. */
  isReal?: boolean;
  /**
   * For dates: `key` compares correctly as text, and `tagged` is the key, a tab and the ISO text.
   */
  form?: "key" | "tagged";
}

const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?$/i;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(\.\d+)? ?(?:Z|([-+]\d\d):?(\d\d)?)?$/;

/** Registers SQLite's standard math functions, which Deno's build omits. */
function addMathFunctions(db: FunctionHost): void {
  const { log, log10, pow, ceil, PI } = Math;
  const positive = (f: (x: number) => number) => (x: number): number => x > 0 ? f(x) : NaN;
  const same =
    "acos acosh asin asinh atan atan2 atanh ceil cos cosh exp floor sin sinh sqrt tan tanh trunc";
  const functions: [string, (...numbers: number[]) => number][] = [
    ...same.split(" ").map((name): [string, () => number] => [name, Object(Math)[name]]),
    ["ceiling", ceil],
    ["degrees", (x) => x * 180 / PI],
    ["radians", (x) => x * PI / 180],
    ["ln", positive(log)],
    ["log", positive(log10)],
    ["log", (base, x) => base > 1 && x > 0 ? log(x) / log(base) : NaN],
    ["log10", positive(log10)],
    ["log2", positive(Math.log2)],
    ["mod", (x, y) => x % y],
    ["pi", () => PI],
    ["pow", pow],
    ["power", pow],
  ];
  for (const [name, f] of functions) {
    const body = (...cells: Cell[]): Cell => {
      // Return integers unchanged, so that large ones keep their precision.
      if (/^(ceil|floor|trunc)/.test(name) && typeof cells[0] === "bigint") return cells[0];
      const isNumber = (cell: Cell): boolean =>
        typeof cell !== "object" && /^\s*[-+]?[\d.I]/.test(`${cell}`);
      const value = cells.every(isNumber) ? f(...cells.map(Number)) : NaN;
      return Number.isNaN(value) ? null : value;
    };
    Object.defineProperty(body, "length", { value: f.length });
    db.function(name, { deterministic: true, useBigIntArguments: true }, body);
  }
}

/** Registers a hash function, with which rows are ordered by their masked columns. */
function addHashFunction(db: FunctionHost): void {
  // Loaded on first use, because it would slow down statements that need only the other functions.
  const sha256 = (text: Cell): Cell =>
    Object(globalThis).process.getBuiltinModule("node:crypto")
      .createHash("sha256").update(text).digest("hex");
  db.function("bridge_sha256", { deterministic: true }, sha256);
}

/** Registers `bridge_sum`, which returns an exact sum as text, or NULL if a cell is no number. */
function addSumFunction(db: FunctionHost): void {
  /** The sum is `units / 10 ** scale`. */
  type Sum = { units: bigint; scale: number; isEmpty: boolean; isInvalid: boolean };
  db.aggregate<Sum>("bridge_sum", {
    useBigIntArguments: true,
    start: () => ({ units: 0n, scale: 0, isEmpty: true, isInvalid: false }),
    step(sum, cell): Sum {
      if (cell === null) return sum;
      const [, sign, whole, fraction = "", exponent = 0] = DECIMAL.exec(String(cell)) ?? [];
      if (sign === undefined || cell instanceof Uint8Array) return { ...sum, isInvalid: true };
      const own = fraction.length - Number(exponent);
      const scale = Math.max(own, sum.scale);
      sum.units = sum.units * 10n ** BigInt(scale - sum.scale) +
        BigInt(sign + whole! + fraction) * 10n ** BigInt(scale - own);
      [sum.scale, sum.isEmpty] = [scale, false];
      return sum;
    },
    result({ units, scale, isEmpty, isInvalid }): Cell {
      if (isEmpty || isInvalid) return null;
      const digits = String(units < 0n ? -units : units).padStart(scale + 1, "0");
      const decimal = scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits;
      return units < 0n ? `-${decimal}` : decimal;
    },
  });
}

/**
 * Normalizes ISO 8601 text as `content/tables/meaning/dates.ts` does, which a worker cannot import.
 */
function dateKey(text: string): string {
  const [, date, time, seconds = ":00", fraction = "", hours, minutes = "00"] =
    text.length > 10 && ISO_TIME.exec(text) || [];
  if (!date) return text.replace(/(?<=^[-\d]{10}) /, "T");
  const local = `${date}T${time}${seconds}`;
  const utc = hours && new Date(date).toJSON()?.startsWith(date) &&
    new Date(`${local}${hours}:${minutes}`).toJSON()?.slice(0, 19);
  return ((utc || local) + fraction.replace(/\.?0*$/, "")).replace(/T00:00:00$/, "");
}

/** Returns what a cell means, or undefined if that is an error. */
function convert(
  cell: Cell,
  { kind, values, isStrict, isReal, form }: Conversion,
): Cell | undefined {
  if (cell === null || cell instanceof Uint8Array) return cell;
  if (typeof cell !== "string" && kind === "number") return isReal ? Number(cell) : cell;
  const text = String(cell).trim();
  const known = values.get(text);
  if (known === null) return null;
  if (known === false) return undefined;
  if (known === true || kind === "text") return cell;
  const value = known ?? text;
  if (kind === "number") {
    if (!DECIMAL.test(value)) return isStrict ? undefined : cell;
    return !isReal && /^[-+]?\d{1,18}$/.test(value) ? BigInt(value) : Number(value);
  }
  // A year may be written without quotes.
  if (typeof cell !== "string" && !/^\d{4}$/.test(text)) return isStrict ? undefined : cell;
  return form === "tagged" ? `${dateKey(value)}\t${value}` : form ? dateKey(value) : value;
}

/** Registers `bridge_value(index, cell)`, and `bridge_untag` for the form `tagged`. */
export function addConversions(db: FunctionHost, conversions: () => Conversion[]): void {
  const options = { deterministic: true, useBigIntArguments: true };
  db.function("bridge_value", options, (index, cell) => {
    const value = convert(cell, conversions()[Number(index)]!);
    if (value === undefined) throw new Error(`bridge_value ${index} failed: ${cell}`);
    return value;
  });
  db.function(
    "bridge_untag",
    options,
    (cell) => typeof cell === "string" ? cell.slice(cell.indexOf("\t") + 1) : cell,
  );
}

/** Registers the other functions. */
export function addFunctions(db: FunctionHost): void {
  addHashFunction(db);
  addSumFunction(db);
  addMathFunctions(db);
}
