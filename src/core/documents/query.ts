// Runs SQL over files. Each time SQLite reports a missing table, the file with that name is loaded
// through the provider's `read`, so the same guards apply.

import { amendError, BridgeError } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import type { QueryRequest, RowsReading, Stream } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { quote, rowMaker } from "../../kit/sql/database.ts";
import { batchesOf, untrustedStatement } from "../../kit/sqlite/batches.ts";
import { createThreads, type Session } from "../../kit/sqlite/threads.ts";
import { readAt, refusePartial, type VerbContext } from "../verb_context.ts";
import { type LoadContext, loadTable } from "./load_table.ts";
import { documentFileOf, openDocument } from "./open.ts";
import { openTable } from "./tables.ts";

const QUOTED = /"((?:[^"]|"")*)"|'((?:[^']|'')*)'|`([^`]*)`|\[([^\]]*)\]|--.*|\/\*[^]*?\*\//g;
const SHEET = /^(.*?\.xl[st][xm](?:\.gz)?)#(.*)$/is;

function quotedNames(statement: string): string[] {
  return [...statement.matchAll(QUOTED)].flatMap(([, double, single, tick, bracket]) =>
    double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? tick ?? bracket ?? []
  );
}

function checkName(name: string, quoted: string[]): void {
  if (name.includes(".") && !quoted.includes(name)) {
    throw new BridgeError("database_error", `no such table: ${name}`, {
      suggestion: `Put the file name in double quotes: ${quote(name)}.`,
    });
  }
  const folded = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const twin = quoted.find((other) => other !== name && folded(other) === folded(name));
  if (twin === undefined && !/^sqlite_/i.test(name)) return;
  const why = twin === undefined
    ? "reserves names that start with sqlite_"
    : `treats ${quote(twin)} as the same table`;
  const message = `Cannot use ${quote(name)} as a table name: SQLite ${why}`;
  const suggestion = `Write it as ${quote(`./${name}`)}.`;
  throw new BridgeError("invalid_identifier", message, { suggestion });
}

/** Loads one table, and returns its notice. */
async function load(
  context: VerbContext,
  loading: LoadContext,
  name: string,
): Promise<string | undefined> {
  const [, path = name, sheet] = SHEET.exec(name) ?? [];
  const file = await readAt(context, path);
  if (file.kind !== "file") {
    throw new BridgeError("invalid_identifier", `${quote(name)} is not a file`);
  }
  try {
    refusePartial(path, file, "query");
    await using document = await openDocument(context, documentFileOf(context.from, path, file));
    if (document.kind === "csv" && !document.gzip && file.bytes.size > LIMITS.documentBytes) {
      loading.addBytes(file.bytes.size);
    }
    const table = await openTable(document, sheet);
    await loadTable(loading, name, table);
    const { metadata } = table;
    const titles = metadata.titles?.join(" / ").slice(0, 200);
    addNotice(metadata, titles && `Skipped rows above the header: ${titles}.`);
    return metadata.notice;
  } finally {
    await file.bytes.close?.();
  }
}

export function queryFiles(context: VerbContext, request: QueryRequest): RowsReading {
  const { statement: text, params, expected } = request;
  const start = untrustedStatement(text, params);
  const metadata: { notice?: string } = {};
  let totalBytes = 0;
  function addBytes(bytes: number): void {
    if ((totalBytes += bytes) <= LIMITS.documentBytes) return;
    const suggestion = "Use read with view rows, which supports where, sort and count at any size.";
    throw amendError(tooLarge("The query's table data", LIMITS.documentBytes), { suggestion });
  }

  async function* rows(session: Session): Stream<JsonObject> {
    for (const loaded = new Set<string>();;) {
      try {
        for await (const batch of batchesOf(session, start, expected)) {
          const toRow = rowMaker(batch);
          yield batch.rows.map((row) => ({ value: toRow(row), position: null }));
        }
        return;
      } catch (error) {
        const name = /^no such table: (.*)$/s.exec(Object(error).message)?.[1];
        if (name === undefined || loaded.has(name)) throw error;
        checkName(name, quotedNames(text));
        loaded.add(name);
        const notice = await load(context, { session, statement: text, addBytes }, name);
        addNotice(metadata, notice && `In ${quote(name)}: ${notice}`);
      }
    }
  }

  async function* inSession(): Stream<JsonObject> {
    const threads = createThreads(":memory:", context.outlasts);
    try {
      await using session = await threads.session(context.call, true);
      yield* rows(session);
    } finally {
      await threads.close();
    }
  }
  return { kind: "rows", rows: inSession(), metadata };
}
