// Checks what a third-party provider returns, so that a mistake in it gives a clear error rather
// than a wrong answer.

import * as z from "zod/mini";
import { type BridgeError, providerError } from "../../contract/errors.ts";
import { exactNumber, isExactNumber } from "../../contract/json.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { ByteSource, Provider, Reading, Stream } from "../../contract/provider.ts";
import { firstIssue } from "./issues.ts";

const text = z.string();
const maybeText = z.optional(text);
const count = z.int().check(z.minimum(0));
const object = z.record(text, z.unknown());

const ENTRY = z.object({
  name: text,
  path: text,
  entry_type: text,
  size: z.optional(count),
  updated_at: maybeText,
});
const HIT = z.object({ path: text, snippet: text, line: z.optional(count) });
const BATCH = z.array(z.object({ value: z.optional(z.unknown()), position: z.unknown() }));
const READING = z.object({ kind: z.enum(["file", "rows", "record"]) });
const FILE = z.object({ bytes: z.object({ size: count, read: z.function() }) });
export const STATUS: z.ZodMiniType = z.object({
  message: text,
  warnings: z.optional(z.array(text)),
});
const WRITTEN = z.object({ status: z.enum(["created", "updated", "dry_run"]), path: text });
const DELETED = z.object({ status: z.enum(["deleted", "dry_run"]), path: text });

function invalid(what: string, problem: string): BridgeError {
  return providerError(
    `The plug-in returned an invalid ${what}: ${problem}`,
    "Report this to the plug-in's author.",
  );
}

/** Copies a value as JSON. It throws where `JSON.stringify` would lose or change something. */
function toJson(value: unknown, what: string, depth = 0): unknown {
  if (depth > LIMITS.jsonDepth) throw invalid(what, "it is circular, or nested too deeply");
  if (typeof value === "bigint") return exactNumber(String(value));
  // The library also writes NaN and the infinities as text.
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (value == null || typeof value === "string" || typeof value === "boolean") return value;
  if (isExactNumber(value)) return value;
  if (Array.isArray(value)) return Array.from(value, (it) => toJson(it, what, depth + 1) ?? null);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  const type = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (type !== "Object") throw invalid(what, `it contains a ${type}, which is not JSON`);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === "function") return toJson(toJSON.call(value), what, depth + 1);
  return Object.fromEntries(
    Object.entries(value).filter(([, item]) => item !== undefined)
      .map(([key, item]) => [key, toJson(item, what, depth + 1)]),
  );
}

function checkShape(schema: z.ZodMiniType, value: unknown, what: string): void {
  const issue = firstIssue(schema, value);
  if (issue) throw invalid(what, issue);
}

function checkJson<T>(schema: z.ZodMiniType, value: T, what: string): T {
  const json = toJson(value, what);
  checkShape(schema, json, what);
  return json as T;
}

function checkItems<T>(
  schema: z.ZodMiniType,
  items: T[] | Stream<T>,
  what: string,
): T[] | Stream<T> {
  if (Array.isArray(items)) return Array.from(items, (item) => checkJson(schema, item, what));
  if (!(Symbol.asyncIterator in Object(items))) {
    throw invalid(`${what} list`, "it must be an array or a stream");
  }
  return (async function* (): Stream<T> {
    for await (const batch of items) {
      checkShape(BATCH, batch, "batch");
      yield batch.map(({ value, position }) => {
        if (position === undefined) throw invalid("batch", 'each item needs a "position"');
        return {
          ...value !== undefined && { value: checkJson(schema, value, what) },
          position: checkJson(z.unknown(), position, "position") as typeof position,
        };
      });
    }
  })();
}

function checkBytes(bytes: ByteSource): ByteSource {
  return {
    size: bytes.size,
    async read(offset, length): Promise<Uint8Array> {
      const chunk = await bytes.read(offset, length);
      if (chunk instanceof Uint8Array && chunk.length === length) return chunk;
      throw invalid("file", `read(${offset}, ${length}) must return ${length} bytes`);
    },
    close: () => bytes.close?.(),
  };
}

function checkReading<T extends Reading>(reading: T): T {
  checkShape(READING, reading, "reading");
  const metadata = checkJson(z.optional(object), reading.metadata, "metadata");
  const known = { ...reading, metadata };
  switch (reading.kind) {
    case "file":
      checkShape(FILE, reading, "file");
      return { ...known, bytes: checkBytes(reading.bytes) };
    case "rows":
      return { ...known, rows: checkItems(object, reading.rows, "row") };
    default:
      return { ...known, record: checkJson(object, reading.record, "record") };
  }
}

/** Wraps a provider's public methods in checks of their results. Other methods are dropped. */
export function checkResults(provider: Provider): Provider {
  checkShape(z.object({}), provider, "provider");
  const checked: Required<Provider> = {
    status: async (call) => checkJson(STATUS, await provider.status!(call), "status"),
    ls: async (...args) => checkItems(ENTRY, await provider.ls!(...args), "entry"),
    read: async (...args) => checkReading(await provider.read!(...args)),
    search: async (...args) => checkItems(HIT, await provider.search!(...args), "hit"),
    describe: async (...args) =>
      checkJson(object, await provider.describe!(...args), "description"),
    query: async (...args) => checkReading(await provider.query!(...args)),
    write: async (...args) => checkJson(WRITTEN, await provider.write!(...args), "result"),
    delete: async (...args) => checkJson(DELETED, await provider.delete!(...args), "result"),
    cacheTtl: (...args) => provider.cacheTtl!(...args),
    close: () => provider.close!(),
  };
  return Object.fromEntries(
    Object.entries(checked).filter(([name]) => provider[name as keyof Provider]),
  );
}
