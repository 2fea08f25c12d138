// Finds the changes whose success would depend on protected data. For example, with
// CHECK (bonus < salary), repeated updates of bonus would reveal a hidden salary.

import type { Call } from "../../../contract/provider.ts";
import { once } from "../../../runtime/once.ts";
import { bareSql, type Column, type ForeignKey, type Table, type TableName } from "../database.ts";
import { type Catalog, sameColumn } from "./catalog.ts";
import type { Lineage } from "./lineage.ts";
import type { Constraint, ProtectionSupport, Relation } from "./support.ts";

export interface ChangeLimits {
  /** `table` has its protected columns, with their defaults. */
  mayInsert(table: Table): Promise<boolean>;
  mayUpdate(table: TableName, column: string): Promise<boolean>;
  mayDelete(table: TableName): Promise<boolean>;
}

/** Checks whether a new row gets a predictable value that an existing row could also have. */
function getsKnownValue({ generated, default: value, baseType, type, nullable }: Column): boolean {
  if (generated) return true;
  // A domain has its own default, and that of a MySQL enum is its first label.
  if (value === undefined) return !!baseType || (!nullable && type.startsWith("enum"));
  return !/^null\b|(nextval|random|uuid)\w*\(/i.test(bareSql(value));
}

function overlaps(a: string[], b: string[]): boolean {
  return a.some((name) => b.some((other) => sameColumn(name, other)));
}

/** Returns the columns, and the generated columns that change with them. */
function withComputed(relation: Relation, columns: string[]): string[] {
  const more = relation.computed
    .filter(([name, sources]) => !columns.includes(name) && overlaps(sources, columns));
  return more.length
    ? withComputed(relation, [...columns, ...more.map(([name]) => name)])
    : columns;
}

/** A table with what is needed to judge a change to it. */
interface Examined extends Relation {
  /** The hidden and masked columns, which in an excluded table are all of them. */
  guarded: string[];
  constraints: Constraint[];
  cascades: string[];
}

function checksProtected(table: Examined, changed: string[]): boolean {
  const { guarded, constraints, foreignKeys } = table;
  return overlaps(changed, guarded) || [...constraints, ...foreignKeys]
    .some(({ columns }) => overlaps(columns, changed) && overlaps(columns, guarded));
}

export function changeLimits(
  catalog: Catalog,
  lineage: Lineage,
  support: ProtectionSupport,
  call: Call,
): ChangeLimits {
  const examined = new Map<Relation | undefined, Examined>();
  const references = once(async () =>
    Map.groupBy(await support.references(call), ({ table }) => catalog.resolve(table))
  );

  async function examine(tables: TableName[]): Promise<Examined[]> {
    await catalog.load(tables);
    const relations = [...new Set(tables.flatMap((table) => catalog.get(table) ?? []))];
    const missing = relations.filter((relation) => !examined.has(relation));
    const found = missing.length ? await support.constraints(missing, call) : [];
    for (const [i, { levels }] of (await lineage.plans(found)).entries()) {
      const relation = catalog.get(found[i]!)!;
      const guarded = relation.columns.filter((name) => levels.get(name) !== "readable");
      examined.set(relation, { ...relation, ...found[i]!, guarded });
    }
    return relations.flatMap((relation) => examined.get(relation) ?? []);
  }

  /** Returns tables and their descendants, since a changed row may be in any of them. */
  async function withDescendants(tables: TableName[]): Promise<Examined[]> {
    const own = await examine(tables);
    const children = own.flatMap(({ children = [] }) => children);
    return children.length ? [...own, ...await withDescendants(children)] : own;
  }

  /** Returns the foreign keys that refer to these columns, or to any of the table's. */
  async function keysTo(table: TableName, columns?: string[]): Promise<[Examined, ForeignKey][]> {
    const target = catalog.resolve(table);
    const isAffected = (names: string[]): boolean => !columns || overlaps(names, columns);
    const all = (await references()).get(target) ?? [];
    const sources = await examine(all.filter((it) => isAffected([it.column])).map((it) => it.from));
    return sources.flatMap((from) =>
      from.foreignKeys.filter((key) =>
        catalog.resolve(key.table) === target && isAffected(key.targets)
      )
        .map((key): [Examined, ForeignKey] => [from, key])
    );
  }

  /** Checks an update of `columns`, or else a delete, and the changes that it cascades to. */
  async function reachesProtected(
    table: TableName,
    columns?: string[],
    followed = { update: new Set<ForeignKey>(), delete: new Set<ForeignKey>() },
  ): Promise<boolean> {
    const change = columns ? "update" : "delete";
    for (const member of await withDescendants([table])) {
      const changed = columns && withComputed(member, columns);
      if (changed && checksProtected(member, changed)) return true;
      for (const [from, key] of await keysTo(member, changed)) {
        if (overlaps(key.columns, from.guarded)) return true;
        if (!from.cascades.includes(change) || followed[change].has(key)) continue;
        followed[change].add(key);
        // A delete can cascade as a delete, or as an update with SET NULL.
        if (await reachesProtected(from, key.columns, followed)) return true;
        if (!changed && await reachesProtected(from, undefined, followed)) return true;
      }
    }
    return false;
  }

  return {
    async mayInsert(table) {
      // The constraints of the tables under a view are not examined.
      if (catalog.get(table)?.uses?.length) {
        return !(await lineage.plans([table]))[0]!.touchesProtected;
      }
      const known = table.columns.filter(getsKnownValue).map(({ name }) => name);
      return (await withDescendants([table])).every(({ guarded, constraints, foreignKeys }) => {
        const predictable = guarded.filter((name) => known.includes(name));
        const comparesRows = constraints.some(({ columns, unique }) =>
          unique && overlaps(columns, unique === "values" ? predictable : guarded)
        );
        return !comparesRows && !foreignKeys.some(({ columns }) => overlaps(columns, predictable));
      });
    },
    mayUpdate: async (table, column) => !await reachesProtected(table, [column]),
    mayDelete: async (table) => !await reachesProtected(table),
  };
}
