// Picks the `fields` of a row, an entry or a hit.

import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Json, JsonObject } from "../../contract/values.ts";

export class UnknownField extends BridgeError {
  #field: string;

  constructor(name: string, known: string[], what = "field") {
    super("invalid_value", `Unknown ${what} "${name}". Known: ${known.join(", ")}`, {
      suggestion: didYouMean(name, known),
    });
    this.#field = name;
  }

  get field(): string {
    return this.#field;
  }
}

/** Returns a row's own property, ignoring inherited ones such as `constructor`. */
export function cellOf(row: JsonObject, name: string): Json | undefined {
  return Object.hasOwn(row, name) ? row[name] : undefined;
}

/** Validates `fields` against the known names and expands the `minimal` preset. */
export function chooseFields(fields: string[], known: string[], minimal: string[] = []): string[] {
  const chosen = fields.flatMap((name) => {
    if (known.includes(name)) return [name];
    if (name === "minimal") return minimal.length ? minimal : known.slice(0, 1);
    throw new UnknownField(name, known);
  });
  return [...new Set(chosen)];
}

export function pick<T extends object>(item: T, fields: string[] | undefined): T {
  if (!fields) return item;
  const present = fields.filter((name) => Object.hasOwn(item, name));
  return Object.fromEntries(present.map((name) => [name, (item as JsonObject)[name]])) as T;
}
