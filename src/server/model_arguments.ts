// Takes a tool's arguments as models really send them: as strings, and with filler for the unused.

import { isExactNumber, parseExact } from "../contract/json.ts";
import { jsonOf } from "../core/answer_json.ts";
import { type AnyVerb, type Parameter, VERBS } from "../core/verbs.ts";
import { FRESH } from "./tool_list.ts";

type Values = Record<string, unknown>;

/** A text that does not spell what is wanted stays, for the check of arguments to refuse. */
function unquoted({ syntax }: Parameter, text: string): unknown {
  const trimmed = text.trim();
  if (syntax === "switch") {
    return /^(true|false)$/i.test(trimmed) ? /^t/i.test(trimmed) : text;
  }
  if (syntax === "number") return /^-?\d+(\.0+)?$/.test(trimmed) ? Number(trimmed) : text;
  if (!trimmed.startsWith("[")) return text;
  try {
    return parseExact(trimmed);
  } catch {
    return text;
  }
}

function isZero(value: unknown): boolean {
  return (isExactNumber(value) ? Number(value.rawJSON) : value) === 0;
}

/** Among `params`, an empty text is a value. */
function isEmptyList(name: string, value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => item === "" && name !== "params");
}

function isFiller(name: string, value: unknown, all: Values): boolean {
  if (value == null) return true;
  // Empty text is something to write, and a text that is not one must be refused.
  if (name === "content" || name === "new") return false;
  // Dropping it beside `overwrite` would turn a guarded write into a blind one.
  if (name === "if_match" && value === "") return all.overwrite !== true;
  if (value === false || value === "" || isEmptyList(name, value)) return true;
  if (name === "vector") {
    return !!(all.text || all.like) && Array.isArray(value) && value.every(isZero);
  }
  return isZero(value) && ["tail", "depth", "max_bytes"].includes(name);
}

function meantValue(verb: AnyVerb, name: string, value: unknown): unknown {
  if (typeof value !== "string") {
    const isText = name === "lines" || name === "text" || name === "part";
    return isText && Number.isSafeInteger(value) ? String(value) : value;
  }
  const { parameters } = VERBS[verb];
  const parameter = name === "fresh" ? FRESH : Object.hasOwn(parameters, name) && parameters[name];
  return parameter && parameter.syntax !== "text" ? unquoted(parameter, value) : value;
}

export function coerceArguments(verb: AnyVerb, given: Values): Values {
  const meant = { ...given };
  for (const name in meant) meant[name] = meantValue(verb, name, meant[name]);
  for (const name in meant) if (isFiller(name, meant[name], meant)) delete meant[name];
  return meant;
}

/** A model may have meant `limit: 0` as no limit, and would take the empty answer for the truth. */
export function withZeroLimitNotice(result: object): object {
  const answer = Object(parseExact(jsonOf(result)));
  const items = answer.entries ?? answer.hits ?? answer.data?.content;
  if (!Array.isArray(items) || items.length) return result;
  const holder = answer.metadata ?? answer;
  holder.notice = `${holder.notice ?? ""} "limit": 0 returns no items. Omit it to get results.`
    .trim();
  return answer;
}
