// Reads streams from an OLE compound file, the container of XLS and encrypted Office files.

import { concat, viewOf } from "../../bytes.ts";
import { damaged } from "../extract.ts";

const HEADER_BYTES = 512;
const ENTRY_BYTES = 128;
const MINI_SECTOR_BYTES = 64;
/** The number of allocation table sectors that the header lists itself. */
const HEADER_SECTORS = 109;
/** Larger sector and entry numbers are markers, such as the end of a chain. */
const MAX_INDEX = 0xfffffffa;

/** Returns a top-level stream, or undefined if there is none. Names are case-insensitive. */
export type CompoundFile = (name: string) => Uint8Array | undefined;

function numbersIn(bytes: Uint8Array): number[] {
  const view = viewOf(bytes);
  return Array.from({ length: bytes.length >> 2 }, (_, i) => view.getUint32(i * 4, true));
}

/** Equal sectors, and the table that gives the successor of each. */
interface Storage {
  bytes: Uint8Array;
  sectorBytes: number;
  next: number[];
}

function sectorOf({ bytes, sectorBytes }: Omit<Storage, "next">, index: number): Uint8Array {
  if (index * sectorBytes >= bytes.length) throw damaged("it is truncated");
  return bytes.subarray(index * sectorBytes, (index + 1) * sectorBytes);
}

/** Joins the sectors of a chain. Without `size`, it returns all of them. */
function readChain(storage: Storage, first: number, size?: number): Uint8Array {
  const sectors: Uint8Array[] = [];
  const maxSectors = Math.ceil(storage.bytes.length / storage.sectorBytes);
  for (let index = first; index <= MAX_INDEX; index = storage.next[index] ?? Infinity) {
    if (size !== undefined && sectors.length * storage.sectorBytes >= size) break;
    if (sectors.push(sectorOf(storage, index)) > maxSectors) {
      throw damaged("its sectors form a loop");
    }
  }
  const bytes = concat(sectors);
  if (bytes.length < (size ?? 0)) throw damaged("it is truncated");
  return bytes.subarray(0, size);
}

function mainStorage(file: Uint8Array): Storage {
  const header = viewOf(file);
  const sectorBytes = 2 ** header.getUint16(30, true);
  if (sectorBytes !== 512 && sectorBytes !== 4096) throw damaged("its sector size is invalid");
  const storage = { bytes: file.subarray(sectorBytes), sectorBytes };
  const count = header.getUint32(44, true);
  if (count * sectorBytes > file.length) throw damaged("it is truncated");
  const tableSectors = numbersIn(file.subarray(76, 76 + HEADER_SECTORS * 4));
  for (let index = header.getUint32(68, true); tableSectors.length < count;) {
    const numbers = numbersIn(sectorOf(storage, index));
    if (numbers.length < 2) throw damaged("it is truncated");
    index = numbers.pop()!;
    tableSectors.push(...numbers);
  }
  const next = tableSectors.slice(0, count).flatMap((i) => numbersIn(sectorOf(storage, i)));
  return { ...storage, next };
}

/** Returns the entries of the root folder, which are stored as a binary tree. */
function topLevelEntries(directory: Uint8Array): Map<string, DataView> {
  const entries = new Map<string, DataView>();
  const indexes = new Set([viewOf(directory).getUint32(76, true)]);
  for (const index of indexes) {
    if (index > MAX_INDEX) continue;
    const bytes = directory.subarray(index * ENTRY_BYTES, (index + 1) * ENTRY_BYTES);
    if (bytes.length < ENTRY_BYTES) throw damaged("its directory is invalid");
    const entry = viewOf(bytes);
    const [name = ""] = new TextDecoder("utf-16le").decode(bytes.subarray(0, 64)).split("\0");
    entries.set(name.toLowerCase(), entry);
    indexes.add(entry.getUint32(68, true)).add(entry.getUint32(72, true));
  }
  return entries;
}

export function openCompoundFile(file: Uint8Array): CompoundFile {
  if (file.length < HEADER_BYTES) throw damaged("it is truncated");
  const header = viewOf(file);
  const main = mainStorage(file);
  const directory = readChain(main, header.getUint32(48, true));
  if (directory.length < ENTRY_BYTES) throw damaged("its directory is invalid");
  const entries = topLevelEntries(directory);
  const read = (storage: Storage, entry: DataView): Uint8Array =>
    readChain(storage, entry.getUint32(116, true), entry.getUint32(120, true));
  // Small streams share the root entry's stream, in smaller sectors.
  const miniStorage = (): Storage => ({
    bytes: read(main, viewOf(directory)),
    sectorBytes: MINI_SECTOR_BYTES,
    next: numbersIn(readChain(main, header.getUint32(60, true))),
  });
  return (name) => {
    const entry = entries.get(name.toLowerCase());
    if (!entry) return undefined;
    const isSmall = entry.getUint32(120, true) < header.getUint32(56, true);
    return read(isSmall ? miniStorage() : main, entry);
  };
}
