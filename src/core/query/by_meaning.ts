// Prepares a statement, whose tables are loaded, to compute with cells by their meaning.

import { BridgeError } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import { columnValues } from "./column_values.ts";
import type { Conversions, UsedColumn } from "./conversions.ts";
import { Rewriter } from "./rewrite.ts";
import type { Flow, Use } from "./sql/flow.ts";
import { parseStatement } from "./sql/parse.ts";
import { foldName } from "./sql/tokens.ts";
import { UseFinder } from "./sql/uses.ts";
import type { LoadedTable, Workspace } from "./workspace.ts";

interface Origin extends UsedColumn {
  loaded: LoadedTable;
  index: number;
}

function flowsOf(use: Use<Origin>): Flow<Origin>[] {
  if (use.kind === "extreme") return use.operands;
  if (use.kind === "result order") return [use.column];
  if (use.kind === "compound order") {
    return use.terms.map(({ index }) => use.relation.columns[index]!);
  }
  return "others" in use ? [use.operand, ...use.others] : [use.operand];
}

export async function prepareByMeaning(
  workspace: Workspace,
  text: string,
  params: Json[],
): Promise<{ text: string; conversions?: Conversions }> {
  const { tables, call } = workspace;
  const hasMeanings = tables.some(({ facts }) =>
    facts.parts.some(({ meanings }) => meanings.some(Boolean))
  );
  if (!hasMeanings || /^[\s;]*(explain|pragma)\b/i.test(text)) return { text };
  const statement = parseStatement(text, params);
  if (!statement) {
    throw new BridgeError("database_error", "Cannot tell how the statement uses its columns", {
      suggestion: "Write it as a plain SELECT, with less nesting.",
    });
  }
  const columns = new Map(tables.map((loaded) => [
    foldName(loaded.name),
    loaded.facts.columns.map(({ sqlName: name }, index) => ({
      name,
      origins: [{ table: loaded.name, name, loaded, index }],
    })),
  ]));
  const finder = new UseFinder<Origin>(text, (table) => columns.get(foldName(table)) ?? []);
  finder.select(statement.select);
  for (const origin of new Set(finder.uses.flatMap(flowsOf).flatMap(({ origins }) => origins))) {
    const { loaded: { name, facts, values }, index } = origin;
    origin.values = values.get(index) ?? await columnValues(workspace, name, facts, index, call);
    if (origin.values) values.set(index, origin.values);
  }
  const rewriter = new Rewriter(text, statement, finder as unknown as UseFinder<UsedColumn>);
  const rewritten = rewriter.rewrite();
  const { conversions, indexes } = rewriter;
  for (const use of finder.uses.filter(({ kind }) => /order|range|extreme/.test(kind))) {
    for (const origin of flowsOf(use).flatMap(({ origins }) => origins)) {
      conversions.ordered.add(origin);
    }
  }
  if (!conversions.list.length) return { text, conversions };
  await workspace.send({ conversions: conversions.list });
  // If a cell cannot be converted, the statement reports that, provided that it uses the cell.
  for (const exec of indexes) {
    await workspace.send({ exec }).catch(() => call.signal.throwIfAborted());
  }
  return { text: rewritten, conversions };
}
