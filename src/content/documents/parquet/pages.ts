// Walks the page headers of a Parquet file's column chunks.

import type { AsyncBuffer, ColumnChunk } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { damaged } from "../extract.ts";

const PAGE_HEADER_BYTES = 8 * 1024;
// A smaller column chunk is fetched whole.
const MIN_CHUNK_BYTES = 256 * 1024;

function startOf({ meta_data }: ColumnChunk): number {
  return Number(meta_data?.dictionary_page_offset || meta_data?.data_page_offset);
}

/**
 * Shrinks a column chunk's declared size to the pages that contain its first `rows` rows. Without a
 * page index, the library would otherwise fetch the whole chunk.
 */
export async function truncateChunk(
  file: AsyncBuffer,
  chunk: ColumnChunk,
  rows: number,
): Promise<void> {
  const meta = chunk.meta_data!;
  const size = Number(meta.total_compressed_size);
  if (chunk.offset_index_offset || meta.path_in_schema.length > 1 || size < MIN_CHUNK_BYTES) return;
  const start = startOf(chunk);
  let length = 0;
  while (rows > 0 && length < size) {
    const end = Math.min(size, length + PAGE_HEADER_BYTES);
    const buffer = await file.slice(start + length, start + end);
    const reader = { view: new DataView(buffer), offset: 0 };
    // If long statistics make the header too large to parse here, leave the chunk as it is.
    const header = await Promise.try(() => parquetHeader(reader)).catch(() => undefined);
    if (!header || !(header.compressed_page_size > 0) || reader.offset >= PAGE_HEADER_BYTES) return;
    rows -= header.data_page_header?.num_values ?? header.data_page_header_v2?.num_rows ?? 0;
    length += reader.offset + header.compressed_page_size;
  }
  meta.total_compressed_size = BigInt(Math.min(size, length));
}

function checkHeaders(view: DataView): void {
  const reader = { view, offset: 0 };
  while (reader.offset < view.byteLength - 1) {
    const { compressed_page_size, data_page_header_v2: page } = parquetHeader(reader);
    const levels = page
      ? [page.definition_levels_byte_length, page.repetition_levels_byte_length]
      : [];
    if (![compressed_page_size, ...levels].every((size) => Number.isInteger(size) && size >= 0)) {
      throw damaged("a page header is invalid");
    }
    reader.offset += compressed_page_size;
  }
}

/** Checks each fetched chunk, because the library loops forever if a page header lacks a size. */
export function withCheckedPages(file: AsyncBuffer, chunks: ColumnChunk[]): AsyncBuffer {
  return {
    byteLength: file.byteLength,
    async slice(start, end): Promise<ArrayBuffer> {
      const buffer = await file.slice(start, end);
      for (const chunk of chunks) {
        const offset = startOf(chunk) - start;
        const size = Number(chunk.meta_data?.total_compressed_size);
        const isInside = offset >= 0 && offset + size <= buffer.byteLength;
        if (isInside) checkHeaders(new DataView(buffer, offset, size));
      }
      return buffer;
    },
  };
}
