// Detects total rows and footers, which would distort a sum or a count.

import { joinNotices } from "../../contract/notices.ts";
import { isFilled, type Row } from "./cells.ts";
import { type ColumnReader, exampleOf } from "./meaning/column.ts";

const LABEL =
  /^\W*(grand |sub-?|sous-)?(totale?s?|totaal|totalt|sum|summe|summa|suma|somme|soma|gesamt\p{L}*|insgesamt|zwischensumme|razem|celkem|összesen|yhteensä|i alt|toplam|итого|всего|合計|合计|总计|총계|합계)(?!\p{L})/iu;

const AVERAGE = /^\W*(average|avg|mean|durchschnitt|mittelwert|moyenne|promedio|média)\W*$/i;

/** The running sums of one column of numbers. */
interface Sums {
  index: number;
  reader: ColumnReader;
  /** The current row's number, or NaN. */
  value: number;
  /** The sum and the count of the numbers above, without totals. */
  sum: number;
  count: number;
  /** The sum since the last total. */
  section: number;
}

export interface TotalRows {
  /** Takes each row in order. `isUsed` says whether the result includes it. */
  add(row: Row, isUsed: boolean): void;
  /** Returns the notice, once all the rows have been added. */
  notice(): string | undefined;
}

function isClose(value: number, sum: number): boolean {
  return value !== 0 && Math.abs(value - sum) <= Math.abs(sum) * 1e-12;
}

function addsUp({ value, sum, section }: Sums): boolean {
  return isClose(value, sum) || isClose(value, section);
}

function labelOf(row: Row): string | undefined {
  return row.find((cell): cell is string => typeof cell === "string" && LABEL.test(cell));
}

/** Returns the text of a row that has nothing but a sentence, such as "Source: own figures". */
function noteIn(row: Row): string | undefined {
  const [cell, other] = row.filter(isFilled);
  return other === undefined && typeof cell === "string" && /\S\s+\S+\s+\S|:\s|^\*/.test(cell)
    ? cell
    : undefined;
}

/** `readers` has a reader for each cell of a row. */
export function findTotalRows(readers: ColumnReader[]): TotalRows {
  const columns = readers.flatMap((reader, index): Sums[] =>
    reader.kind === "number" ? [{ index, reader, value: NaN, sum: 0, count: 0, section: 0 }] : []
  );
  const totals: Row[] = [];
  /** The last row with numbers, if it is used. It needs less evidence than the others. */
  let last: Row | undefined;
  let isLastEqual = false;
  let isFirst = true;
  /** A note below the last row with numbers. */
  let footer: string | undefined;

  function isTotal(row: Row): boolean {
    const filled = columns.filter(({ value }) => !Number.isNaN(value));
    const label = labelOf(row);
    if (isBareLabel(label) || (label && filled.filter(addsUp).length * 2 > filled.length)) {
      return true;
    }
    // 1, 2, 3 also add up, so without a label every number must, over enough rows.
    const isCounter = filled.some(({ index, value, count }) => index === 0 && value === count + 1);
    isLastEqual = !isCounter &&
      filled.every(({ value, sum, count }) =>
        count > 1 && (isClose(value, sum) || (!value && !sum))
      );
    return isLastEqual && filled.some(({ count }) => count > 3);
  }

  function isAverage(row: Row): boolean {
    return row.some((cell) => typeof cell === "string" && AVERAGE.test(cell)) &&
      columns.some(({ index, reader, sum, count }) =>
        Math.abs(reader.estimate(row[index]) * count / sum - 1) < 0.01
      );
  }

  return {
    add(row, isUsed): void {
      let [hasNumber, hasSum] = [false, false];
      for (const column of columns) {
        const value = column.value = column.reader.estimate(row[column.index]);
        hasNumber ||= !Number.isNaN(value);
        hasSum ||= addsUp(column);
      }
      if (!hasNumber) return void (footer ??= isUsed && !isFirst ? noteIn(row) : undefined);
      footer = undefined;
      isLastEqual = false;
      const found = (hasSum && isTotal(row)) || (isFirst && isBareLabel(labelOf(row)));
      isFirst = false;
      last = isUsed && !found ? row : undefined;
      if (found && isUsed && totals.length < 2) totals.push(row);
      for (const column of columns) {
        if (found) column.section = 0;
        if (found || Number.isNaN(column.value)) continue;
        column.sum += column.value;
        column.section += column.value;
        column.count++;
      }
    },

    notice(): string | undefined {
      const isLastTotal = last && (isLastEqual || isBareLabel(labelOf(last)) || isAverage(last));
      const [row, another] = isLastTotal ? [...totals, last!] : totals;
      const others = another ? ", and it is not the only one" : "";
      return joinNotices(
        row &&
          `The row with ${
              exampleOf(labelOf(row) ?? row.find(isFilled)!)
            } appears to be a total of other rows${others}. ` +
            "Unless it is filtered out, its amounts count twice.",
        footer && `The row ${exampleOf(footer)} appears to be a footer, but counts as a row.`,
      ) || undefined;
    },
  };
}

/** Checks for a label that is only the word, unlike the name "Total Energies". */
function isBareLabel(label: string | undefined): boolean {
  return !!label && !/\p{L}/u.test(label.replace(LABEL, ""));
}
