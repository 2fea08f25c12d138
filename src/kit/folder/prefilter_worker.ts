// Rules out files whose bytes cannot contain a search's needles. It runs on both the main thread
// and a worker, which divide a batch between them through its shared `states` array.

import type { Needles } from "../../content/needles.ts";

export const STATE = { open: 0, taken: 1, ruledOut: 2, kept: 3 };

export interface Batch {
  needles: Needles;
  paths: string[];
  /** One for each path. */
  states: Uint8Array;
}

const MAX_FILE_BYTES = 2 * 1024 * 1024;
const LOWER_CASE = 0x20202020;

// Padded, since reading four bytes at a time can overrun the end.
const buffer = new Uint8Array(MAX_FILE_BYTES + 4);
const view = new DataView(buffer.buffer);

function isAt(needle: number[], start: number): boolean {
  for (let i = 0; i < needle.length; i++) {
    if ((buffer[start + i]! | 0x20) !== needle[i]) return false;
  }
  return true;
}

/**
 * Checks whether the buffer contains the needle, or a NUL, which the full scan must report as
 * binary. It tests the needle's first and last byte at four offsets at once: `(x - 0x01010101) &
 * ~x` has a high bit set if a byte of x is 0.
 */
function mayContain(needle: number[], size: number): boolean {
  const last = needle.length - 1;
  const [head, tail] = [Math.imul(needle[0]!, 0x01010101), Math.imul(needle[last]!, 0x01010101)];
  const end = Math.max(0, size - last);
  let nul = 0;
  for (let i = 0; i < end; i += 4) {
    const word = view.getInt32(i, true);
    const x = (word | LOWER_CASE) ^ head | (view.getInt32(i + last, true) | LOWER_CASE) ^ tail;
    nul |= (word - 0x01010101 | 0) & ~word;
    if (!((x - 0x01010101 | 0) & ~x & 0x80808080)) continue;
    for (let start = i; start < i + 4; start++) if (isAt(needle, start)) return true;
  }
  return (nul & 0x80808080) !== 0 || buffer.subarray(end, size).includes(0);
}

/** Checks whether a file may match. Returns true when unsure, so that the full scan decides. */
function mayMatch(path: string, needles: number[][][]): boolean {
  let file: Deno.FsFile | undefined;
  let size = 0;
  try {
    file = Deno.openSync(path);
    for (let count; size < MAX_FILE_BYTES && (count = file.readSync(buffer.subarray(size, -4)));) {
      size += count;
    }
  } catch {
    return true;
  } finally {
    file?.close();
  }
  // Overwrite bytes left by the previous file, which could be mistaken for a NUL.
  view.setInt32(size, LOWER_CASE);
  // A first byte of 0xfe or more starts a UTF-16 BOM, and "%P" starts a PDF.
  return size === MAX_FILE_BYTES || buffer[0]! >= 0xfe || view.getUint16(0) === 0x2550 ||
    needles.some((all) => all.every((needle) => mayContain(needle, size)));
}

/** Checks the files that no other thread has taken. With `all`, also redoes those in progress. */
export function checkBatch({ needles, paths, states }: Batch, all = false): void {
  const bytes = needles.map((texts) =>
    texts.map((text) => Array.from(text, (char) => char.charCodeAt(0) | 0x20))
  );
  for (let i = 0; i < paths.length; i++) {
    const previous = Atomics.compareExchange(states, i, STATE.open, STATE.taken);
    if (previous !== STATE.open && !(all && previous === STATE.taken)) continue;
    Atomics.store(states, i, mayMatch(paths[i]!, bytes) ? STATE.kept : STATE.ruledOut);
  }
}

export function handle(batch: Batch): void {
  checkBatch(batch);
}
