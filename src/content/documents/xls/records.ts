// Splits an XLS workbook stream into records, and reads their fields. The format is BIFF8, which
// Microsoft specifies as MS-XLS.

import { viewOf } from "../../bytes.ts";
import { damaged } from "../extract.ts";

export const RECORD = {
  formula: 0x06,
  end: 0x0a,
  note: 0x1c,
  date1904: 0x22,
  password: 0x2f,
  font: 0x31,
  continuation: 0x3c,
  object: 0x5d,
  columns: 0x7d,
  sheet: 0x85,
  compactNumbers: 0xbd,
  richLabel: 0xd6,
  style: 0xe0,
  merges: 0xe5,
  sharedStrings: 0xfc,
  sharedLabel: 0xfd,
  objectText: 0x1b6,
  number: 0x203,
  label: 0x204,
  booleanOrError: 0x205,
  formulaText: 0x207,
  row: 0x208,
  compactNumber: 0x27e,
  numberFormat: 0x41e,
  begin: 0x809,
} as const;

const [WIDE, PHONETIC, RICH] = [1, 4, 8];
const UTF_16 = new TextDecoder("utf-16le", { ignoreBOM: true });

/** A string, and the character index at which each of its fonts starts. */
export interface RichString {
  text: string;
  fonts: [start: number, font: number][];
}

/** Reads a record's fields in order. A long record has several chunks. */
export class XlsRecord {
  #chunk = 0;
  #offset = 0;

  constructor(readonly type: number, readonly chunks: Uint8Array[]) {}

  get isAtEnd(): boolean {
    return this.#chunk === this.chunks.length - 1 && !this.#unread;
  }

  get #unread(): number {
    return this.chunks[this.#chunk]!.length - this.#offset;
  }

  nextChunk(): void {
    if (++this.#chunk === this.chunks.length) throw damaged("a record is truncated");
    this.#offset = 0;
  }

  u8(): number {
    while (!this.#unread) this.nextChunk();
    return this.chunks[this.#chunk]![this.#offset++]!;
  }

  u16(): number {
    return this.u8() | this.u8() << 8;
  }

  u32(): number {
    return this.u16() + this.u16() * 0x10000;
  }

  bytes(length: number): DataView {
    return viewOf(Uint8Array.from({ length }, () => this.u8()));
  }

  skip(length: number): this {
    for (let i = 0; i < length; i++) this.u8();
    return this;
  }

  /** Reads `length` characters. Each chunk that they continue in starts with its own flags. */
  characters(length: number, flags = this.u8()): string {
    const units = new Uint16Array(length);
    for (let i = 0; i < length; i++) {
      if (!this.#unread) flags = this.u8();
      units[i] = flags & WIDE ? this.u16() : this.u8();
    }
    return UTF_16.decode(units);
  }

  fontRuns(count: number): RichString["fonts"] {
    return Array.from({ length: count }, () => [this.u16(), this.u16()]);
  }

  richString(): RichString {
    const [length, flags] = [this.u16(), this.u8()];
    const runCount = flags & RICH ? this.u16() : 0;
    const phoneticBytes = flags & PHONETIC ? this.u32() : 0;
    const string = { text: this.characters(length, flags), fonts: this.fontRuns(runCount) };
    this.skip(phoneticBytes);
    return string;
  }
}

/** Yields the records of the section that starts at `offset`, without those of nested sections. */
export function* recordsAt(stream: Uint8Array, offset: number): Generator<XlsRecord> {
  const view = viewOf(stream);
  const typeAt = (at: number): number | undefined =>
    at + 4 <= stream.length ? view.getUint16(at, true) : undefined;
  if (typeAt(offset) !== RECORD.begin) throw damaged("a sheet is missing");
  for (let depth = 0;;) {
    const type = typeAt(offset);
    if (type === undefined) throw damaged("it is truncated");
    const chunks: Uint8Array[] = [];
    do chunks.push(
      stream.subarray(offset + 4, offset += 4 + view.getUint16(offset + 2, true)),
    ); while (typeAt(offset) === RECORD.continuation);
    if (type === RECORD.begin) depth++;
    if (depth === 1) yield new XlsRecord(type, chunks);
    if (type === RECORD.end && !--depth) return;
  }
}
