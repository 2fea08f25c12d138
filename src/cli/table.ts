// Renders results for `--format table`.

import { isObject } from "../contract/json.ts";
import { hiddenSummary, partialSummary, skippedSummary } from "../contract/summaries.ts";
import type {
  Hit,
  Json,
  JsonObject,
  Metadata,
  ReadResult,
  Skipped,
  StatusResult,
} from "../contract/values.ts";
import type { LogResult } from "../core/audit/log.ts";
import {
  cellText,
  grid,
  gridOrRecords,
  joinGroups,
  record,
  type Screen,
  styled,
  wrap,
} from "./columns.ts";
import { escapeControls } from "./escape.ts";
import { logTable } from "./log_table.ts";

function isRows(value: Json | undefined): value is JsonObject[] {
  return Array.isArray(value) && value.length > 0 && value.every(isObject);
}

function heading(key: string, screen: Screen): string {
  return styled(`${escapeControls(key)}:`, 1, screen);
}

/** Renders an array as a grid, and an object as a record plus a grid for each list of rows. */
function structure(value: Json, screen: Screen, draw = gridOrRecords): string[] {
  if (Array.isArray(value)) {
    return draw(isRows(value) ? value : value.map((item) => ({ value: item })), screen);
  }
  if (!isObject(value)) return [cellText(value)];
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const plain = Object.fromEntries(entries.filter(([, item]) => !isRows(item)));
  const sections = entries.map(([key, item]) =>
    isRows(item) ? [...entries.length > 1 ? [heading(key, screen)] : [], ...draw(item, screen)] : []
  );
  return joinGroups([record(plain, screen), ...sections]);
}

/** Formats nested objects and empty lists as text. Only for Bridge's own rows, not user data. */
function flattenRow(row: JsonObject): JsonObject {
  const words = (value: Json | undefined): Json | undefined =>
    isObject(value)
      ? Object.entries(value).filter(([, item]) => item !== undefined)
        .map(([key, item]) => `${key}: ${cellText(item)}`).join("; ")
      : Array.isArray(value) && !value.length
      ? "(none)"
      : value;
  return Object.fromEntries(Object.entries(row).map(([key, value]) => [key, words(value)]));
}

/**
 * Renders a result other than user data. Rows with nested rows, such as sheets with their columns,
 * are rendered one at a time.
 */
function report(result: JsonObject, screen: Screen): string[] {
  const parts = Object.entries(result).filter(([, item]) => isObject(item));
  const rest = Object.fromEntries(Object.entries(result).filter(([, item]) => !isObject(item)));
  const draw = (rows: JsonObject[]): string[] =>
    rows.some((row) => Object.values(row).some(isRows))
      ? joinGroups(rows.map((row) => report(row, screen)))
      : gridOrRecords(rows.map(flattenRow), screen);
  return joinGroups([
    structure(flattenRow(rest), screen, draw),
    ...parts.map(([key, item]) => [heading(key, screen), ...report(item as JsonObject, screen)]),
  ]);
}

/** Renders `ls` entries. If space is short, omits the names when the paths end with them. */
function listing(entries: JsonObject[], screen: Screen): string[] {
  const shorter = entries.every(({ name, path }) => String(path).endsWith(String(name)) && path)
    ? entries.map((entry) => ({ ...entry, name: undefined }))
    : entries;
  return grid(entries, screen, 1) ?? gridOrRecords(shorter, screen);
}

function diffLines(diff: string, screen: Screen): string[] {
  const colours: Record<string, number> = { "-": 31, "+": 32, "@": 2 };
  return diff.split(/\r?\n/).slice(0, -1).map((line) => escapeControls(line, "\t"))
    .map((line) => colours[line[0]!] ? styled(line, colours[line[0]!]!, screen) : line);
}

/** Renders a hit's location, then its snippet or numbered lines. A colon marks the match. */
function excerpt(hit: Hit, screen: Screen): string[] {
  const { from, path, snippet = "", context, context_line: first = 1, notice, ...rest } = hit;
  const location = [
    [from, path].filter(Boolean).join(": "),
    ...Object.entries({ ...rest, line: context === undefined ? hit.line : undefined })
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key} ${cellText(value)}`),
  ].filter(Boolean).join(", ");
  const hanging = (start: string, text: string): string[] =>
    wrap(escapeControls(text, "\t"), screen.width - start.length).map((line, i) =>
      ((i ? " ".repeat(start.length) : start) + line).trimEnd()
    );
  const lines = context?.split("\n").flatMap((text, i) =>
    hanging(`${String(first + i).padStart(5)}${first + i === hit.line ? ":" : " "} `, text)
  );
  return [
    styled(escapeControls(location), 1, screen),
    ...lines ?? hanging("  ", snippet),
    ...notice ? dimmedLines(notice, screen) : [],
  ];
}

function dimmedLines(text: string, screen: Screen): string[] {
  return wrap(escapeControls(text), screen.width).map((line) => styled(line, 2, screen));
}

function searchResults({ hits, names, errors }: JsonObject, screen: Screen): string[] {
  const rows = hits as JsonObject[];
  const brief = rows.every(({ context }) => context === undefined) && grid(rows, screen, 2);
  const lines = brief || joinGroups(rows.map((hit) => excerpt(hit as unknown as Hit, screen)));
  const others = Object.entries({ names, errors }).flatMap(([key, item]) =>
    isRows(item) ? [[heading(key, screen), ...gridOrRecords(item, screen)]] : []
  );
  return joinGroups([others.length ? [heading("hits", screen), ...lines] : lines, ...others]);
}

/** Renders the files that `setup` wrote, then each provider, then what to do next. */
function setupReport({ providers, notice, ...files }: JsonObject, screen: Screen): string[] {
  const records = [files, ...providers as JsonObject[]].map(({ warnings, ...rest }) =>
    record({ ...rest, warnings: (warnings as string[] | undefined)?.join(" ") }, screen)
  );
  return joinGroups([...records, dimmedLines(String(notice), screen)]);
}

function body(command: string, result: JsonObject, screen: Screen): string[] {
  if (command === "ls") return listing(result.entries as JsonObject[], screen);
  if (command === "search") return searchResults(result, screen);
  if (command === "edit") {
    const { diff, truncated: _, ...outcome } = result;
    return joinGroups([report(outcome, screen), diffLines(String(diff), screen)]);
  }
  if (command === "setup") return setupReport(result, screen);
  if (command === "log") return logTable((result as unknown as LogResult).calls, screen);
  if (command === "status") {
    const { providers } = result as unknown as StatusResult;
    const rows = Object.entries(providers).map(([name, health]) => ({ name, ...health }));
    return gridOrRecords(rows, screen);
  }
  if (command !== "read" && command !== "query") return report(result, screen);
  const { data, metadata } = result as unknown as ReadResult;
  if (data.type === "json") return structure(data.content, { ...screen, order: metadata.columns });
  if (data.type === "binary") {
    const type = escapeControls(metadata.content_type);
    return [`(${type}, ${metadata.size} bytes; use --format json to get the content as base64)`];
  }
  return [escapeControls(data.content.replaceAll("\r\n", "\n"), "\n\t").replace(/\n$/, "")];
}

/** Renders a command's result as human-readable text. */
export function tableView(command: string, result: object, screen: Screen): string {
  const { next_cursor, skipped = [], ...rest } = result as JsonObject;
  const metadata = (isObject(rest.metadata) ? rest.metadata : {}) as unknown as Metadata;
  const { notice, truncated, next_cursor: cursor = next_cursor } = metadata;
  const notes = [
    notice,
    (command === "ls" || command === "search") && rest.notice,
    command === "search" && rest.pending && `Not finished: ${[rest.pending].flat().join(", ")}.`,
    hiddenSummary(metadata),
    metadata.titles && `Above the header: ${metadata.titles.join(" / ")}`,
    ...(skipped as unknown as Skipped[]).map(skippedSummary),
    !truncated && partialSummary(metadata),
    !cursor && truncated && "Output truncated. Increase --limit or --max-bytes.",
    command === "edit" && rest.truncated && "The diff is truncated, but the edit is not.",
    command === "log" && rest.warning,
    command === "log" && rest.truncated && "Older calls are not shown. Increase --limit.",
  ].filter((note) => typeof note === "string").flatMap((note) => dimmedLines(note, screen));
  // Not wrapped, so that it can be copied.
  if (cursor) notes.push(styled(escapeControls(`Next page: --cursor ${cursor}`), 2, screen));
  return `${[...body(command, rest, screen), ...notes].join("\n")}\n`;
}
