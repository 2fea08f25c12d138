// Classifies SQLite's functions and operators by what they do with their arguments.

import type { Call, Expression } from "./syntax.ts";

function setOf(names: string): Set<string> {
  return new Set(names.split(" "));
}

export const SUMS = setOf("sum total avg");
export const RANGES = setOf("< <= > >= between");
export const DATE_FUNCTIONS = setOf("date time datetime julianday unixepoch strftime timediff");

const ARITHMETIC = setOf(
  "+ - * / % & | << >> ~ abs round sign ceil ceiling floor trunc sqrt pow power exp ln log log2 " +
    "log10 mod degrees radians sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh",
).add("cast as number");

/** Returns the arguments that a call treats as numbers. */
export function numericArguments({ name, args }: Call): Expression[] {
  if (ARITHMETIC.has(name) || SUMS.has(name)) return args;
  const [format, ...rest] = args;
  const isNumeric = (name === "printf" || name === "format") && format?.type === "literal" &&
    !/%[^%a-z]*[sqwzc]/i.test(String(format.value));
  return isNumeric ? rest : [];
}

/** Returns the kind of a call's result, if it is known to be computed. */
export function resultKind({ name }: Call): "number" | "date" | undefined {
  if (ARITHMETIC.has(name) || SUMS.has(name) || name === "count") return "number";
  return /^(date|datetime|strftime)$/.test(name) ? "date" : undefined;
}

/** Returns the arguments of which a call returns one unchanged, whatever their values are. */
export function alternatives({ name, args }: Call): Expression[] {
  if (/^(\(\)|collate|case|coalesce|ifnull|likely|unlikely)$/.test(name)) return args;
  if (name === "iif" || name === "if") {
    return args.filter((_, i) => i % 2 === 1 || i === args.length - 1);
  }
  return [];
}

/** Returns the arguments whose stored text a call may return. */
export function passedArguments(call: Call): Expression[] {
  const { name, args } = call;
  if (name === "min" || name === "max") return args;
  if (/^(cast|nullif|first_value|last_value|nth_value)$/.test(name)) return args.slice(0, 1);
  if (name === "lag" || name === "lead") return args.filter((_, i) => i !== 1);
  return /^[lr]?trim$/.test(name) && args.length === 1 ? args : alternatives(call);
}
