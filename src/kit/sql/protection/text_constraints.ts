// Finds a table's constraints in its CREATE TABLE statement, for SQLite and MySQL.

import { elementsOf } from "../create_table.ts";
import { mentionsIn } from "../mentions.ts";
import type { Constraint, Relation, TableConstraints } from "./support.ts";

export function constraintsIn({ name, columns }: Relation, definition: string): TableConstraints {
  const elements = elementsOf(definition);
  const constraints = elements.flatMap(({ keywords, expressions }, i): Constraint[] => {
    const own = columns[i];
    const named = columns.filter(mentionsIn(expressions));
    const isUnique = / (unique|primary)\b/.test(keywords);
    const hasExpression = own === undefined && /[(,]\(/.test(expressions);
    const isPlainIndex = own === undefined && /^( \w+)? key\b/.test(keywords) && !hasExpression;
    if (isPlainIndex && !isUnique) return [];
    return [{
      columns: own === undefined ? named : [own, ...named],
      unique: isUnique ? hasExpression ? "expression" : "values" : undefined,
    }];
  });
  const cascades = (["update", "delete"] as const).filter((change) =>
    elements.some(({ keywords }) => new RegExp(` on ${change} (cascade|set) `).test(`${keywords} `))
  );
  return { name, constraints, cascades };
}
