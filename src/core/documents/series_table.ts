// Opens a series of files, such as the pages of an API's list, as one table.

import { fingerprint } from "../../content/hash.ts";
import type { FileTable, Grid, TableOptions } from "../../content/tables/table.ts";
import { amendError, BridgeError, invalidCursor, providerError } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import type { FileReading, Stream } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { once } from "../../runtime/once.ts";
import { pacer } from "../../runtime/waiting.ts";
import type { VerbContext } from "../verb_context.ts";
import { type Document, documentFileOf, openDocument } from "./open.ts";
import { openTable } from "./tables.ts";

export interface SeriesTable extends FileTable, AsyncDisposable {
  /** Reads all the files, and returns a hash of their rows. */
  stamp(): Promise<string>;
}

/** One file of the series. It is read once, so that every scan of a call sees the same rows. */
interface Member {
  position: Json;
  /** Absent if the file has no rows. */
  table?: FileTable;
  count: number;
  /** A hash of the rows. The rest of a file, such as a request id, may differ on each read. */
  stamp: string;
  next?(): Promise<Member>;
}

export function rowsChanged(): BridgeError {
  return invalidCursor("the rows changed after the previous page");
}

function inLaterPage(error: unknown): never {
  throw error instanceof BridgeError && error.code !== "invalid_cursor"
    ? amendError(error, { message: `Cannot read a later page: ${error.message}` })
    : error;
}

/** Throws if a table's cells would end up in the wrong columns of the first. */
function checkColumns(first: FileTable, table: FileTable): void {
  const namesOf = ({ columns }: FileTable): string => JSON.stringify(columns.map((it) => it.name));
  if (!first.grids && !table.grids) return;
  if (first.grids && table.grids && namesOf(first) === namesOf(table)) return;
  throw providerError("Its format or its columns differ from those of the first page");
}

async function* membersFrom(start: Member): AsyncGenerator<Member> {
  for (let member: Member | undefined = start; member; member = await member.next?.()) yield member;
}

/** `document` is the opened `file`, which must have a `series`. */
export async function openSeriesTable(
  context: VerbContext,
  document: Document,
  file: FileReading,
  options: TableOptions,
): Promise<SeriesTable> {
  await using opened = new AsyncDisposableStack();
  let stack = opened;
  const pace = pacer(context.call);
  const metadata: FileTable["metadata"] = {};
  const members = new Map<string, Member>();
  let first: FileTable | undefined;
  let size = 0;

  async function add({ series, metadata: own }: FileReading, table?: FileTable): Promise<Member> {
    let [count, stamp] = [0, ""];
    for await (const batch of table?.rows({ expected: Infinity }) ?? []) {
      count += batch.length;
      stamp = fingerprint(stamp + JSON.stringify(batch.map(({ value }) => value)));
      await pace();
    }
    if (count) checkColumns(first ??= table!, table!);
    const { position, next, rowsNotice } = series!;
    for (const notice of [own?.notice, rowsNotice, table?.metadata.notice]) {
      addNotice(metadata, notice);
    }
    const member = {
      position,
      table: count ? table : undefined,
      count,
      stamp,
      next: next && once(() => next().then(open).catch(inLaterPage)),
    };
    members.set(JSON.stringify(position), member);
    return member;
  }

  async function open(later: FileReading): Promise<Member> {
    stack.defer(() => later.bytes.close?.());
    if ((size += later.bytes.size) > LIMITS.documentBytes) {
      throw tooLarge("The total size of the pages", LIMITS.documentBytes);
    }
    if (!later.bytes.size) return await add(later);
    const { from, path, encoding } = document.stored;
    const source = { ...documentFileOf(from, path, later), encoding };
    return await add(
      later,
      await openTable(stack.use(await openDocument(context, source)), options),
    );
  }

  /** Returns the file in which a row's position is, and the position inside it. */
  async function resume(after: Json): Promise<[Member, Json]> {
    if (!Array.isArray(after) || after.length !== 3) throw invalidCursor();
    const [position, stamp, inside] = after as [Json, Json, Json];
    const member = members.get(JSON.stringify(position)) ??
      await file.series!.resume(position).then(open).catch(inLaterPage);
    if (member.stamp !== stamp) throw rowsChanged();
    return [member, inside];
  }

  const opening = await openTable(document, options);
  const start = await add(file, opening);
  // The columns come from the first file that has rows.
  for await (const { table } of membersFrom(start)) if (table) break;
  const { columns, grids, metadata: { notice: _, ...facts } } = first ?? opening;
  stack = opened.move();
  return {
    columns,
    sampled: true,
    hasUnknownColumns: !columns.length,
    metadata: Object.assign(metadata, facts),
    async *rows({ after, ...wanted }): Stream<JsonObject> {
      let [from, inside] = after === undefined ? [start, undefined] : await resume(after);
      for await (const { table, position, stamp } of membersFrom(from)) {
        for await (const batch of table?.rows({ ...wanted, after: inside }) ?? []) {
          yield batch.map((row) => ({ ...row, position: [position, stamp, row.position] }));
        }
        inside = undefined;
      }
    },
    grids: grids && async function* (): AsyncGenerator<Grid> {
      for await (const { table } of membersFrom(start)) if (table) yield* table.grids!();
    },
    count: async () =>
      (await Array.fromAsync(membersFrom(start))).reduce((sum, { count }) => sum + count, 0),
    stamp: async () =>
      fingerprint((await Array.fromAsync(membersFrom(start), ({ stamp }) => stamp)).join()),
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}
