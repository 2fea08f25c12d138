// Wraps a database so that excluded tables and protected columns leave its catalog. The verbs build
// their SQL from that catalog, so none of them can use what was removed.

import { LRUCache } from "lru-cache";
import type { Call } from "../../../contract/provider.ts";
import type { Batch, Database, Run, SurveyedTable, Table, TableName } from "../database.ts";
import { tablePath } from "../paths.ts";
import type { ProtectionRules } from "../settings.ts";
import { type Catalog, openCatalog } from "./catalog.ts";
import { type ChangeLimits, changeLimits } from "./change_limits.ts";
import { excludedTable, refusedChange, WITHHELD, withoutValues } from "./errors.ts";
import { createLineage, type Lineage } from "./lineage.ts";
import { compileRules, isExcludedByName } from "./patterns.ts";
import { protectionWarnings } from "./status.ts";
import type { ProtectionSupport } from "./support.ts";
import { protectStatistics, protectSurvey, protectTable } from "./table.ts";

// A table's own definition is checked on every use. This limits how long a change to a table that
// it references can go unnoticed.
const PLAN_CACHE_MS = 5000;
const MAX_CACHED_TABLES = 256;

export async function protectDatabase(
  db: Database,
  support: ProtectionSupport,
  rules: ProtectionRules,
): Promise<Database> {
  const patterns = compileRules(rules, support.defaultSchema);
  const masker = rules.mask.length
    ? (await import("./masks.ts")).createMasker(rules.maskKey!)
    : undefined;
  const protector = { support, patterns, masker };
  const cache = new LRUCache<string, { version: string; table: Table }>({
    max: MAX_CACHED_TABLES,
    ttl: PLAN_CACHE_MS,
    ttlResolution: 0,
  });

  async function trace(
    tables: TableName[],
    call: Call,
  ): Promise<{ catalog: Catalog; lineage: Lineage }> {
    const catalog = await openCatalog(support, patterns, tables, call);
    return { catalog, lineage: createLineage(catalog, patterns) };
  }

  async function protectAll(tables: SurveyedTable[], lineage: Lineage): Promise<SurveyedTable[]> {
    const available = await lineage.available(tables);
    const plans = await lineage.plans(available);
    return available.map((table, i) => protectTable(table, plans[i]!, protector));
  }

  async function protectLoaded(tables: SurveyedTable[], call: Call): Promise<SurveyedTable[]> {
    return await protectAll(tables, (await trace(tables, call)).lineage);
  }

  async function findTable(name: TableName, call: Call): Promise<Table | undefined> {
    // As with files, the answer does not show whether an excluded table exists.
    if (isExcludedByName(patterns, name)) throw excludedTable(name, true);
    const version = await support.definitionVersion(name, call);
    const cached = cache.get(tablePath(name));
    if (cached && cached.version === version) return cached.table;

    const found = await db.table(name, call);
    if (!found) return undefined;
    const { catalog, lineage } = await trace([found], call);
    const [table] = await protectAll([found], lineage);
    if (!table) throw excludedTable(name, isExcludedByName(patterns, found));
    const { uses, parents, children } = catalog.get(found)!;
    const standsAlone = !uses?.length && !parents?.length && !children?.length;
    if (version !== undefined && standsAlone) cache.set(tablePath(name), { version, table });
    return table;
  }

  async function limitsFor(table: Table, call: Call): Promise<ChangeLimits> {
    const { catalog, lineage } = await trace([table], call);
    return changeLimits(catalog, lineage, support, call);
  }

  function safeError(error: unknown, call: Call): unknown {
    return call.signal.aborted ? call.signal.reason : withoutValues(error, support.valueFreeErrors);
  }

  function safeRunner(run: Run, call: Call): Run {
    const safeBatch = (batch: Batch): Batch =>
      batch.warning ? { ...batch, warning: `A warning from the database ${WITHHELD}.` } : batch;
    return (statement) =>
      statement.changes
        ? run(statement).then(safeBatch, (error) => Promise.reject(safeError(error, call)))
        : run(statement);
  }

  return {
    ...db,
    get lossyText(): boolean | undefined {
      return db.lossyText;
    },
    // Without this method, the core runs a caller's SQL on a copy of what `read` returns.
    query: undefined,
    table: findTable,
    // `columnNames` stays unfiltered. It only picks the tables to pass to `details`.
    details: async (tables, call) => await protectLoaded(await db.details(tables, call), call),
    survey: async (maxRows, call) =>
      protectSurvey(await protectLoaded(await db.survey(maxRows, call), call)),
    statistics: async (table, call) =>
      protectStatistics(await db.statistics(table, call), table, patterns),
    // The search for a table in other schemas would also find excluded ones.
    elsewhere: undefined,

    async tables(call) {
      const tables = await db.tables(call);
      return await (await trace(tables, call)).lineage.available(tables);
    },

    async prepareWrite(table, columns, call) {
      const limits = await limitsFor(table, call);
      const whole = await db.table(table, call);
      const mayInsert = !!whole && await limits.mayInsert(whole);
      const fixed: string[] = [];
      for (const name of columns) if (!await limits.mayUpdate(table, name)) fixed.push(name);
      return (change, changed) => {
        const refused = changed.filter((name) => fixed.includes(name));
        if (change === "insert" ? mayInsert : !refused.length) return;
        throw refusedChange(change, table, refused);
      };
    },

    async checkDelete(table, call) {
      if (!await (await limitsFor(table, call)).mayDelete(table)) {
        throw refusedChange("delete", table, []);
      }
    },

    async transaction(call, work) {
      let isCommitting = false;
      try {
        return await db.transaction(call, async (run) => {
          const result = await work(safeRunner(run, call));
          isCommitting = true;
          return result;
        });
      } catch (error) {
        // A deferred constraint fails at the commit.
        throw isCommitting ? safeError(error, call) : error;
      }
    },

    async check(call) {
      const warnings = await db.check(call);
      const tables = await db.tables(call);
      const { catalog, lineage } = await trace(tables, call);
      return [
        ...warnings,
        ...await protectionWarnings(tables, catalog, lineage, patterns, rules.maskKey),
      ];
    },
  };
}
