// Finds what each distinct text in a loaded column means.

import { ColumnReader } from "../../content/tables/meaning/column.ts";
import type { ColumnKind } from "../../content/tables/meaning/evidence.ts";
import { type ColumnReport, mergeReports } from "../../content/tables/meaning/report.ts";
import { commonUnit, type Unit } from "../../content/tables/meaning/units.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type Cell, quote } from "../../kit/sql/database.ts";
import type { Session } from "../../kit/sqlite/threads.ts";
import { pacer } from "../../runtime/waiting.ts";
import type { TableFacts } from "./table_encoder.ts";

const FETCH_ROWS = 10_000;
const DIGITS = (count: number): string => "[0-9]".repeat(count);
const ISO_DATE = `${DIGITS(4)}-${DIGITS(2)}-${DIGITS(2)}`;
const ISO_TIME = `${ISO_DATE}[T ]${DIGITS(2)}:${DIGITS(2)}:${DIGITS(2)}`;

/**
 * Text that is not a value: a `word` has no digits, a `label` has some, and the rest is invalid.
 */
export const STRAY = { word: Symbol("word"), label: Symbol("label"), invalid: Symbol("invalid") };

export interface ColumnValues {
  kind: ColumnKind;
  isMostly: boolean;
  convention?: string;
  /** By trimmed text: its plain value, null if it is missing, or one of `STRAY`. */
  entries: Map<string, string | null | symbol>;
  /** Whether some cell is a value, but is not written as a plain decimal or in ISO 8601. */
  isSpelled: boolean;
  /** Whether some cell is a number, or text that is a plain decimal. */
  hasPlain: boolean;
  /** Whether some cell needs a locale. */
  isInDoubt: boolean;
  hasText: boolean;
  hasFractions: boolean;
  /** For dates: the form of a value with a time, if there is one. */
  timeForm?: string;
  /** Why no computation on the column is possible. */
  error?: BridgeError;
  report: ColumnReport;
  /** Returns the error for an entry that is not a value. */
  explain(text: string): BridgeError;
}

async function* fetchAll(session: Pick<Session, "send">, text: string): AsyncGenerator<Cell[][]> {
  let reply = await session.send({ start: { text, params: [] }, fetch: FETCH_ROWS });
  for (; !reply.isEnd; reply = await session.send({ fetch: FETCH_ROWS })) yield reply.rows!;
  yield reply.rows!;
}

function entryOf(reader: ColumnReader, text: string): string | null | symbol {
  try {
    const value = reader.read(text);
    if (value !== undefined) {
      return typeof value === "object" && value
        ? value.rawJSON
        : value === null
        ? null
        : String(value);
    }
    return !reader.isWord(text) ? STRAY.invalid : /\p{Nd}/u.test(text) ? STRAY.label : STRAY.word;
  } catch (error) {
    if (error instanceof BridgeError) return STRAY.invalid;
    throw error;
  }
}

function errorFor(readers: ColumnReader[], text: string): BridgeError {
  try {
    const reader = readers.find((reader) => reader.read(text) === undefined);
    if (reader) return reader.notAValue(text);
  } catch (error) {
    if (error instanceof BridgeError) return error;
  }
  return ambiguousAcrossFiles(readers[0]!.name, text);
}

export function ambiguousAcrossFiles(column: string, text: string): BridgeError {
  return invalidValue(
    `"${text}" in column "${column}" has another meaning in each file's locale`,
    "Query the files separately.",
  );
}

/** Returns undefined if the table's cells are not read by meaning. */
export async function columnValues(
  session: Pick<Session, "send">,
  table: string,
  { columns, parts }: TableFacts,
  index: number,
  call: Call,
): Promise<ColumnValues | undefined> {
  const { sqlName, types } = columns[index]!;
  const meanings = parts.flatMap(({ meanings }) => meanings[index] ?? []);
  if (!meanings.length) return undefined;
  // Without a kind, the column has only markers such as NA.
  const main = meanings.find(({ kind }) => kind && kind !== "text") ??
    meanings.find(({ kind }) => kind) ??
    { kind: "number", isMostly: true };
  const { kind = "text", isMostly = false, convention } = main;
  const readers = parts.map(({ meanings }) =>
    new ColumnReader(sqlName, { ...meanings[index], kind, isMostly })
  );
  const hasNumbers = !!(types.integer || types.real || types.wide);
  const doubtful = types.real && readers.find(({ meaning }) => meaning.isTextual && meaning.doubt);
  const values: ColumnValues = {
    kind,
    isMostly,
    convention,
    entries: new Map(),
    isSpelled: false,
    hasPlain: hasNumbers,
    isInDoubt: readers.some(({ meaning }) => meaning.doubt),
    hasText: !!(types.text || types.long),
    hasFractions: !!types.real,
    error: doubtful ? doubtful.localeError(doubtful.meaning.doubt!) : undefined,
    report: { kind },
    explain: (text) =>
      kind === "text" ? readers[0]!.notAValue(text, "number") : errorFor(readers, text),
  };
  if (kind === "text") {
    readers[0]!.isOrdered = true;
    return { ...values, report: readers[0]!.report() };
  }
  if (!values.hasText) return values;

  const [column, from] = [quote(sqlName), `FROM ${quote(table)}`];
  const isIso =
    `(${column} GLOB '${ISO_DATE}' OR (${column} GLOB '${ISO_TIME}*' AND substr(${column}, 20) NOT GLOB '*[^-+:.0-9Z]*'))`;
  const pace = pacer(call);
  let unit: Unit = hasNumbers ? "" : undefined;

  function add(reader: ColumnReader, stored: string, count: number): void {
    const text = stored.trim();
    const missingBefore = reader.missing?.count ?? 0;
    const entry = entryOf(reader, stored);
    if (entry === null && reader.missing && text) reader.missing.count = missingBefore + count;
    if (entry === STRAY.word || entry === STRAY.label) reader.skip(text, count);
    const isPlain = typeof entry === "string" && (entry === text || Number(entry) === Number(text));
    if (typeof entry === "string" && kind === "number") {
      values.hasFractions ||= /[.e]/.test(reader.likelyValue(stored)!);
      try {
        unit = commonUnit(unit, reader, Number(entry));
      } catch (error) {
        values.error ??= invalidValue(
          (error as Error).message,
          "Load the rows with one unit, with where in tables.",
        );
      }
    }
    values.hasPlain ||= isPlain;
    values.isSpelled ||= !isPlain && (typeof entry === "string" || !!reader.meaning.doubt);
    if (kind === "date" && typeof entry === "string" && entry.length > 10) {
      values.timeForm ??= "spelled";
    }
    // A plain decimal needs an entry only if another file could read it as thousands.
    if (isPlain && !/\.\d{3}$/.test(text)) return;
    const known = values.entries.get(text);
    values.entries.set(text, known === undefined || known === entry ? entry : STRAY.invalid);
  }

  let last = 0;
  for (const [i, { rows }] of parts.entries()) {
    const range = parts.length > 1 ? ` AND _rowid_ BETWEEN ${last + 1} AND ${last += rows}` : "";
    const where = `typeof(${column}) = 'text'${range}${kind === "date" ? ` AND NOT ${isIso}` : ""}`;
    for await (
      const batch of fetchAll(
        session,
        `SELECT ${column}, count(*) ${from} WHERE ${where} GROUP BY 1`,
      )
    ) {
      for (const [text, count] of batch) add(readers[i]!, text as string, Number(count));
      await pace();
    }
  }
  if (kind === "date") {
    const withTime = `SELECT ${column} ${from} WHERE length(${column}) > 10 AND ${isIso} LIMIT 1`;
    const [time] = (await Array.fromAsync(fetchAll(session, withTime))).flat(2);
    if (time) values.timeForm = String(time).replace(/\d/g, "9");
  }
  values.report = mergeReports(readers.map((reader) => reader.report()), (a, b) => a + b);
  return values;
}
