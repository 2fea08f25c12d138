// Searches for nearest neighbours across collections.

import { compareText } from "../../content/order.ts";
import { type BridgeError, invalidCursor } from "../../contract/errors.ts";
import { mapStrings } from "../../contract/json.ts";
import type { Call, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json, JsonObject } from "../../contract/values.ts";
import { shortenText } from "../rows/shortened.ts";
import { isRefusal, mapLimited } from "./api.ts";
import type { Embedder } from "./embedding.ts";
import type { NamedStore } from "./lookup.ts";
import { collectionPath, pointPath } from "./paths.ts";
import { type CollectionQuery, planSearch } from "./plan.ts";
import type { Neighbour } from "./store.ts";

type Found = Omit<Hit, "from"> & { score: number };

// Pinecone's maximum topK. Each page also refetches all earlier ranks.
const MAX_RESULTS = 10_000;
const CAPPED = "A search returns at most the 10,000 nearest points.";
const MAX_SNIPPET_LENGTH = 200;
const MIN_PROSE_LENGTH = 40;

/**
 * Builds a snippet: the payload's longest string if it looks like prose, or else the payload as
 * JSON. No particular key is known to contain the content.
 */
function snippetOf(payload: JsonObject): string {
  let longest = "";
  mapStrings(payload, (text) => {
    if (text.length > longest.length && /\s|\P{ASCII}/u.test(text)) longest = text;
    return text;
  });
  const text = longest.length >= MIN_PROSE_LENGTH
    ? longest.replace(/\s+/g, " ")
    : JSON.stringify(payload);
  return text.length > MAX_SNIPPET_LENGTH ? shortenText(text, MAX_SNIPPET_LENGTH) : text;
}

interface Reply extends CollectionQuery {
  neighbours: Neighbour[];
}

/**
 * Queries every target. If `refusals` is given, collections that the store rejects are recorded
 * there and omitted from the result.
 */
async function queryAll(
  targets: CollectionQuery[],
  count: number,
  refusals: Map<string, BridgeError> | undefined,
): Promise<Reply[]> {
  const replies = await mapLimited(targets, async (target) => {
    const neighbours = await target.run(count).catch((error) => {
      if (!refusals || !isRefusal(error)) throw error;
      refusals.set(target.collection.name, error);
      return [];
    });
    return { ...target, neighbours };
  });
  const answered = replies.filter(({ collection }) => !refusals?.has(collection.name));
  if (replies.length && !answered.length) throw refusals!.get(replies[0]!.collection.name);
  return answered;
}

/**
 * Merges and deduplicates the results. The order is only reliable up to the number of hits
 * requested from each target.
 */
function rank(replies: Reply[]): Found[] {
  const lists = replies.map((reply) => {
    const { collection, space, neighbours } = reply;
    const several = replies.some((other) => other !== reply && other.collection === collection);
    const hits = neighbours.map(({ id, payload, score }): Found => ({
      path: pointPath(collection.name, id),
      snippet: snippetOf(payload),
      score,
      ...(several && { notice: `Matched on the vector "${space?.name}".` }),
    }));
    return { scale: `${space?.kind} ${space?.metric}`, hits };
  });
  // Scores are comparable only within one metric, so interleave the rankings of different ones.
  const turns = [...Map.groupBy(lists, ({ scale }) => scale).values()].flatMap((group) =>
    group.flatMap(({ hits }) => hits).sort((a, b) => b.score - a.score)
      .map((hit, turn) => ({ hit, turn }))
  );
  const seen = new Set<string>();
  return turns.sort((a, b) => a.turn - b.turn).map(({ hit }) => hit)
    .filter(({ path }) => !seen.has(path) && seen.add(path));
}

/** Parses a position: a rank, followed by any collections omitted from the ranking. */
function parsePosition(after: Json = 0): [rank: number, ...without: string[]] {
  const [rank, ...without] = [after].flat();
  const valid = Number.isInteger(rank) && Number(rank) >= 0 &&
    without.every((name) => typeof name === "string");
  if (!valid) throw invalidCursor();
  return [rank as number, ...without as string[]];
}

/** Streams the nearest neighbours, best first. */
export async function* searchPoints(
  source: NamedStore,
  embedder: Embedder | undefined,
  request: SearchRequest,
  call: Call,
): Stream<Omit<Hit, "from">> {
  const [start, ...without] = parsePosition(request.after);
  const plan = await planSearch(source, embedder, request, call);
  const { targets, excluded, incompatible, refusals } = plan;
  // Every page must rank the same collections, so only the first page may drop one.
  for (const [name, error] of refusals) if (start && !without.includes(name)) throw error;
  const expected = request.expected + (excluded ? 1 : 0);
  // The core reads more than `expected` hits only when a glob filters some out.
  for (let done = start, step = expected; done < MAX_RESULTS; step *= 4) {
    const count = Math.min(done + step, MAX_RESULTS);
    const asked = targets.filter(({ collection }) => !without.includes(collection.name));
    const replies = await queryAll(asked, count, done ? undefined : refusals);
    if (!done) {
      for (const gap of incompatible) request.skip?.(gap);
      for (const name of [...refusals.keys()].sort(compareText)) {
        without.push(name);
        const suggestion = "The store rejected the search in these. Set path to one to see why.";
        request.skip?.({ reason: "unreadable", path: collectionPath(name), suggestion });
      }
    }
    const hits = rank(replies).slice(0, count);
    const batch = hits
      .map((value, i) => ({ value, position: without.length ? [i + 1, ...without] : i + 1 }))
      .slice(done).filter(({ value }) => value.path !== excluded);
    const last = batch.at(-1)?.value;
    if (last && hits.length === MAX_RESULTS) last.notice = CAPPED;
    yield batch;
    if (hits.length < count) return;
    done = count;
  }
  request.skip?.({ reason: "too_large", suggestion: `${CAPPED} Use read to get all points.` });
}
