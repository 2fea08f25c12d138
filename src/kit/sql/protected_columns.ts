// The few things that a caller may do with a table's hidden and masked columns.

import { BridgeError } from "../../contract/errors.ts";
import type { Batch, Column, Table } from "./database.ts";

/** Returns the columns that appear in rows: the readable ones and the masked ones. */
export function shownColumns({ columns, protection }: Table): Column[] {
  return protection?.columns.filter(({ hidden }) => !hidden) ?? columns;
}

export function isMasked({ protection }: Table, name: string): boolean {
  return !!protection?.columns.some((column) => column.masked && column.name === name);
}

/** Replaces the cells of masked columns. Apply it to every batch that has `shownColumns`. */
export function withMasks<T extends Batch>({ protection }: Table, batch: T): T {
  return protection ? protection.mask(batch) : batch;
}

/** Throws `not_allowed` if the column is hidden or masked. */
export function refuseProtected({ protection }: Table, name: string): void {
  const { hidden, masked } = protection?.columns.find((column) => column.name === name) ?? {};
  if (!hidden && !masked) return;
  throw new BridgeError("not_allowed", `Column "${name}" is ${hidden ? "hidden" : "masked"}`, {
    suggestion: hidden
      ? "The config does not allow reading, filtering, sorting or writing it."
      : 'You can read its masks, test it with "is null", group by it, and join on it in query.',
  });
}

/** Throws `not_allowed` if `fields` has a hidden column. */
export function checkFields(table: Table, fields: string[] = []): void {
  for (const name of fields) if (!isMasked(table, name)) refuseProtected(table, name);
}
