// Validates a verb's arguments against the verb table.

import { isLocale } from "../content/tables/meaning/locale.ts";
import type { VerbArguments } from "../contract/arguments.ts";
import { didYouMean } from "../contract/did_you_mean.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { byteLength, isExactNumber, isObject } from "../contract/json.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { type AnyVerb, type Parameter, VERBS } from "./verbs.ts";

type Values = Record<string, unknown>;

const EXCLUSIVE_GROUPS = [["lines", "tail"], ["text", "vector", "like"], ["old", "append"]];

/** The arguments of `search` that each of its modes rules out. */
const INCOMPATIBLE_WITH = {
  semantic: ["regex"],
  ranked: ["regex", "count", "semantic", "vector", "like"],
  count: ["context", "semantic", "vector", "like"],
};

const PARTIAL_READS = ["limit", "cursor", "lines", "tail", "count", "max_bytes"];

/** Formats an argument's name for messages, such as `--max-bytes` or `"max_bytes"`. */
type NameFormatter = (name: string) => string;

function isByteContent(value: unknown): value is Uint8Array | AsyncIterable<Uint8Array> {
  return value instanceof Uint8Array || (isObject(value) && Symbol.asyncIterator in value);
}

/** Converts a value to its parameter's type. Agents often send a string instead of a list. */
function normalize({ syntax }: Parameter, name: string, value: unknown): unknown {
  if (typeof value === "string" && (syntax === "list" || syntax === "repeated")) value = [value];
  if (syntax === "list" && Array.isArray(value)) {
    return value.flatMap((item) =>
      typeof item === "string" ? item.split(",").map((part) => part.trim()).filter(Boolean) : [item]
    );
  }
  const toNumber = (item: unknown): unknown => isExactNumber(item) ? Number(item.rawJSON) : item;
  if (name === "header" && typeof value === "number") return String(value);
  if (name === "vector" && Array.isArray(value)) return value.map(toNumber);
  return syntax === "number" ? toNumber(value) : value;
}

export function checkParameters(
  parameters: Record<string, Parameter>,
  given: Values,
  label: NameFormatter,
): Values {
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(parameters, name) || given[name] === undefined) continue;
    const known = Object.keys(parameters);
    throw new BridgeError("unknown_flag", `Unknown argument ${label(name)}`, {
      suggestion: didYouMean(name, known) ?? `Valid arguments: ${known.join(", ")}.`,
    });
  }
  const checked: Values = {};
  for (const name in parameters) {
    const parameter = parameters[name]!;
    if (given[name] == null) {
      if (parameter.required) {
        throw new BridgeError("missing_required", `${label(name)} is required`);
      }
      continue;
    }
    const value = checked[name] = normalize(parameter, name, given[name]);
    if (name === "content" && isByteContent(value)) continue;
    if (!parameter.schema().safeParse(value).success) {
      throw invalidValue(
        `${label(name)} must be ${parameter.expects}`,
        didYouMean(String(value), parameter.choices ?? []),
      );
    }
    if (name !== "content" && typeof value === "string" && value.includes("\0")) {
      throw invalidValue(`${label(name)} contains a NUL character`);
    }
  }
  return checked;
}

function onlyOneOf(names: string[], label: NameFormatter): BridgeError {
  return new BridgeError("argument_conflict", `Pass only one of ${names.map(label).join(" and ")}`);
}

function checkSearchModes(args: Values, label: NameFormatter): void {
  for (const [mode, others] of Object.entries(INCOMPATIBLE_WITH)) {
    const other = others.find((name) => args[name]);
    if (args[mode] && other) throw onlyOneOf([mode, other], label);
  }
}

function checkEdit({ old, new: next, all, append }: Values, label: NameFormatter): void {
  if (append !== undefined) {
    // Models often send an empty `new` for an argument that they mean to omit.
    const stray = next ? "new" : all ? "all" : undefined;
    if (stray) {
      throw new BridgeError("argument_conflict", `${label(stray)} requires ${label("old")}`);
    }
  } else if (old === undefined || next === undefined) {
    throw new BridgeError(
      "missing_required",
      `Pass either ${label("old")} and ${label("new")}, or ${label("append")}`,
    );
  } else if (!old) throw invalidValue(`${label("old")} cannot be empty`);
  if (![old, next, append].every((text) => String(text).isWellFormed())) {
    throw invalidValue("The text contains an unpaired UTF-16 surrogate");
  }
}

/** Validates each of a query's `tables` as the arguments of `read`. */
function checkTables(tables: Record<string, Values>, { from }: Values): Values {
  const checked = Object.entries(tables).map(([table, given]) => {
    const label = (name: string): string => `"${name}" in table "${table}"`;
    const partial = PARTIAL_READS.find((name) => given[name] != null && given[name] !== false);
    if (partial) {
      throw invalidValue(`${label(partial)} is not allowed, because a table is loaded whole`);
    }
    if (given.view === "text") throw invalidValue(`${label("view")} must be rows`);
    const args = checkArguments(
      "read",
      { ...given, from: given.from ?? from, view: "rows" },
      label,
    );
    if (args.from !== undefined) return [table, args];
    throw new BridgeError("missing_required", `${label("from")} is required`);
  });
  return Object.fromEntries(checked);
}

/** Validates and normalizes a verb's arguments. Every caller of the engine must do this first. */
export function checkArguments(
  verb: AnyVerb,
  given: Values,
  label: NameFormatter = (name) => `"${name}"`,
): VerbArguments {
  const checked = checkParameters(VERBS[verb].parameters, given, label);
  for (const group of EXCLUSIVE_GROUPS) {
    const present = group.filter((name) => name in checked);
    if (present.length > 1) throw onlyOneOf(present, label);
  }
  if (verb === "search" && !(checked.text || checked.vector || checked.like)) {
    throw new BridgeError("missing_required", `${label("text")} is required, and cannot be empty`);
  }
  if (verb === "search") checkSearchModes(checked, label);
  if (checked.locale !== undefined && !isLocale(String(checked.locale))) {
    throw invalidValue(`${label("locale")} must be a known BCP 47 tag, such as de-DE`);
  }
  if (checked.tables) {
    checked.tables = checkTables(checked.tables as Record<string, Values>, checked);
  }
  if (checked.part !== undefined && !checked.view && !/^(\/|$)/.test(String(checked.part))) {
    throw new BridgeError("missing_required", `${label("part")} requires ${label("view")}`);
  }
  if ((checked.view || checked.part) && /^(base64|binary)$/i.test(String(checked.encoding))) {
    throw new BridgeError(
      "argument_conflict",
      `${label(checked.view ? "view" : "part")} cannot be used with base64`,
    );
  }
  if (verb === "edit") checkEdit(checked, label);
  if (Array.isArray(checked.fields) && !checked.fields.length) {
    throw invalidValue(`${label("fields")} must name at least one field`);
  }
  if (Number(checked.limit) > LIMITS.pageRows) {
    throw new BridgeError(
      "limit_exceeded",
      `${label("limit")} is over the limit of 1,000,000 rows per page`,
    );
  }
  const text = checked.statement ?? checked.text;
  if (text && byteLength(String(text)) > LIMITS.statementBytes) {
    throw tooLarge(verb === "query" ? "The statement" : "The search text", LIMITS.statementBytes);
  }
  return checked;
}
