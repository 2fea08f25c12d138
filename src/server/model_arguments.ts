// Coerces tool arguments as models send them: values as strings, and placeholders for unused ones.

import { isExactNumber, isObject, parseExact } from "../contract/json.ts";
import { jsonOf } from "../core/answer_json.ts";
import { type AnyVerb, type Parameter, VERBS } from "../core/verbs.ts";
import { FRESH } from "./tool_list.ts";

export type Values = Record<string, unknown>;

/**
 * Parses a string as the parameter's type. Returns it as is on failure, for validation to reject.
 */
function parseString({ syntax }: Parameter, text: string): unknown {
  const trimmed = text.trim();
  if (syntax === "switch") {
    return /^(true|false)$/i.test(trimmed) ? /^t/i.test(trimmed) : text;
  }
  if (syntax === "number") return /^-?\d+(\.0+)?$/.test(trimmed) ? Number(trimmed) : text;
  if (!trimmed.startsWith("[") && !(syntax === "json" && trimmed.startsWith("{"))) return text;
  try {
    return parseExact(trimmed);
  } catch {
    return text;
  }
}

function isZero(value: unknown): boolean {
  return (isExactNumber(value) ? Number(value.rawJSON) : value) === 0;
}

/** Tests for a list of only empty strings, except in `params`, where those are real values. */
function isEmptyList(name: string, value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => item === "" && name !== "params");
}

function isPlaceholder(name: string, value: unknown, all: Values): boolean {
  if (value == null) return true;
  // An empty string is valid content, and any other type must reach validation to be rejected.
  if (name === "content" || name === "new") return false;
  // With `overwrite`, dropping it would turn a conditional write into an unconditional one.
  if (name === "if_match" && value === "") return all.overwrite !== true;
  if (value === false || value === "" || isEmptyList(name, value)) return true;
  if (name === "tables") return isObject(value) && !Object.keys(value).length;
  if (name === "vector") {
    return !!(all.text || all.like) && Array.isArray(value) && value.every(isZero);
  }
  return isZero(value) && ["tail", "depth", "max_bytes"].includes(name);
}

function coerceValue(verb: AnyVerb, name: string, value: unknown): unknown {
  if (typeof value !== "string") {
    const isText = name === "lines" || name === "text" || name === "part";
    return isText && Number.isSafeInteger(value) ? String(value) : value;
  }
  const { parameters } = VERBS[verb];
  const parameter = name === "fresh" ? FRESH : Object.hasOwn(parameters, name) && parameters[name];
  return parameter && parameter.syntax !== "text" ? parseString(parameter, value) : value;
}

export function coerceArguments(verb: AnyVerb, given: Values): Values {
  const args = { ...given };
  for (const name in args) args[name] = coerceValue(verb, name, args[name]);
  for (const name in args) if (isPlaceholder(name, args[name], args)) delete args[name];
  return args;
}

/** Adds a notice to an empty result, since a model may have meant `limit: 0` as "no limit". */
export function withZeroLimitNotice(result: object): object {
  const answer = Object(parseExact(jsonOf(result)));
  const items = answer.entries ?? answer.hits ?? answer.data?.content;
  if (!Array.isArray(items) || items.length) return result;
  const holder = answer.metadata ?? answer;
  holder.notice = `${holder.notice ?? ""} "limit": 0 returns no items. Omit it to get results.`
    .trim();
  return answer;
}
