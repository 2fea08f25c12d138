// Extracts parts of a CREATE TABLE statement, for engines whose catalog has them only as text.

const TOKEN =
  /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?(?:\*\/|$)|[\w$\u0080-\uffff]+|[(),]/g;

export function checksIn(definition: string): string[] {
  const checks: string[] = [];
  let depth = 0;
  let start: number | undefined;
  for (const { 0: token, index } of definition.matchAll(TOKEN)) {
    if (depth === 1 && /^check$/i.test(token)) start = index;
    if (token === "(") depth++;
    if (token === ")" && --depth === 1 && start !== undefined) {
      checks.push(definition.slice(start, index + 1));
      start = undefined;
    }
  }
  return checks;
}

/** The definition of one column, index or constraint. */
export interface TableElement {
  /** Its tokens outside parentheses, in lower case, separated by spaces. */
  keywords: string;
  /** Its text in parentheses, except for the columns that a foreign key refers to. */
  expressions: string;
}

/** Splits a table's definition at its commas. The columns come first. */
export function elementsOf(definition: string): TableElement[] {
  const elements: TableElement[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of definition.matchAll(TOKEN)) {
    const element = elements.at(-1)!;
    if (token === "(") {
      if (++depth === 1) elements.push({ keywords: "", expressions: "" });
      else if (depth === 2) start = index;
    } else if (token === ")") {
      if (--depth === 0) break;
      if (depth > 1) continue;
      if (!/ references \S+$/.test(element.keywords)) {
        element.expressions += definition.slice(start, index + 1);
      }
      element.keywords += " ()";
    } else if (depth === 1 && token === ",") elements.push({ keywords: "", expressions: "" });
    else if (depth === 1 && !/^(--|\/\*)/.test(token)) {
      element.keywords += ` ${token.toLowerCase()}`;
    }
  }
  return elements;
}
