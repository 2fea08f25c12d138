// Loads what the preview shows of one item, and remembers what its views have in common.

import type { JsonObject, View } from "../contract/values.ts";
import { describeWhole, type VerbCaller } from "./api.ts";
import { type ColumnReadings, loadColumnReadings } from "./column_readings.ts";
import { loadHitLines, loadHitRow } from "./hits.ts";
import type { Item } from "./items.ts";
import {
  asRows,
  columnsOf,
  type Content,
  MAX_WHOLE_BYTES,
  readArguments,
  type ReadOptions,
  readPage,
  withColumns,
} from "./pages.ts";

// Counting and checking columns read every row, so above these sizes they are done on request.
const MAX_SCANNED_ROWS = 100_000;
const MAX_SCANNED_BYTES = 5_000_000;

/** What the user has chosen to see of an item. */
export interface Choice extends ReadOptions {
  /** Shows the schema instead of the content. */
  schema?: boolean;
  /** Shows a hit's file from its start. */
  fromStart?: boolean;
}

/** The forms in which an item can be shown. */
export interface Formats {
  views: View[];
  /** Whether it is a file that is text as stored. */
  hasSource?: boolean;
  /** Whether it may be text in an encoding other than UTF-8. */
  needsEncoding?: boolean;
}

export interface Total {
  /** Undefined if there is no estimate. */
  rows?: number;
  exact: boolean;
}

export interface ItemReader {
  formats(): Promise<Formats>;
  content(call: VerbCaller, choice: Choice): Promise<Content>;
  schema(): Promise<JsonObject>;
  /** Counts the rows. For a large table, returns only an estimate unless `force` is set. */
  total(content: Content, force: boolean): Promise<Total>;
  /** Checks a file's columns. For a large file, returns undefined unless `force` is set. */
  readings(content: Content, force: boolean): Promise<ColumnReadings> | undefined;
}

function formatsOf({ data, metadata, isUndecoded }: Content): Formats {
  const isFile = metadata.size !== undefined;
  const isJsonArray = isFile && !!asRows(data.content)?.length;
  const { views = isJsonArray ? ["rows" as const] : [], notice } = metadata;
  return {
    views,
    hasSource: isFile && data.type !== "binary",
    needsEncoding: isUndecoded || (data.type === "binary" && !!notice && !views.length),
  };
}

function isSmallFile({ metadata: { view, size = Infinity } }: Content): boolean {
  return !!view && size <= MAX_SCANNED_BYTES;
}

/** Creates a reader. `shared` makes the calls whose results outlast a change of view. */
export function createItemReader(item: Item, shared: VerbCaller): ItemReader {
  const { hit } = item;
  const isHitRow = !!hit && (!!hit.row || item.table === item.path);
  const results = new Map<string, Promise<unknown>>();

  function remember<T>(key: string, load: () => Promise<T>): Promise<T> {
    if (!results.has(key)) {
      results.set(key, load());
      results.get(key)!.catch(() => results.delete(key));
    }
    return results.get(key) as Promise<T>;
  }

  const plain = (): Promise<Content> => remember("plain", () => readPage(shared, {}));
  // A cached catalog could miss a column that has been masked since.
  const schema = (): Promise<JsonObject> =>
    remember("schema", () => describeWhole(shared, { path: item.table ?? item.path, fresh: true }));
  const unsorted = ({ options }: Content): ReadOptions => ({ ...options, sort: undefined });

  async function load(call: VerbCaller, choice: Choice): Promise<Content> {
    const { schema: _, fromStart, ...options } = choice;
    if (item.content) return item.content;
    if (isHitRow) return await loadHitRow(call, hit, item.terms?.[0]);
    const isPlain = !options.view && !options.encoding && !options.sort;
    let page = await (isPlain ? plain() : readPage(call, options));
    const isAtHit = !!hit?.line && options.view === hit.view;
    const { data, metadata: { truncated, content_type, size } } = page;
    if (
      data.type === "json" && !options.view && size && (isAtHit || formatsOf(page).views.length)
    ) {
      // With `lines`, a JSON file is returned as text.
      page = await readPage(call, options, { lines: "1:" });
    }
    if (isAtHit && !fromStart) return await loadHitLines(call, hit, page);
    const isImage = data.type === "binary" && content_type.startsWith("image/");
    return truncated && isImage && size && size * 2 <= MAX_WHOLE_BYTES
      ? await readPage(call, options, { max_bytes: size * 2 })
      : { ...page, options };
  }

  return {
    schema,
    formats: async () => item.content || isHitRow ? { views: [] } : formatsOf(await plain()),
    async content(call, choice): Promise<Content> {
      const [content, table] = await Promise.all([load(call, choice), item.table && schema()]);
      return table ? withColumns(content, table) : content;
    },
    async total(content, force): Promise<Total> {
      const args = { ...readArguments({ ...unsorted(content), locale: undefined }), count: true };
      const key = JSON.stringify(args);
      if (!force && !results.has(key) && !isSmallFile(content)) {
        const rows = content.metadata.view ? undefined : (await schema()).row_estimate;
        if (typeof rows !== "number") return { exact: false };
        if (rows >= MAX_SCANNED_ROWS) return { rows, exact: false };
      }
      const { data } = await remember(key, () => shared("read", args));
      return { rows: (data.content as { count: number }).count, exact: true };
    },
    readings(content, force): Promise<ColumnReadings> | undefined {
      const options = unsorted(content);
      const columns = columnsOf(asRows(content.data.content) ?? []).sort();
      const key = JSON.stringify([readArguments(options), columns]);
      if (!force && !results.has(key) && !isSmallFile(content)) return undefined;
      return remember(key, () => loadColumnReadings(shared, options, columns));
    },
  };
}
