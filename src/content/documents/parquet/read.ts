// Reads a range of rows from a Parquet file, fetching only the bytes that contain them.

import {
  type AsyncBuffer,
  type ColumnChunk,
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type RowGroup,
} from "hyparquet";
import { compressors } from "hyparquet-compressors";
import type { ByteSource } from "../../../contract/provider.ts";
import type { Column } from "../../tables/table.ts";
import { damaged, needsPassword } from "../extract.ts";
import { truncateChunk, withCheckedPages } from "./pages.ts";
import { PARSERS, prepareColumn } from "./values.ts";

const FOOTER_GUESS_BYTES = 64 * 1024;
const MAX_RANGE_CELLS = 1_000_000;
const MAX_RANGE_BYTES = 32 * 1024 * 1024;

export interface RowRangeOptions {
  /** The index of the first row. */
  from: number;
  limit: number;
  only?: string[];
}

export interface RowRange {
  columns: Column[];
  total: number;
  /** Each row as JSON. May be fewer than requested, but is empty only at the end of the file. */
  rows: string[];
  /** The columns in which binary values were encoded as base64, alongside any plain text. */
  mixed: string[];
}

function asBuffer(bytes: ByteSource): AsyncBuffer {
  return {
    byteLength: bytes.size,
    async slice(start, end = bytes.size): Promise<ArrayBuffer> {
      if (!(start >= 0 && start <= end && end <= bytes.size)) throw damaged("it is truncated");
      return (await bytes.read(start, end - start)).slice().buffer;
    },
  };
}

/** Returns the row group that contains a row, and the index of the group's first row. */
function groupOf({ row_groups }: FileMetaData, row: number): [RowGroup, number] {
  let first = 0;
  for (const group of row_groups) {
    if (row < first + Number(group.num_rows)) return [group, first];
    first += Number(group.num_rows);
  }
  throw damaged("it has fewer rows than it declares");
}

export async function parquetRows(bytes: ByteSource, options: RowRangeOptions): Promise<RowRange> {
  const { from, limit, only } = options;
  const file = asBuffer(bytes);
  if (new TextDecoder().decode(await bytes.read(0, 4)) === "PARE") throw needsPassword();
  const metadata = await parquetMetadataAsync(file, { initialFetchSize: FOOTER_GUESS_BYTES });
  const mixed = new Set<string>();
  const all = parquetSchema(metadata).children.map((node) => {
    const { name, repetition_type } = node.element;
    const isFlat = !node.children.length && repetition_type !== "REPEATED";
    return { name, isFlat, ...prepareColumn(node, () => mixed.add(name)) };
  });
  // Some writers leave the file's own count at 0.
  const inGroups = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  const total = Math.max(Number(metadata.num_rows), inGroups);
  const known = { columns: all.map(({ name, type }) => ({ name, type })), total };
  if (!limit || from >= total) return { ...known, rows: [], mixed: [] };

  const wanted = all.filter(({ name }) => only?.includes(name) ?? true);
  const [group, first] = groupOf(metadata, from);
  const rowBytes = Number(group.total_byte_size) / Number(group.num_rows) || 1;
  const count = Math.ceil(
    Math.min(limit, MAX_RANGE_CELLS / wanted.length, MAX_RANGE_BYTES / Math.abs(rowBytes)),
  );
  const rowEnd = Math.min(from + count, first + Number(group.num_rows));
  const chunks: ColumnChunk[] = [];
  for (const chunk of group.columns) {
    const column = wanted.find(({ name }) => name === chunk.meta_data?.path_in_schema[0]);
    if (column) chunks.push(chunk);
    if (column?.isFlat) await truncateChunk(file, chunk, rowEnd - first);
  }
  const found = await parquetReadObjects({
    file: withCheckedPages(file, chunks),
    metadata,
    compressors,
    parsers: PARSERS,
    utf8: false,
    useOffsetIndex: true,
    columns: wanted.map(({ name }) => name),
    rowStart: from,
    rowEnd,
  });
  if (found.length !== rowEnd - from) throw damaged("it has fewer rows than it declares");
  const rows = found.map((row) => {
    const cells = wanted.map(({ name, convert, isFlat }) => {
      if (isFlat && row[name] === undefined) throw damaged(`column ${name} is truncated`);
      return [name, convert(row[name])];
    });
    return JSON.stringify(Object.fromEntries(cells));
  });
  return { ...known, rows, mixed: [...mixed] };
}
