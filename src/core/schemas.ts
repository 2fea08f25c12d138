// JSON schemas of the verbs' results. The compiler checks each one against its type.

import * as z from "zod/mini";
import type { ErrorCode, ErrorReason } from "../contract/errors.ts";
import { SKIP_REASONS } from "../contract/summaries.ts";
import type {
  DeleteResult,
  EditResult,
  Entry,
  Health,
  Hit,
  Json,
  JsonObject,
  ListResult,
  Metadata,
  MoveResult,
  NameMatch,
  Permissions,
  ReadResult,
  SearchResult,
  Skipped,
  SkipReason,
  WriteResult,
} from "../contract/values.ts";
import type { LogResult } from "./audit/log.ts";
import type { CallRecord } from "./audit/record.ts";
import type { RestoredItem, UndoResult, UnrestoredChange } from "./audit/undo.ts";
import type { ProviderSummary } from "./describe/all_providers.ts";
import type { AnyVerb } from "./verbs.ts";

/** A schema for every key of `T`, including the optional ones. An index signature is ignored. */
type Shape<T> = { [K in keyof Required<T> as string extends K ? never : K]: z.ZodMiniType<T[K]> };

/** Builds an object schema that allows unknown keys, because later releases may add some. */
function objectOf<T>(shape: Shape<T>, more?: Record<string, z.ZodMiniType>): z.ZodMiniType<T> {
  return z.looseObject({ ...shape, ...more }) as unknown as z.ZodMiniType<T>;
}

const text = z.string();
const texts = z.array(text);
const maybeText = z.optional(text);
const maybeNumber = z.optional(z.number());
const flag = z.optional(z.literal(true));
const view = z.enum(["text", "rows"]);
// Not enums, since `robot-docs` lists the codes once and later releases may add some.
const code = text as z.ZodMiniType<ErrorCode>;
const reason = maybeText as z.ZodMiniType<ErrorReason | undefined>;
const cached = { cached_age_s: maybeNumber };

// `fields` can omit any key of an entry or a hit.
export const ENTRY: z.ZodMiniType<Partial<Entry>> = objectOf<Partial<Entry>>({
  name: maybeText,
  path: maybeText,
  entry_type: maybeText,
  size: maybeNumber,
  updated_at: maybeText,
});

const hit = objectOf<Partial<Hit>>({
  from: maybeText,
  path: maybeText,
  line: maybeNumber,
  view: z.optional(z.literal("text")),
  page: maybeNumber,
  sheet: maybeText,
  snippet: maybeText,
  context: maybeText,
  context_line: maybeNumber,
  score: maybeNumber,
  count: maybeNumber,
  row: z.optional(z.record(text, z.unknown()) as z.ZodMiniType<JsonObject>),
  notice: maybeText,
});

const reading = objectOf<ReadResult>({
  data: z.union([
    z.looseObject({ type: z.literal("text"), content: text }),
    z.looseObject({ type: z.literal("json"), content: z.unknown() as z.ZodMiniType<Json> }),
    z.looseObject({ type: z.literal("binary"), content: text, encoding: z.literal("base64") }),
  ]),
  metadata: objectOf<Metadata>({
    source: text,
    path: text,
    content_type: text,
    size: maybeNumber,
    created_at: maybeText,
    updated_at: maybeText,
    version: maybeText,
    encoding: maybeText,
    view: z.optional(view),
    views: z.optional(z.array(view)),
    sheet: maybeText,
    separator: maybeText,
    titles: z.optional(texts),
    columns: z.optional(texts),
    read_as: z.optional(z.record(text, text)),
    hidden: z.optional(texts),
    notice: maybeText,
    partial: flag,
    truncated: flag,
    next_cursor: maybeText,
  }),
}, cached);

const skipped = z.optional(z.array(objectOf<Skipped>({
  from: text,
  reason: z.enum(Object.keys(SKIP_REASONS) as SkipReason[]),
  count: z.number(),
  examples: texts,
  suggestion: text,
})));

const failure = { from: text, code, reason, message: text };
const written = { path: text, version: maybeText, warning: maybeText };

/** Each verb's result. These are not in the verb table, because only `robot-docs` needs them. */
export const RESPONSES: Record<AnyVerb, z.ZodMiniType> = {
  ls: objectOf<Omit<ListResult, "entries">>(
    { skipped, notice: maybeText, next_cursor: maybeText },
    {
      entries: z.array(ENTRY),
      ...cached,
    },
  ),
  read: reading,
  search: objectOf<Omit<SearchResult, "hits">>({
    names: z.optional(z.array(objectOf<NameMatch>({ from: text, path: text }))),
    skipped,
    notice: maybeText,
    pending: z.optional(texts),
    errors: z.optional(z.array(z.looseObject(failure))),
    next_cursor: maybeText,
  }, { hits: z.array(hit), ...cached }),
  // With `from`, the keys depend on the provider.
  describe: z.looseObject({
    providers: z.optional(z.array(objectOf<ProviderSummary>({
      name: text,
      type: maybeText,
      description: maybeText,
      verbs: texts,
      paths: texts,
      error: z.optional(z.looseObject({ code, message: text })),
    }))),
    truncated: flag,
    next_cursor: maybeText,
    ...cached,
  }),
  query: reading,
  write: objectOf<WriteResult>({ status: z.enum(["created", "updated", "dry_run"]), ...written }),
  edit: objectOf<EditResult>({
    status: z.enum(["created", "updated", "unchanged", "dry_run"]),
    ...written,
    diff: text,
    truncated: flag,
  }),
  delete: objectOf<DeleteResult>({
    status: z.enum(["deleted", "dry_run"]),
    path: text,
    warning: maybeText,
  }),
  move: objectOf<MoveResult>({ status: z.enum(["moved", "dry_run"]), ...written }),
};

export const HEALTH: z.ZodMiniType = objectOf<Health>({
  connected: z.boolean(),
  latency_ms: z.number(),
  message: text,
  code: z.optional(code),
  reason,
  warnings: z.optional(texts),
});

const grant = { read: texts, write: texts, net: texts, env: texts };

export const PERMISSIONS: z.ZodMiniType = objectOf<Permissions>({
  ...grant,
  lookups: z.optional(texts),
  audit: maybeText,
  plugins: z.optional(z.array(
    z.looseObject({ from: text, module: text, digest: text, grant: z.looseObject(grant) }),
  )),
  flags: texts,
  permission_set: z.optional(z.record(text, z.unknown())),
  errors: z.optional(z.array(z.looseObject({
    ...failure,
    suggestion: maybeText,
    actions: z.optional(texts),
    details: z.optional(z.unknown()),
  }))),
});

export const LOG: z.ZodMiniType = objectOf<LogResult>({
  calls: z.array(objectOf<CallRecord>({
    id: text,
    time: text,
    via: z.enum(["cli", "mcp", "http", "library"]),
    client: maybeText,
    verb: text,
    from: maybeText,
    sources: z.optional(texts),
    arguments: z.record(text, z.unknown()) as z.ZodMiniType<JsonObject>,
    outcome: text,
    reason,
    elapsed_ms: maybeNumber,
    status: maybeText,
    path: maybeText,
    items: maybeNumber,
    bytes: maybeNumber,
    version_before: maybeText,
    version_after: maybeText,
    undoable: z.optional(z.boolean()),
  })),
  truncated: flag,
  warning: maybeText,
});

export const UNDO: z.ZodMiniType = objectOf<UndoResult>({
  status: z.enum(["undone", "partial", "unchanged", "dry_run"]),
  restored: z.array(objectOf<RestoredItem>({
    id: text,
    from: text,
    path: text,
    action: z.enum(["reverted", "recreated", "removed"]),
    warning: maybeText,
  })),
  not_restored: z.optional(z.array(
    objectOf<UnrestoredChange>({ id: text, from: maybeText, path: maybeText, code, message: text }),
  )),
  warning: maybeText,
});

export function jsonSchema(schema: z.ZodMiniType): Record<string, unknown> {
  const { $schema: _, ...body } = z.toJSONSchema(schema, {
    // Drop the implicit safe-integer maximum, which only costs an agent tokens.
    override: ({ jsonSchema }) =>
      void (jsonSchema.maximum === Number.MAX_SAFE_INTEGER && delete jsonSchema.maximum),
  });
  return body;
}
