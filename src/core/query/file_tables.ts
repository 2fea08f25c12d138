// Finds the files that a query's table names, and checks whether an earlier copy is current.

import { amendError, BridgeError, invalidValue } from "../../contract/errors.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { Reading } from "../../contract/provider.ts";
import { UnknownField } from "../../kit/rows/fields.ts";
import { quote } from "../../kit/sql/database.ts";
import { mayUseUnnamedColumns } from "../../kit/sql/mentions.ts";
import { type Document, documentFileOf } from "../documents/open.ts";
import { contentStamp } from "../documents/parsers.ts";
import { NO_FILTERS } from "../read/filters.ts";
import { readAt, type VerbContext } from "../verb_context.ts";
import { dottedColumns, encodeFile, type FileQuery, hasSeveralTables } from "./encode_file.ts";
import { matchingFiles, mayBeGlob } from "./file_glob.ts";
import type { TableSource } from "./run.ts";
import { foldName, quotedNames } from "./sql/tokens.ts";
import { TableEncoder, usedColumns } from "./table_encoder.ts";
import { encodeReading, startRead, type TableRead } from "./table_read.ts";

const WITH_PART = /^(.*?\.(?:xl[st][xm]|json|geojson|har|ya?ml)(?:\.gz)?)#(.*)$/is;
const URL_WITH_PART = /^(.*?)#(.*)$/s;
/**
 * A server loads all columns of a compressed file up to this size, as it does of any other file.
 */
const SMALL_FILE_BYTES = 4 * 1024 * 1024;

/** Splits a table's name into a path and the sheet or JSON Pointer after `#`. */
export function splitPart(
  { definition }: VerbContext,
  name: string,
): { path: string; part?: string } {
  const [, path = name, part] = (definition.readsUrls ? URL_WITH_PART : WITH_PART).exec(name) ?? [];
  return { path, part };
}

function checkTableName(name: string, statement: string): void {
  const twin = quotedNames(statement).find((it) => it !== name && foldName(it) === foldName(name));
  if (twin === undefined && !/^sqlite_/i.test(name)) return;
  const why = twin === undefined
    ? "reserves names that start with sqlite_"
    : `treats ${quote(twin)} as the same table`;
  const message = `Cannot use ${quote(name)} as a table name: SQLite ${why}`;
  throw new BridgeError("invalid_identifier", message, {
    suggestion: `Write it as ${quote(`./${name}`)}.`,
  });
}

/**
 * Yields the reading of a path, or of each file that it matches. A file of that name comes first.
 */
async function* readingsOf(
  context: VerbContext,
  path: string,
  first: () => Promise<Reading>,
): AsyncGenerator<{ reading: Reading; matched?: string }> {
  const exact = await first().catch((error) => {
    const isGlob = !context.definition.readsUrls && mayBeGlob(path) &&
      error instanceof BridgeError &&
      (error.reason === "not_found" || /^(invalid_value|path_\w+)$/.test(error.code));
    if (!isGlob) throw error;
  });
  for (const matched of exact ? [undefined] : await matchingFiles(context, path)) {
    const reading = exact ?? await readAt(context, matched!);
    try {
      yield { reading, matched };
    } finally {
      if (reading.kind === "file") await reading.bytes.close?.();
    }
  }
}

/** Encodes what a `read` gives: a file, the files that a glob matches, or a provider's own rows. */
export async function encodePath(
  context: VerbContext,
  read: TableRead,
  query: FileQuery,
  encoder: TableEncoder,
): Promise<void> {
  const first = (): Promise<Reading> => startRead(context, read, LIMITS.pageRows);
  for await (const { reading, matched } of readingsOf(context, read.path, first)) {
    if (matched && (read.group?.length || read.aggregate?.length)) {
      throw invalidValue(
        '"group" and "aggregate" cannot be used with a glob, as they would apply to each file',
        "Use GROUP BY in the statement.",
      );
    }
    if (reading.kind !== "file") {
      await encodeReading(context, read, reading, LIMITS.pageRows, encoder);
    } else {
      await encodeFile(context, read, query, encoder, reading, matched).catch((error) => {
        const isNamed = !matched || !(error instanceof BridgeError) ||
          error instanceof UnknownField;
        throw isNamed ? error : amendError(error, { message: `${matched}: ${error.message}` });
      });
    }
  }
}

/** Returns the source of a query on one provider's files. */
export function fileTables(
  context: VerbContext,
  statement: string,
  locale: string | undefined,
  isServing: boolean,
): TableSource {
  const isUsed = usedColumns(statement);
  const stampOf = (stamps: (string | undefined)[]): string | undefined =>
    stamps.includes(undefined)
      ? undefined
      : JSON.stringify([locale && [locale, hasSeveralTables(statement)], stamps]);
  return {
    async load(name, emit, earlier) {
      checkTableName(name, statement);
      const encoder = new TableEncoder(
        (column) => isUsed(column) || !!earlier?.columns.some((it) => it.name === column),
        emit,
      );
      const stamps: (string | undefined)[] = [];
      async function onOpen({ stored, kind, gzip }: Document): Promise<void> {
        stamps.push(await contentStamp(stored));
        // The next statement may use other columns. They take no more room than the file does.
        const maxBytes = gzip || kind === "parquet" ? SMALL_FILE_BYTES : LIMITS.documentBytes / 2;
        if (isServing && !mayBeGlob(name) && stored.bytes.size <= maxBytes) {
          encoder.isWanted = () => true;
        }
      }
      await encodePath(context, { ...splitPart(context, name), filters: NO_FILTERS }, {
        statement,
        locale,
        onOpen,
      }, encoder);
      return { ...encoder.finish(), stamp: stamps.length ? stampOf(stamps) : undefined };
    },

    async isCurrent(name, { names, columns, stamp }) {
      checkTableName(name, statement);
      const loaded = columns.map(({ name }) => name);
      const quoted = dottedColumns(statement);
      // A nested field is a column only for the statements that name it.
      const isNested = (it: string): boolean => names.some((parent) => it.startsWith(`${parent}.`));
      const hasColumns = names.filter(isUsed).every((it) => loaded.includes(it)) &&
        quoted.filter(isNested).every((it) => loaded.includes(it)) &&
        (!mayUseUnnamedColumns(statement) ||
          loaded.filter(isNested).every((it) => quoted.includes(it)));
      if (!hasColumns) return false;
      const { path } = splitPart(context, name);
      const stamps: (string | undefined)[] = [];
      for await (
        const { reading, matched } of readingsOf(context, path, () => readAt(context, path))
      ) {
        const stored = reading.kind === "file" &&
          documentFileOf(context.from, matched ?? path, reading);
        stamps.push(stored ? await contentStamp(stored) : undefined);
      }
      return stampOf(stamps) === stamp;
    },
  };
}
