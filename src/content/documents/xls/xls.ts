// Opens an XLS workbook: its list of sheets, and the strings and styles that they share.

import { unsupported } from "../../../contract/errors.ts";
import { damaged, needsPassword } from "../extract.ts";
import { scriptsOf, type TextFormat } from "../formatting.ts";
import { displayOf } from "../sheets/number_formats.ts";
import { textCounter, type Workbook } from "../sheets/workbook.ts";
import { openCompoundFile } from "./compound_file.ts";
import { RECORD, recordsAt, type XlsRecord } from "./records.ts";
import { readXlsSheet, type Shared } from "./xls_sheet.ts";

const BIFF_8 = 0x0600;
const STRUCK = 0x08;
const MACRO_MODULE = 6;
// The format never uses this font index.
const UNUSED_FONT = 4;

function tooOld(): Error {
  return unsupported("The workbook is from Excel 95 or earlier", "Convert it to XLSX.");
}

function fontOf(record: XlsRecord): TextFormat {
  const flags = record.skip(2).u16();
  const script = record.skip(4).u16();
  return {
    struck: !!(flags & STRUCK),
    scripts: scriptsOf([0, 1, -1][script] ?? 0),
    font: record.characters(record.skip(4).u8()),
  };
}

function workbookStream(file: Uint8Array): Uint8Array {
  const streamNamed = openCompoundFile(file);
  const stream = streamNamed("Workbook") ?? streamNamed("Book");
  if (stream) return stream;
  throw streamNamed("EncryptedPackage") ? needsPassword() : damaged("it contains no workbook");
}

export function openXls(file: Uint8Array): Workbook {
  const stream = workbookStream(file);
  const shared: Shared = {
    strings: [],
    fonts: [],
    styles: [],
    from1904: false,
    count: textCounter(),
  };
  const formats = new Map<number, string>();
  const styles: [font: number, format: number][] = [];
  const tabs: Workbook["tabs"] = [];
  for (const record of recordsAt(stream, 0)) {
    switch (record.type) {
      case RECORD.begin:
        if (record.u16() !== BIFF_8) throw tooOld();
        break;
      case RECORD.password:
        throw needsPassword();
      case RECORD.date1904:
        shared.from1904 = record.u16() === 1;
        break;
      case RECORD.font:
        if (shared.fonts.length === UNUSED_FONT) shared.fonts.push({});
        shared.fonts.push(fontOf(record));
        break;
      case RECORD.numberFormat:
        formats.set(record.u16(), record.characters(record.u16()));
        break;
      case RECORD.style:
        styles.push([record.u16(), record.u16()]);
        break;
      case RECORD.sharedStrings:
        for (let count = record.skip(4).u32(); count > 0 && !record.isAtEnd; count--) {
          shared.strings.push(record.richString());
        }
        break;
      case RECORD.sheet: {
        const [offset, visibility, kind] = [record.u32(), record.u8(), record.u8()];
        const read = () => Promise.try(() => readXlsSheet(recordsAt(stream, offset), shared));
        const name = record.characters(record.u8());
        if (kind !== MACRO_MODULE) tabs.push({ name, hidden: (visibility & 3) !== 0, read });
      }
    }
  }
  shared.styles = styles.map(([font, format]) => ({
    format: shared.fonts[font],
    display: displayOf(format, formats.get(format)),
  }));
  return { tabs };
}
