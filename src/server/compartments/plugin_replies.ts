// Checks what a plug-in's compartment sends. The plug-in controls that whole process, so the front
// cannot rely on the core's checks there, or forward the text of an answer unparsed.

import * as z from "zod/mini";
import { BridgeError, providerError, serializeError } from "../../contract/errors.ts";
import { byteLength, jsonSize, parseExact } from "../../contract/json.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { SearchResult } from "../../contract/values.ts";
import type { Task } from "../../core/host.ts";
import { RESPONSES } from "../../core/schemas.ts";
import type { HitPage } from "../../core/search/answer.ts";
import { PLUGIN_ERROR, pluginError } from "../../kit/plugins/errors.ts";
import { firstIssue } from "../../kit/plugins/issues.ts";
import { STATUS } from "../../kit/plugins/results.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { Reply, ReplyGuard } from "./messages.ts";

// A page has at least one item, so an answer may exceed a very small budget.
const MIN_BUDGET = 4096;
const SPARE_BYTES = 1024 * 1024;

const text = z.string();
const texts = z.array(text);
const id = z.number();
const unknowns = z.array(z.unknown());

/** A plug-in has no journal, so it may not ask the front to save anything. */
const REPLY = z.union([
  z.strictObject({ id, error: PLUGIN_ERROR }),
  z.object({ id, extents: z.array(z.looseObject({ version: text })) }),
  z.strictObject({ id, ask: id, pull: z.literal(true) }),
  z.strictObject({ stuck: z.literal(true) }),
  z.strictObject({ stray: text.check(z.regex(/^\w{1,40}$/)) }),
]);

const TASK_RESULTS = {
  hits: z.object({
    values: unknowns,
    positions: unknowns,
    gaps: z.array(z.object({ after: z.number() })),
    names: unknowns,
    report: z.object({ selection: z.object({}) }),
  }),
  table: z.object({
    name: text,
    source: text,
    chunks: texts,
    bytes: z.number(),
    facts: z.object({}),
  }),
};

function overBudget(from: string): BridgeError {
  return new BridgeError("limit_exceeded", `The answer of plug-in "${from}" exceeds max_bytes`, {
    suggestion: "Request less, or raise max_bytes.",
  });
}

/** Returns one provider's part of a search in the form of a whole result. */
function asSearchResult(from: string, { values, names, gaps }: HitPage): SearchResult {
  return { hits: values, names, skipped: gaps.map((gap) => ({ ...gap, from })) };
}

function searchIssue(from: string, result: SearchResult): string | undefined {
  const issue = firstIssue(RESPONSES.search, result);
  if (issue) return issue;
  const { hits, names = [], skipped = [], errors = [] } = result;
  const isOwn = [...hits, ...names, ...skipped, ...errors].every((it) =>
    (it.from ?? from) === from
  );
  return isOwn ? undefined : "it names another provider";
}

function issueOf(task: Task, answer: unknown): string | undefined {
  switch (task.kind) {
    case "verb":
      if (task.verb === "search") return searchIssue(task.from, answer as SearchResult);
      // The keys of a description are the provider's choice.
      return firstIssue(task.verb === "describe" ? z.object({}) : RESPONSES[task.verb], answer);
    case "hits":
      return firstIssue(TASK_RESULTS.hits, answer) ??
        searchIssue(task.from, asSearchResult(task.from, answer as HitPage));
    case "table":
      return firstIssue(TASK_RESULTS.table, answer) ??
        (Object(answer).name === task.source.table ? undefined : "it is another table");
    default:
      return firstIssue(STATUS, answer);
  }
}

function checkBudget(task: Task, answer: object, json: string): void {
  if (task.kind === "table") return;
  const budget = Math.max(task.maxBytes, MIN_BUDGET);
  const page = answer as HitPage;
  // The engine fits a page of hits to the budget, but keeps at least one of each part.
  const fits = task.kind === "hits"
    ? [...page.values, ...page.positions, page.next ?? null, ...page.names, ...page.gaps]
      .every((part) => jsonSize(part) <= budget)
    : byteLength(json) <= budget;
  if (!fits) throw overBudget(task.from);
}

/** Returns the result of a task, if it is well-formed and within the budget. */
export function parseAnswer(task: Task, json: string): object {
  const answer = orUndefined(() => parseExact(json));
  const issue = answer === undefined ? "it is not JSON" : issueOf(task, answer);
  if (issue) throw providerError(`The answer of plug-in "${task.from}" is malformed: ${issue}`);
  checkBudget(task, answer as object, json);
  return answer as object;
}

export function createReplyGuard(from: string): ReplyGuard {
  const unexpected = (): BridgeError =>
    providerError(
      `The plug-in "${from}" printed to stdout, or sent a malformed reply`,
      "A plug-in must not write to stdout, which Bridge uses for its replies.",
    );
  let allowed = SPARE_BYTES;
  return {
    expect({ kind, maxBytes }, isOnlyTask): void {
      if (isOnlyTask) allowed = SPARE_BYTES;
      // Hits come with their positions, and a table's chunks are escaped a second time.
      allowed += SPARE_BYTES + 2 * (kind === "table" ? LIMITS.documentBytes : maxBytes);
    },
    count(bytes): void {
      if ((allowed -= bytes) < 0) throw overBudget(from);
    },
    parse(header): Reply {
      const reply = orUndefined(() => REPLY.parse(JSON.parse(header)));
      if (!reply) throw unexpected();
      if (!("error" in reply)) return reply as Reply;
      return { id: reply.id, error: serializeError(pluginError(reply.error)) };
    },
  };
}
