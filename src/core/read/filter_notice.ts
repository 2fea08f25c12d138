// Warns about filters whose literal meaning is probably not what the caller intended.

import type { Filters } from "./filters.ts";

const QUOTED = /^(["']).*\1$/s;
const JOINED = /\s(and|or|&&)\s+\w+\s*[=<>~!]/i;

function literalNotice({ where }: Filters): string | undefined {
  const isSuspicious = (value: string): boolean =>
    /^[\s=<>~]|^null$/i.test(value) || QUOTED.test(value) || JOINED.test(value);
  const [column, value = ""] = where.find(([, value]) => isSuspicious(value)) ?? [];
  if (!column) return undefined;
  const hint = /^\s*null$/i.test(value)
    ? `To match missing values, use "${column} is null".`
    : JOINED.test(value)
    ? "Pass each filter separately."
    : /^[=<>~]/.test(value)
    ? "The operators are = != < <= > >= and ~."
    : "Spaces and quotes are part of the value.";
  return `"${column}=${value}" matches that exact text. ${hint}`;
}

function repeatNotice({ where }: Filters): string | undefined {
  for (const [column, pairs] of Map.groupBy(where, ([column]) => column)) {
    const values = [...new Set(pairs.map(([, value]) => value))];
    if (values.length < 2) continue;
    return `A row must match all filters. To match any of these values, use "${column} in ${values}".`;
  }
}

function punctuationNotice({ conditions }: Filters): string | undefined {
  const suspicious = conditions.find(({ operator, values }) =>
    values.some((value) => QUOTED.test(value) || JOINED.test(value) || value[0] === "=") ||
    (operator === "in" && /^[([].*[)\]]$/s.test(values.join())) ||
    (operator === "~" && /^%|^.\D+%$/.test(values[0]!))
  );
  return suspicious &&
    `In the filter on ${suspicious.column}, quotes, brackets, % and any second operator are treated as literal text.`;
}

function nullNotice({ conditions }: Filters): string | undefined {
  const { column } = conditions.find(({ operator }) => operator === "!=") ?? {};
  return column &&
    `"!=" never matches null, nor does "not in". To match nulls, use "${column} is null".`;
}

export function filterNotice(filters: Filters): string {
  return [literalNotice, repeatNotice, punctuationNotice, nullNotice]
    .flatMap((notice) => notice(filters) ?? []).join(" ");
}
