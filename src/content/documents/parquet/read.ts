// Reads a run of a Parquet file's rows, and fetches only what holds them.

import {
  type AsyncBuffer,
  type ColumnChunk,
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
} from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { compressors } from "hyparquet-compressors";
import type { ByteSource } from "../../../contract/provider.ts";
import type { Column } from "../../tables/table.ts";
import { damaged, needsPassword } from "../extract.ts";
import { PARSERS, prepare } from "./values.ts";

const FOOTER_GUESS = 64 * 1024;
const PAGE_HEADER = 8 * 1024;
const SMALL_CHUNK = 256 * 1024;
const MAX_CELLS = 1_000_000;
const MAX_BYTES = 32 * 1024 * 1024;

export interface RunWanted {
  /** The first row's number, from 0. */
  from: number;
  most: number;
  only?: string[];
}

export interface Run {
  columns: Column[];
  total: number;
  /** Each as JSON. There may be fewer than were asked for, but some unless the file has ended. */
  rows: string[];
  /** The columns in which bytes are given as base64, and text as text. */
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

/** Without an index of pages, the library would fetch a whole column for its first rows. */
async function shorten(file: AsyncBuffer, chunk: ColumnChunk, rows: number): Promise<void> {
  const facts = chunk.meta_data!;
  const size = Number(facts.total_compressed_size);
  if (chunk.offset_index_offset || facts.path_in_schema.length > 1 || size < SMALL_CHUNK) return;
  const start = Number(facts.dictionary_page_offset || facts.data_page_offset);
  let length = 0;
  while (rows > 0 && length < size) {
    const buffer = await file.slice(start + length, start + Math.min(size, length + PAGE_HEADER));
    const reader = { view: new DataView(buffer), offset: 0 };
    // A header that holds very long statistics is left to the library.
    const header = await Promise.try(() => parquetHeader(reader)).catch(() => undefined);
    if (!header || !(header.compressed_page_size > 0) || reader.offset >= PAGE_HEADER) return;
    rows -= header.data_page_header?.num_values ?? header.data_page_header_v2?.num_rows ?? 0;
    length += reader.offset + header.compressed_page_size;
  }
  facts.total_compressed_size = BigInt(Math.min(size, length));
}

/** The row group that holds a row, and the number of its first. */
function groupOf(
  { row_groups }: FileMetaData,
  row: number,
): [FileMetaData["row_groups"][0], number] {
  let first = 0;
  for (const group of row_groups) {
    if (row < first + Number(group.num_rows)) return [group, first];
    first += Number(group.num_rows);
  }
  throw damaged("it has fewer rows than it declares");
}

export async function parquetRun(bytes: ByteSource, { from, most, only }: RunWanted): Promise<Run> {
  const file = asBuffer(bytes);
  if (new TextDecoder().decode(await bytes.read(0, 4)) === "PARE") throw needsPassword();
  const metadata = await parquetMetadataAsync(file, { initialFetchSize: FOOTER_GUESS });
  const mixed = new Set<string>();
  const all = parquetSchema(metadata).children.map((node) => {
    const { name, repetition_type } = node.element;
    const isFlat = !node.children.length && repetition_type !== "REPEATED";
    return { name, isFlat, ...prepare(node, () => mixed.add(name)) };
  });
  const total = Number(metadata.num_rows);
  const known = { columns: all.map(({ name, type }) => ({ name, type })), total };
  if (!most || from >= total) return { ...known, rows: [], mixed: [] };

  const wanted = all.filter(({ name }) => only?.includes(name) ?? true);
  const [group, first] = groupOf(metadata, from);
  const rowBytes = Number(group.total_byte_size) / Number(group.num_rows) || 1;
  const count = Math.ceil(
    Math.min(most, MAX_CELLS / wanted.length, MAX_BYTES / Math.abs(rowBytes)),
  );
  const rowEnd = Math.min(from + count, first + Number(group.num_rows));
  for (const chunk of group.columns) {
    const column = wanted.find(({ name }) => name === chunk.meta_data?.path_in_schema[0]);
    if (column?.isFlat) await shorten(file, chunk, rowEnd - first);
  }
  const found = await parquetReadObjects({
    file,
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
