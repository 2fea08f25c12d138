// Notices for results that omit or alter some of the stored data.

import { addNotice } from "../../contract/notices.ts";
import type { Call, KnownMetadata, WalkRequest } from "../../contract/provider.ts";
import type { Database, Table } from "./database.ts";

export const ROW_SECURITY =
  "Row-level security is enabled, so some rows may be hidden from this role.";
export const DENIED_COLUMNS =
  "The table has more columns that this role has no permission to read.";
export const ORDERED_BY_VALUES =
  "Rows are ordered by their values, because the database's order could reveal protected data.";
const INVALID_TEXT =
  "U+FFFD may replace stored bytes that are not UTF-8. To decode them, use read with an encoding such as windows-1252.";

export function mayBeInvalid(db: Database, cell: unknown): boolean {
  return !!db.lossyText && typeof cell === "string" && cell.includes("\ufffd");
}

export function tableMetadata(
  { rowSecurity, hidesColumns, clockNotice, protection }: Table,
  more?: string,
): KnownMetadata {
  const notice = [rowSecurity && ROW_SECURITY, hidesColumns && DENIED_COLUMNS, clockNotice, more]
    .filter(Boolean);
  const hidden = protection?.columns.filter(({ hidden }) => hidden).map(({ name }) => name) ?? [];
  return {
    ...(hidden.length > 0 && { hidden }),
    ...(notice.length > 0 && { notice: notice.join(" ") }),
  };
}

export function noteInvalidText(db: Database, rows: unknown[][], metadata: KnownMetadata): void {
  if (!db.lossyText || metadata.notice?.includes(INVALID_TEXT)) return;
  if (rows.some((row) => row.some((cell) => mayBeInvalid(db, cell)))) {
    addNotice(metadata, INVALID_TEXT);
  }
}

/** Reports where else tables may be, for a database with no tables in scope. */
export async function reportElsewhere(
  db: Database,
  skip: WalkRequest["skip"],
  call: Call,
): Promise<void> {
  const suggestion = await db.elsewhere?.(call);
  if (suggestion) skip?.({ reason: "unsupported", suggestion });
}
