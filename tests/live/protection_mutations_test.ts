// Removes one protection at a time from a copy of the source, and checks that the twin property
// then finds a leak.

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CHECKOUT } from "../support/installed.ts";
import { writeFiles } from "../support/project.ts";
import { mysqlEngine, postgresEngine, sqliteEngine } from "../support/protection/engines.ts";
import { checkTwins, Leak } from "../support/protection/twins.ts";
import { tempDir } from "../support/servers.ts";

const MAX_SEEDS = 12;
const SOURCE = join(CHECKOUT, "src");
const KIT = "kit/sql/protection";

/**
 * By engine and then by the part of the schema that needs the protection. Each is what it protects,
 * a file, a piece of that file, what replaces that piece, and optionally the only table to call.
 */
// deno-fmt-ignore
const MUTATIONS = {
  sqlite: {
    staff: [
      ["hidden columns", `${KIT}/table.ts`, "!hidden && !masked", "!masked"],
      ["masks in pages", "kit/sql/table_page.ts", "withMasks(table, fetched)", "fetched"],
      ["masks in single rows", "kit/sql/one_row.ts", "withMasks(table, fetched)", "fetched", "staff"],
      ["filters and searches on masked columns", `${KIT}/table.ts`, "!hidden && !masked", "!hidden", "staff"],
      ["query", `${KIT}/database.ts`, "query: undefined,", ""],
      ["foreign keys to masked columns", `${KIT}/lineage.ts`, "...inherited, ...referenced", "...inherited"],
      ["views", `${KIT}/lineage.ts`, "...relation.columns.filter(mayUse)", ""],
      ["views of views", `${KIT}/lineage.ts`, "...uses.map((use) => usedData(table, use))", "...uses.filter((use) => !catalog.get(use.table)?.uses).map((use) => usedData(table, use))"],
      ["views with * or NATURAL JOIN", "providers/sqlite/protection.ts", "mayUseUnnamedColumns(sql)", "false"],
      ["views with LIMIT", "providers/sqlite/protection.ts", "mayDependOnScanOrder(sql)", "false", "first_two"],
      ["views of views with LIMIT", `${KIT}/lineage.ts`, "usesOrder ||", "(usesOrder && !relation.uses) ||", "first_again"],
      ["the order of a view", `${KIT}/lineage.ts`, "...uses.map((use) => touchesProtected(use.table)),", ""],
      ["views of shadow tables", `${KIT}/lineage.ts`, 'relation.incomplete) return { level: "hidden" }', "relation.incomplete) return {}"],
      ["full-text tables", "providers/sqlite/protection.ts", ": { opaque: IS_EXTERNAL }", ": {}"],
      ["check constraints", `${KIT}/change_limits.ts`, "[...constraints, ...foreignKeys]", "foreignKeys", "staff"],
    ],
    generatedColumns: [
      ["generated columns", `${KIT}/lineage.ts`, "storedRows(table), ...inputs", "storedRows(table)"],
    ],
    hiddenKeys: [
      ["hidden keys in cursors", `${KIT}/table.ts`, "keepsKey ? table.order : []", "table.order"],
      ["the order of rows", "kit/sql/select.ts", ", ...tieBreakers ?? []", ""],
      ["ties under a collation", "providers/sqlite/protection.ts", " COLLATE BINARY", ""],
      ["ties between masks", `${KIT}/table.ts`, "...masked.map(", "...[].map("],
      ["the rowid in a view", `${KIT}/lineage.ts`, "...relation.key, ", ""],
      ["defaults of masked columns", `${KIT}/table.ts`, "default: undefined,", ""],
      ["constants in checks", `${KIT}/table.ts`, "(checks, (sql) => !mayQuoteValue(sql))", "(checks, () => true)"],
    ],
    excludedTables: [
      ["views of excluded tables", `${KIT}/lineage.ts`, "opaque || isExcludedByName(patterns, table)", "opaque"],
      ["foreign keys to excluded tables", `${KIT}/lineage.ts`, "storedRows(table), ...inputs", "...inputs"],
      ["deletes of referenced rows", "kit/sql/one_row.ts", "await db.checkDelete?.(table, call);", ""],
      ["cascades", `${KIT}/change_limits.ts`, "!from.cascades.includes(change)", "true"],
    ],
    constraints: [
      ["inserts", `${KIT}/change_limits.ts`, "!comparesRows &&", ""],
      ["expression indexes", "providers/sqlite/protection.ts", "if (!isUnique && !hasExpression) continue;", "continue;", "seats"],
      ["errors", `${KIT}/database.ts`, "Promise.reject(safeError(error, call))", "Promise.reject(error)"],
    ],
  },
  postgres: {
    staff: [
      ["views", "providers/postgres/lineage.ts", "|| columns.includes(column)", ""],
      ["whole rows in views", "providers/postgres/lineage.ts", ":varattno (0|-[0-9]+) ", "nothing", "whole_row"],
      ["functions in views", "providers/postgres/lineage.ts", "ELSE p.provolatile", "WHEN true THEN false ELSE p.provolatile"],
      ["query_to_xml in views", "providers/postgres/lineage.ts", "|_to_xml", ""],
      ["statistics in views", `${KIT}/lineage.ts`, 'relation.incomplete) return { level: "hidden" }', "relation.incomplete) return {}", "stats"],
    ],
    generatedColumns: [
      ["updates of their inputs", `${KIT}/change_limits.ts`, "withComputed(member, columns)", "columns"],
    ],
    partitions: [
      ["columns of partitions", `${KIT}/lineage.ts`, "...inherited, ...referenced", "...referenced", "events_low"],
      ["partitions by a hidden key", `${KIT}/lineage.ts`, ", placement(table)]", "]", "visits_low"],
      ["children of excluded tables", `${KIT}/lineage.ts`, "...parents.map(storedRows), ", "", "logs_old"],
      ["parents of hidden columns", `${KIT}/lineage.ts`, "(child) => shownColumn(child, column)", "() => storedColumn(table, column)"],
      ["parents of excluded tables", `${KIT}/lineage.ts`, ", ...(relation?.children ?? []).map(shownRows)", "", "docs"],
    ],
    constraints: [
      ["errors at the commit", `${KIT}/database.ts`, "isCommitting ? safeError(error, call) : error", "error"],
    ],
  },
  mysql: {
    staff: [
      ["views", "providers/mysql/view_sources.ts", "usesAll || mentions(column)", "usesAll"],
      ["views that keep one of equal rows", `${KIT}/lineage.ts`, "if (picksRows)", "if (false)", "united"],
      ["functions in views", "providers/mysql/view_sources.ts", 'sql.includes("`(")', "false"],
      ["check constraints", "providers/mysql/protection.ts", 'definition.replace(/\\\\./g, "")', '""', "staff"],
    ],
    generatedColumns: [
      ["generated columns", "providers/mysql/protection.ts", "...columns.filter(mentionsIn(sql)), ...namesIn(sql)", ""],
    ],
    hiddenKeys: [
      ["ties under a collation", "providers/mysql/protection.ts", "(text|bytes|geometry)", "(bytes|geometry)"],
    ],
  },
};

/** Imports a provider type from a copy of its folder and the SQL kit, with one piece replaced. */
async function mutatedType(type, [, target, piece, replacement]) {
  const folder = tempDir();
  const files = globSync(["kit/sql/**/*.ts", `providers/${type}/*.ts`], { cwd: SOURCE });
  for (const file of files) {
    let text = Deno.readTextFileSync(join(SOURCE, file));
    if (file === target) {
      assert.equal(text.split(piece).length, 2, `${file} must contain "${piece}" once`);
      text = text.replace(piece, () => replacement);
    }
    const relink = (specifier) => {
      if (!specifier.startsWith(".")) return import.meta.resolve(specifier);
      const original = resolve(SOURCE, dirname(file), specifier);
      return files.includes(relative(SOURCE, original)) ? specifier : pathToFileURL(original).href;
    };
    writeFiles(folder, { [file]: text.replace(/(?<= from ")[^"]+(?=";)/g, relink) });
  }
  assert.ok(files.includes(target), target);
  return (await import(pathToFileURL(join(folder, "providers", type, "mod.ts")).href))[type];
}

const engines = await Promise.all([sqliteEngine(), postgresEngine(), mysqlEngine("mariadb")]);

for (const engine of engines) {
  for (const [part, mutations] of Object.entries(MUTATIONS[engine.type])) {
    Deno.test(`${engine.title}: the property holds for an unchanged copy, with ${part}`, async () => {
      const [, file, piece] = mutations[0];
      const providers = [await mutatedType(engine.type, ["nothing", file, piece, piece])];
      await checkTwins(engine, { seed: 0, parts: [part], providers });
    });

    for (const mutation of mutations) {
      Deno.test(`${engine.title}: the property fails without protection for ${mutation[0]}`, async () => {
        const providers = [await mutatedType(engine.type, mutation)];
        await assert.rejects(async () => {
          for (let seed = 0; seed < MAX_SEEDS; seed++) {
            await checkTwins(engine, { seed, parts: [part], providers, only: mutation[4] });
          }
        }, Leak);
      });
    }
  }
}
