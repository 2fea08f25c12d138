// Finds out how the server interprets each column of a file when it computes with it.

import { ApiError, type VerbCaller } from "./api.ts";
import { readArguments, type ReadOptions } from "./pages.ts";

export interface ColumnReading {
  /** The column's `read_as`, or why it has none. Undefined if the cells mean what they show. */
  label?: string;
  /** The error that a computation on the column gives. */
  problem?: string;
  /** The notice of such a computation. */
  notice?: string;
}

export type ColumnReadings = Map<string, ColumnReading>;

/**
 * `read_as` covers only the columns that a call computes with, so this sorts by all of them. If
 * that fails, it halves the list until it has found the columns that cannot be interpreted.
 */
export async function loadColumnReadings(
  call: VerbCaller,
  options: ReadOptions,
  names: string[],
): Promise<ColumnReadings> {
  const readings: ColumnReadings = new Map(names.map((name) => [name, { label: "not checked" }]));
  async function check(some: string[]): Promise<void> {
    try {
      const sort = some.map((name) => `${name}:asc`);
      const { metadata } = await call("read", { ...readArguments(options), sort, limit: 1 });
      const labels = new Map(Object.entries(metadata.read_as ?? {}));
      for (const name of some) {
        readings.set(name, { label: labels.get(name), notice: metadata.notice });
      }
    } catch (error) {
      if (!(error instanceof ApiError && error.code === "invalid_value")) throw error;
      if (some.length === 1) {
        const problem = `${error.message}. ${error.suggestion ?? ""}`;
        return void readings.set(some[0]!, { label: "cannot be interpreted", problem });
      }
      await check(some.slice(0, some.length >> 1));
      await check(some.slice(some.length >> 1));
    }
  }
  // `sort` is a list, which a comma would split.
  const sortable = names.filter((name) => !name.includes(","));
  if (sortable.length) await check(sortable);
  return readings;
}
