// Reads zip entries by byte range. Unlike `fflate`, it verifies each entry's size and checksum, so
// that corrupt data is never returned as text.

import { BridgeError } from "../../contract/errors.ts";
import type { ByteSource } from "../../contract/provider.ts";
import { concat } from "../bytes.ts";
import { checkSize, damaged, needsPassword } from "./extract.ts";

const [END, END_64, ENTRY] = [0x06054b50, 0x07064b50, 0x02014b50];
const IN_ZIP64 = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 0xff);
// Deflate expands by at most about 1,000 times, so this also bounds the output of one chunk.
const CHUNK_BYTES = 16 * 1024;

interface Entry {
  method: number;
  checksum: number;
  size: number;
  compressedSize: number;
  offset: number;
}

/** Returns an entry's content, or undefined if there is none. Names are case-insensitive. */
export type Zip = (name: string) => AsyncIterable<Uint8Array> | undefined;

async function viewAt(bytes: ByteSource, offset: number, length: number): Promise<DataView> {
  if (offset < 0 || offset + length > bytes.size) throw damaged("it is truncated");
  const { buffer, byteOffset } = await bytes.read(offset, length);
  return new DataView(buffer, byteOffset, length);
}

function bytesOf({ buffer, byteOffset }: DataView, offset: number, length: number): Uint8Array {
  return new Uint8Array(buffer, byteOffset + offset, length);
}

async function directoryOf(bytes: ByteSource): Promise<DataView> {
  const length = Math.min(bytes.size, 0x10000 + 42);
  const tail = await viewAt(bytes, bytes.size - length, length);
  let at = length - 22;
  while (at >= 0 && tail.getUint32(at, true) !== END) at--;
  if (at < 0) throw damaged("it is truncated or is not a zip file");
  if (at < 20 || tail.getUint32(at - 20, true) !== END_64) {
    return viewAt(bytes, tail.getUint32(at + 16, true), tail.getUint32(at + 12, true));
  }
  const end = await viewAt(bytes, Number(tail.getBigUint64(at - 12, true)), 56);
  return viewAt(bytes, Number(end.getBigUint64(48, true)), Number(end.getBigUint64(40, true)));
}

function entriesOf(directory: DataView): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (let at = 0; at < directory.byteLength;) {
    const u16 = (offset: number): number => directory.getUint16(at + offset, true);
    const u32 = (offset: number): number => directory.getUint32(at + offset, true);
    if (u32(0) !== ENTRY) throw damaged("its zip directory is invalid");
    if (u16(8) & 1) throw needsPassword();
    const extras = 46 + u16(28);
    let wide = extras;
    while (wide < extras + u16(30) && u16(wide) !== 1) wide += 4 + u16(wide + 2);
    const [size, compressedSize, offset] = [u32(24), u32(20), u32(42)].map((value) =>
      value === IN_ZIP64 ? Number(directory.getBigUint64(at + (wide += 8) - 4, true)) : value
    ) as [number, number, number];
    const name = new TextDecoder().decode(bytesOf(directory, at + 46, u16(28)));
    const entry = { method: u16(10), checksum: u32(16), size, compressedSize, offset };
    entries.set(name.replaceAll("\\", "/").toLowerCase(), entry);
    at += extras + u16(30) + u16(32);
  }
  return entries;
}

function littleEndian(value: number, length: number): number[] {
  return Array.from({ length }, (_, i) => value >>> 8 * i & 0xff);
}

/** Wraps an entry in gzip framing, so that the runtime verifies its checksum. */
async function* asGzip(bytes: ByteSource, entry: Entry): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const header = await viewAt(bytes, entry.offset, 30);
  const start = entry.offset + 30 + header.getUint16(26, true) + header.getUint16(28, true);
  const data = await viewAt(bytes, start, entry.compressedSize);
  const compressed = bytesOf(data, 0, data.byteLength);
  const stored = (chunk: Uint8Array, last: number): Uint8Array<ArrayBuffer> => {
    const lengths = [chunk.length, ~chunk.length].flatMap((value) => littleEndian(value, 2));
    return concat([Uint8Array.of(last, ...lengths), chunk]);
  };
  yield GZIP_HEADER;
  for (let at = 0; at < compressed.length; at += CHUNK_BYTES) {
    const chunk = compressed.slice(at, at + CHUNK_BYTES);
    yield entry.method === STORED ? stored(chunk, 0) : chunk;
  }
  if (entry.method === STORED) yield stored(new Uint8Array(), 1);
  yield Uint8Array.of(...littleEndian(entry.checksum, 4), ...littleEndian(entry.size, 4));
}

async function* decompress(bytes: ByteSource, entry: Entry): AsyncGenerator<Uint8Array> {
  if (![STORED, DEFLATED].includes(entry.method)) throw damaged("unknown compression method");
  const source = asGzip(bytes, entry);
  const compressed = new ReadableStream<Uint8Array<ArrayBuffer>>({
    async pull(controller): Promise<void> {
      const { done, value } = await source.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  let size = 0;
  try {
    for await (const chunk of compressed.pipeThrough(new DecompressionStream("gzip"))) {
      if ((size += chunk.length) > entry.size) throw damaged("an entry exceeds its declared size");
      yield chunk;
    }
  } catch (error) {
    throw error instanceof BridgeError ? error : damaged("an entry fails its checksum");
  }
}

export async function openZip(bytes: ByteSource): Promise<Zip> {
  const entries = entriesOf(await directoryOf(bytes));
  checkSize("The uncompressed document", entries.values().reduce((sum, { size }) => sum + size, 0));
  return (name) => {
    const entry = entries.get(name.toLowerCase());
    return entry && decompress(bytes, entry);
  };
}
