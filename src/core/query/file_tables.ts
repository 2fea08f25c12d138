// Loads files as the tables of a query.

import { totalRowNotice } from "../../content/tables/warnings.ts";
import { BridgeError } from "../../contract/errors.ts";
import { LIMITS } from "../../contract/limits.ts";
import { addNotice } from "../../contract/notices.ts";
import { quote } from "../../kit/sql/database.ts";
import { documentFileOf, openDocument } from "../documents/open.ts";
import { openTable } from "../documents/tables.ts";
import { readAt, refusePartial, type VerbContext } from "../verb_context.ts";
import { loadTable } from "./load_table.ts";
import { foldName, quotedNames, type TableSource } from "./run.ts";

const SHEET = /^(.*?\.xl[st][xm](?:\.gz)?)#(.*)$/is;

function checkName(name: string, statement: string): void {
  const twin = quotedNames(statement).find((it) => it !== name && foldName(it) === foldName(name));
  if (twin === undefined && !/^sqlite_/i.test(name)) return;
  const why = twin === undefined
    ? "reserves names that start with sqlite_"
    : `treats ${quote(twin)} as the same table`;
  const message = `Cannot use ${quote(name)} as a table name: SQLite ${why}`;
  const suggestion = `Write it as ${quote(`./${name}`)}.`;
  throw new BridgeError("invalid_identifier", message, { suggestion });
}

export function fileTables(context: VerbContext): TableSource {
  return {
    tooLargeAdvice: "Use read with view rows, which supports where, sort and count at any size.",
    async load(name, loading) {
      checkName(name, loading.statement);
      const [, path = name, sheet] = SHEET.exec(name) ?? [];
      const file = await readAt(context, path);
      if (file.kind !== "file") {
        throw new BridgeError("invalid_identifier", `${quote(name)} is not a file`);
      }
      try {
        refusePartial(path, file, "query");
        await using document = await openDocument(
          context,
          documentFileOf(context.from, path, file),
        );
        if (document.kind === "csv" && !document.gzip && file.bytes.size > LIMITS.documentBytes) {
          loading.addBytes(file.bytes.size);
        }
        const table = await openTable(document, sheet);
        const { metadata } = table;
        const lastRow = await loadTable(loading, name, table);
        addNotice(metadata, totalRowNotice(lastRow));
        const titles = metadata.titles?.join(" / ").slice(0, 200);
        addNotice(metadata, titles && `Skipped rows above the header: ${titles}.`);
        return { notice: metadata.notice };
      } finally {
        await file.bytes.close?.();
      }
    },
  };
}
