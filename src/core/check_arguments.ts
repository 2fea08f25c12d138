// Checks a verb's arguments against the table of verbs.

import type { VerbArguments } from "../contract/arguments.ts";
import { didYouMean } from "../contract/did_you_mean.ts";
import { BridgeError } from "../contract/errors.ts";
import { byteLength, isExactNumber, isObject } from "../contract/json.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { type AnyVerb, type Parameter, VERBS } from "./verbs.ts";

type Values = Record<string, unknown>;

const ALTERNATIVES = [["lines", "tail"], ["text", "vector", "like"], ["old", "append"]];

/** How a front door spells an argument's name in messages. */
export type Spelling = (name: string) => string;

function isByteContent(value: unknown): value is Uint8Array | AsyncIterable<Uint8Array> {
  return value instanceof Uint8Array || (isObject(value) && Symbol.asyncIterator in value);
}

/** Agents often send one text where a list is meant. */
function normalize({ syntax }: Parameter, name: string, value: unknown): unknown {
  if (typeof value === "string" && (syntax === "list" || syntax === "repeated")) value = [value];
  if (syntax === "list" && Array.isArray(value)) {
    return value.flatMap((item) =>
      typeof item === "string" ? item.split(",").map((part) => part.trim()).filter(Boolean) : [item]
    );
  }
  const double = (item: unknown): unknown => isExactNumber(item) ? Number(item.rawJSON) : item;
  if (name === "vector" && Array.isArray(value)) return value.map(double);
  return syntax === "number" ? double(value) : value;
}

export function checkParameters(
  parameters: Record<string, Parameter>,
  given: Values,
  spell: Spelling,
): Values {
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(parameters, name) || given[name] === undefined) continue;
    const known = Object.keys(parameters);
    throw new BridgeError("unknown_flag", `Unknown argument ${spell(name)}`, {
      suggestion: didYouMean(name, known) ?? `Valid arguments: ${known.join(", ")}.`,
    });
  }
  const checked: Values = {};
  for (const name in parameters) {
    const parameter = parameters[name]!;
    if (given[name] == null) {
      if (parameter.required) {
        throw new BridgeError("missing_required", `${spell(name)} is required`);
      }
      continue;
    }
    const value = checked[name] = normalize(parameter, name, given[name]);
    if (name === "content" && isByteContent(value)) continue;
    if (!parameter.schema().safeParse(value).success) {
      throw new BridgeError("invalid_value", `${spell(name)} must be ${parameter.expects}`, {
        suggestion: didYouMean(String(value), parameter.choices ?? []),
      });
    }
    if (name !== "content" && typeof value === "string" && value.includes("\0")) {
      throw new BridgeError("invalid_value", `${spell(name)} contains a NUL character`);
    }
  }
  return checked;
}

function checkEdit({ old, new: next, all, append }: Values, spell: Spelling): void {
  if (append !== undefined) {
    // An empty `new` is what a model sends for an argument that it does not mean.
    const stray = next ? "new" : all ? "all" : undefined;
    if (stray) {
      throw new BridgeError("argument_conflict", `${spell(stray)} requires ${spell("old")}`);
    }
  } else if (old === undefined || next === undefined) {
    throw new BridgeError(
      "missing_required",
      `Pass either ${spell("old")} and ${spell("new")}, or ${spell("append")}`,
    );
  } else if (!old) throw new BridgeError("invalid_value", `${spell("old")} cannot be empty`);
  if (![old, next, append].every((text) => String(text).isWellFormed())) {
    throw new BridgeError("invalid_value", "The text contains an unpaired UTF-16 surrogate");
  }
}

/** Every front door passes a verb's arguments through here before the engine sees them. */
export function checkArguments(
  verb: AnyVerb,
  given: Values,
  spell: Spelling = (name) => `"${name}"`,
): VerbArguments {
  const checked = checkParameters(VERBS[verb].parameters, given, spell);
  for (const group of ALTERNATIVES) {
    const present = group.filter((name) => name in checked);
    if (present.length > 1) {
      throw new BridgeError(
        "argument_conflict",
        `Pass only one of ${present.map(spell).join(" and ")}`,
      );
    }
  }
  if (verb === "search" && !(checked.text || checked.vector || checked.like)) {
    throw new BridgeError("missing_required", `${spell("text")} is required, and cannot be empty`);
  }
  if (checked.semantic && checked.regex) {
    const both = `${spell("semantic")} and ${spell("regex")}`;
    throw new BridgeError("argument_conflict", `Pass only one of ${both}`);
  }
  if (checked.part !== undefined && !checked.view) {
    throw new BridgeError("missing_required", `${spell("part")} requires ${spell("view")}`);
  }
  if (checked.view && /^(base64|binary)$/i.test(String(checked.encoding))) {
    throw new BridgeError("argument_conflict", `${spell("view")} cannot be used with base64`);
  }
  if (verb === "edit") checkEdit(checked, spell);
  if (Array.isArray(checked.fields) && !checked.fields.length) {
    throw new BridgeError("invalid_value", `${spell("fields")} must name at least one field`);
  }
  if (Number(checked.limit) > LIMITS.pageRows) {
    throw new BridgeError(
      "limit_exceeded",
      `${spell("limit")} is over the limit of 1,000,000 rows per page`,
    );
  }
  const text = checked.statement ?? checked.text;
  if (text && byteLength(String(text)) > LIMITS.statementBytes) {
    throw tooLarge(verb === "query" ? "The statement" : "The search text", LIMITS.statementBytes);
  }
  return checked;
}
