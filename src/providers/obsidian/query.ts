// Parses Obsidian's search syntax. Anything that is not valid syntax is searched as plain text.

import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { fold, foldForSearch } from "./note.ts";

const MAX_TERMS = 64;
const MAX_PARTS = 1024;

const FIELDS = ["file", "path", "content", "tag"] as const;
const UNITS = ["line", "section", "task", "task-todo", "task-done"] as const;
const OPERATORS = [...FIELDS, ...UNITS, "match-case", "ignore-case"];

const OPERATOR = new RegExp(String.raw`^(${OPERATORS.join("|")}):(?=\S)`, "i");
const PHRASE = /^"((?:\\"|[^"])+)"/;
// A hyphen before any other character is plain text, as in "--force" and "->".
const NEGATION = /^-(?=[\p{L}\p{N}"(#[_.])/u;
// An unsupported operator, property or regex, but not "https://x", "a::b" or "[[Link]]".
const UNSUPPORTED = /^[a-z][a-z-]+:(?=[^\s:/\\])|^\[[\p{L}"][^\]]+\]?$|^\/.+\/$/iu;
// These look like operators, but are usually meant as text.
const AMBIGUOUS = /^([a-zA-Z][a-zA-Z-]+:(?!\/\/)|(AND|NOT|OR)$)/;

export type Unit = typeof UNITS[number];

export interface Term {
  kind: "term";
  /** If absent, the term matches a note's text or name. */
  field?: typeof FIELDS[number];
  /** Normalized with `foldForSearch`, or for a tag with `fold`. */
  text: string;
  /** The original text, if the term is case-sensitive. */
  cased?: string;
}

export type Clause =
  | Term
  | { kind: "all" | "any"; parts: Clause[] }
  | { kind: "not"; part: Clause }
  | { kind: "within"; unit: Unit; part: Clause };

export interface Query {
  clause: Clause;
  /** `terms` has every term, and `wanted` those that are not negated. */
  terms: Term[];
  wanted: Term[];
  /** Words that look like unsupported syntax. They are searched as text. */
  unsupported: string[];
  /** Like `unsupported`, but reported only if the search finds nothing. */
  ambiguous: string[];
}

/** The effect of the enclosing operators on a term. */
interface Context {
  field?: Term["field"];
  matchCase?: boolean;
  negated?: boolean;
}

/** Returns the contents of leading parentheses, unless they are part of a word, as in "(a)b". */
function groupAtStart(text: string): string | undefined {
  if (text[0] !== "(") return undefined;
  let depth = 0;
  for (const { 0: mark, index } of text.matchAll(/(?<=[\s(:-])"(?:\\"|[^"])+"|[()]/g)) {
    if (mark === "(") depth++;
    if (mark !== ")" || --depth) continue;
    const inner = text.slice(1, index);
    return inner.trim() && !text[index + 1]?.trim() ? inner : undefined;
  }
}

function tooManyTerms(): BridgeError {
  return new BridgeError("limit_exceeded", `The search exceeds the limit of ${MAX_TERMS} terms`);
}

export function hasOperators(source: string): boolean {
  return source.split(/\s+/).some((word, i) =>
    OPERATOR.test(word) || word[0] === '"' || (i > 0 && (word === "OR" || NEGATION.test(word)))
  );
}

export function parseQuery(source: string): Query {
  const found: Omit<Query, "clause"> = { terms: [], wanted: [], unsupported: [], ambiguous: [] };
  let parts = 0;

  function term(typed: string, { field, matchCase, negated }: Context): Term {
    const text = field === "tag" ? fold(typed).replace(/^#|\/$/g, "") : foldForSearch(typed);
    if (field === "tag" && !text) {
      throw invalidValue('"tag:" needs a name, such as tag:project');
    }
    const created: Term = { kind: "term", field, text, cased: matchCase ? typed : undefined };
    found.terms.push(created);
    if (!negated) found.wanted.push(created);
    return created;
  }

  function operation(name: string, text: string, context: Context): [Clause, rest: string] {
    const unit = UNITS.find((unit) => unit === name);
    const inner = name.endsWith("-case")
      ? { ...context, matchCase: name === "match-case" }
      : { ...context, field: FIELDS.find((field) => field === name) ?? "content" };
    // Allow an empty term, as in task:"", which finds every task.
    const [part, rest] = /^""(?!\S)/.test(text)
      ? [term("", inner), text.slice(2)]
      : operand(text, inner);
    return [unit ? { kind: "within", unit, part } : part, rest];
  }

  function operand(text: string, context: Context): [Clause, rest: string] {
    if (++parts > MAX_PARTS) throw tooManyTerms();
    if (NEGATION.test(text)) {
      const [part, rest] = operand(text.slice(1), { ...context, negated: !context.negated });
      return [{ kind: "not", part }, rest];
    }
    const name = OPERATOR.exec(text)?.[1]?.toLowerCase();
    if (name) return operation(name, text.slice(name.length + 1), context);
    const group = groupAtStart(text);
    if (group) return [sequence(group, context), text.slice(group.length + 2)];
    const [quoted, phrase] = PHRASE.exec(text) ?? [];
    if (quoted) return [term(phrase!.replaceAll('\\"', '"'), context), text.slice(quoted.length)];
    const word = text.split(/\s/, 1)[0]!;
    const rest = text.slice(word.length);
    if (/^tag:$/i.test(word)) return [term("", { field: "tag" }), rest];
    const unsupported = UNSUPPORTED.exec(word)?.[0];
    const ambiguous = AMBIGUOUS.exec(word)?.[0];
    if (unsupported) found.unsupported.push(unsupported);
    else if (ambiguous) found.ambiguous.push(ambiguous);
    return [term(word, context), rest];
  }

  /** Parses a sequence of terms. `OR` has lower precedence than the implicit AND. */
  function sequence(text: string, context: Context): Clause {
    const choices: Clause[][] = [[]];
    while ((text = text.trimStart())) {
      if (choices.at(-1)!.length && /^OR\s+\S/.test(text)) {
        choices.push([]);
        text = text.slice("OR".length);
        continue;
      }
      const [clause, rest] = operand(text, context);
      choices.at(-1)!.push(clause);
      text = rest;
    }
    const all = choices.map((parts): Clause => ({ kind: "all", parts }));
    return all.length > 1 ? { kind: "any", parts: all } : all[0]!;
  }

  const clause = sequence(source, {});
  if (!found.terms.length) throw invalidValue("The search has no terms");
  if (new Set(found.terms.map(({ text }) => text)).size > MAX_TERMS) throw tooManyTerms();
  return { clause, ...found };
}

/** Returns a notice naming the words that look like syntax but were searched as text. */
export function syntaxNotice(query: Query, isEmpty: boolean): string | undefined {
  const words = [...new Set([...query.unsupported, ...isEmpty ? query.ambiguous : []])].slice(0, 3);
  if (!words.length) return undefined;
  const named = words.map((word) => JSON.stringify(word.slice(0, 40).toWellFormed())).join(", ");
  return `Searched as plain text, not as an operator: ${named}. The operators are OR, -, ` +
    `${OPERATORS.join(":, ")}:, with no space after the colon. To match a pattern, pass regex.`;
}
