// Picks the `fields` of a row, an entry or a hit.

import { cellOf } from "../../content/tables/table.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { JsonObject } from "../../contract/values.ts";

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
  const cells = fields.map((name) => [name, cellOf(item as JsonObject, name)] as const);
  const present = cells.filter(([name, cell]) => cell !== undefined || Object.hasOwn(item, name));
  return Object.fromEntries(present) as T;
}
