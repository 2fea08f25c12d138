// Receives a statement's rows in batches of bounded size, however large each row is.

// @ts-types="@types/pg"
import type pg from "pg";
import { BATCH_BYTES, rowBytes } from "../../kit/sql/batches.ts";
import type { Cell } from "../../kit/sql/database.ts";

// Beyond this, reconnecting is faster than reading and discarding rows.
const MAX_DISCARDED_BYTES = 2 * BATCH_BYTES;

export interface Result {
  fields: pg.FieldDef[];
  rows: Cell[][];
}

export type PartialResult = Result & { isEnd: boolean };

export interface RowBuffer extends Disposable {
  /** Waits until `reply` has ended or a batch is full, and returns the rows received so far. */
  take(reply: Promise<unknown>): Promise<PartialResult>;
}

/**
 * Intercepts the rows of a query or cursor, which would otherwise buffer a whole reply. The socket
 * is paused while a full batch is waiting. With several statements, only the last one's rows are
 * kept.
 */
export function bufferRows(client: pg.Client, source: pg.Submittable): RowBuffer {
  const { stream } = client.connection;
  const describe = Object(source).handleRowDescription.bind(source);
  let fields: pg.FieldDef[] = [];
  let rows: Cell[][] = [];
  let bytes = 0;
  let isOpen = true;
  let full = Promise.withResolvers<boolean>();
  Object.assign(source, {
    handleRowDescription(message: Pick<Result, "fields">): void {
      [fields, rows] = [message.fields, []];
      describe(message);
    },
    handleDataRow({ fields: row }: { fields: Cell[] }): void {
      bytes += rowBytes(row);
      if (!isOpen) return void (bytes > MAX_DISCARDED_BYTES && stream.destroy());
      rows.push(row);
      if (bytes < BATCH_BYTES) return;
      stream.pause();
      full.resolve(false);
    },
  });
  return {
    async take(reply): Promise<PartialResult> {
      stream.resume();
      const isEnd = await Promise.race([reply.then(() => true), full.promise]);
      const batch = { fields, rows, isEnd };
      [rows, bytes, full] = [[], 0, Promise.withResolvers()];
      return batch;
    },
    [Symbol.dispose](): void {
      [isOpen, rows] = [false, []];
      stream.resume();
    },
  };
}
