// Follows protection from the patterns to every table and column that would reveal the same data.
//
// Each question, such as "is this column protected?", is a node of a graph. The graph is explored
// from the tables that a call needs, so only their part of the catalog is loaded.

import type { TableName } from "../database.ts";
import { tablePath } from "../paths.ts";
import { type Catalog, sameColumn } from "./catalog.ts";
import { isExcludedByName, type Pattern } from "./patterns.ts";
import type { Relation, TableUse } from "./support.ts";

export type Level = "readable" | "masked" | "hidden";

/** How one table's columns are protected. */
export interface TablePlan {
  /** Whether it has protected columns, or reads a table that does. */
  touchesProtected: boolean;
  levels: Map<string, Level>;
}

export interface Lineage {
  /** Returns the tables that exist and are not excluded. */
  available<T extends TableName>(tables: T[]): Promise<T[]>;
  /** Returns a plan for each table. One that does not exist has no columns. */
  plans(tables: TableName[]): Promise<TablePlan[]>;
}

interface Node {
  level: Level;
  /** The nodes that get this node's level, or that become hidden if it is protected at all. */
  dependents: { node: Node; hides: boolean }[];
}

/** The level that a node has by itself, and the nodes that it depends on. */
interface Sources {
  level?: Level;
  /** It has the same values as these, so a mask stays a mask. */
  copies?: Node[];
  /** It reveals something about these. */
  reveals?: Node[];
}

type Explore = (relation: Relation | undefined, table: TableName) => Sources;

const RANK: Record<Level, number> = { readable: 0, masked: 1, hidden: 2 };

function raise(start: Node, level: Level): void {
  const pending = [{ node: start, level }];
  for (const { node, level } of pending) {
    if (RANK[level] <= RANK[node.level]) continue;
    node.level = level;
    for (const { node: next, hides } of node.dependents) {
      pending.push({ node: next, level: hides ? "hidden" : level });
    }
  }
}

function link(source: Node, node: Node, hides: boolean): void {
  source.dependents.push({ node, hides });
  if (source.level !== "readable") raise(node, hides ? "hidden" : source.level);
}

function createGraph(catalog: Catalog): {
  node(table: TableName, question: string, explore: Explore): Node;
  /** Explores the new nodes, and sets their levels. */
  solve(): Promise<void>;
} {
  const nodes = new Map<string, Node>();
  const unexplored: { node: Node; table: TableName; explore: Explore }[] = [];
  return {
    node(given, question, explore) {
      const table = catalog.resolve(given);
      const id = `${tablePath(table)}/${question}`;
      if (!nodes.has(id)) {
        nodes.set(id, { level: "readable", dependents: [] });
        unexplored.push({ node: nodes.get(id)!, table, explore });
      }
      return nodes.get(id)!;
    },
    async solve() {
      while (unexplored.length) {
        const round = unexplored.splice(0);
        await catalog.load([...new Set(round.map(({ table }) => table))]);
        for (const { node, table, explore } of round) {
          const { level, copies = [], reveals = [] } = explore(catalog.get(table), table);
          if (level) raise(node, level);
          for (const source of copies) link(source, node, false);
          for (const source of reveals) link(source, node, true);
        }
      }
    },
  };
}

export function levelByName(patterns: Pattern[], table: TableName, column: string): Level {
  const keys = patterns.filter((it) => it.matchesColumn?.(column) && it.matchesTable(table))
    .map(({ key }) => key);
  return keys.includes("hide") ? "hidden" : keys.length ? "masked" : "readable";
}

/** Creates the graph for one call. Its methods must not run concurrently. */
export function createLineage(catalog: Catalog, patterns: Pattern[]): Lineage {
  const { node, solve } = createGraph(catalog);

  // A table's own data is "stored". Reading it also returns its children's, which is "shown".
  // Separating them keeps one protected child from affecting its siblings.

  const storedRows = (of: TableName): Node =>
    node(of, "stored rows", ({ opaque, parents = [], uses = [] } = {} as Relation, table) => ({
      level: opaque || isExcludedByName(patterns, table) ? "hidden" : undefined,
      reveals: [...parents.map(storedRows), ...uses.map((use) => usedData(table, use))],
    }));

  const shownRows = (of: TableName): Node =>
    node(of, "shown rows", (relation, table) => ({
      reveals: [storedRows(table), ...(relation?.children ?? []).map(shownRows)],
    }));

  const storedColumn = (of: TableName, column: string): Node =>
    node(of, `stored column ${column.toLowerCase()}`, (relation, table) => {
      const { parents = [], foreignKeys = [], computed = [] } = relation ?? {};
      const inherited = parents.map((parent) => storedColumn(parent, column));
      const referenced = foreignKeys.flatMap(({ columns, table, targets }) =>
        targets.filter((_, i) => sameColumn(columns[i]!, column))
          .map((target) => shownColumn(table, target))
      );
      const inputs = computed.filter(([name]) => sameColumn(name, column))
        .flatMap(([, sources]) => sources.map((source) => storedColumn(table, source)));
      return {
        level: levelByName(patterns, table, column),
        copies: [...inherited, ...referenced],
        reveals: [storedRows(table), ...inputs],
      };
    });

  const shownColumn = (of: TableName, column: string): Node =>
    node(of, `shown column ${column.toLowerCase()}`, (relation, table) => ({
      copies: [
        storedColumn(table, column),
        ...(relation?.children ?? []).map((child) => shownColumn(child, column)),
      ],
    }));

  /** Which partition a row is in reveals the range of its partition key. */
  const placement = (of: TableName): Node =>
    node(of, "placement", ({ placedBy = [], parents = [] } = {} as Relation, table) => ({
      reveals: [...placedBy.map((name) => storedColumn(table, name)), ...parents.map(placement)],
    }));

  /** A view always counts as using a table's key, because that decides the order of a scan. */
  const usedData = (
    view: TableName,
    { table: used, mayUse, usesOrder, picksRows }: TableUse,
  ): Node =>
    node(used, `used by ${tablePath(view)}`, (relation, table) => {
      if (!relation || relation.incomplete) return { level: "hidden" };
      const columns = [...relation.key, ...relation.columns.filter(mayUse)];
      if (usesOrder || (picksRows && relation.uses)) {
        return { reveals: [excluded(table), touchesProtected(table)] };
      }
      if (picksRows) columns.push(...relation.indexed ?? []);
      return { reveals: [excluded(table), ...columns.map((name) => shownColumn(table, name))] };
    });

  const excluded = (of: TableName): Node =>
    node(of, "excluded", (_, table) => ({ reveals: [shownRows(table), placement(table)] }));

  const touchesProtected = (of: TableName): Node =>
    node(of, "touches", ({ columns = [], uses = [] } = {} as Relation, table) => ({
      reveals: [
        ...columns.map((name) => shownColumn(table, name)),
        ...uses.map((use) => touchesProtected(use.table)),
      ],
    }));

  return {
    async available(tables) {
      const nodes = tables.map(excluded);
      await solve();
      return tables.filter((table, i) => catalog.get(table) && nodes[i]!.level === "readable");
    },
    async plans(tables) {
      const nodes = tables.map(touchesProtected);
      await solve();
      return tables.map((table, i) => ({
        touchesProtected: nodes[i]!.level !== "readable",
        levels: new Map(
          catalog.get(table)?.columns.map((name) => [name, shownColumn(table, name).level]),
        ),
      }));
    },
  };
}
