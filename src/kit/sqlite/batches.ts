// Fetches the rows of a statement in batches of bounded size.

import { invalidValue } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { BATCH_BYTES, nextBatchSize } from "../sql/batches.ts";
import { bareSql, type Batch, type Cell } from "../sql/database.ts";
import type { Reply, Request, Start } from "./statement_worker.ts";
import type { Session } from "./threads.ts";
import { decode, decodeBoolean, toCell } from "./values.ts";

const FIRST_BATCH = 8;

export function untrustedStatement(text: string, params: Json[]): Start {
  const names = [...new Set(bareSql(text).match(/(?<=[:@$])[a-z_]\w*/gi))];
  const [first] = params;
  // An object of named values would be bound as one JSON string, and match nothing.
  if (isObject(first) && params.length === 1 && names.some((name) => name in first)) {
    throw invalidValue(
      "Named placeholders take their values by position, not from an object",
      `Pass params as [${names.join(", ")}], replacing each name with its value.`,
    );
  }
  return { text, params: params.map((value) => toCell(value)), untrusted: true };
}

export function toBatch(columns: Reply["columns"] = [], rows: Cell[][] = []): Batch {
  const decoders = columns.map(({ type }) => /^bool/i.test(type ?? "") ? decodeBoolean : decode);
  return { names: columns.map(({ name }) => name), rows, decoders };
}

export async function* batchesOf(
  session: Pick<Session, "send">,
  start: Start,
  maxRows: number,
): AsyncGenerator<Batch> {
  let request: Request = { start: { ...start, maxRows }, fetch: Math.min(FIRST_BATCH, maxRows) };
  let columns: Reply["columns"];
  while (true) {
    const { rows = [], isEnd, ...reply } = await session.send({
      ...request,
      maxBytes: BATCH_BYTES,
    });
    yield toBatch(columns ??= reply.columns, rows);
    if (isEnd || (maxRows -= rows.length) <= 0) return;
    request = { fetch: Math.min(nextBatchSize(rows), maxRows) };
  }
}
