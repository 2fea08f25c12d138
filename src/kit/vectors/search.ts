// Searches for nearest neighbours across collections.

import { compareText } from "../../content/order.ts";
import { type BridgeError, invalidCursor } from "../../contract/errors.ts";
import { mapStrings } from "../../contract/json.ts";
import type { Call, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json, JsonObject } from "../../contract/values.ts";
import { isRefusal, mapFew } from "./api.ts";
import type { Embedder } from "./embedding.ts";
import type { NamedStore } from "./lookup.ts";
import { collectionPath, pointPath } from "./paths.ts";
import { type CollectionQuery, planSearch } from "./plan.ts";
import type { Neighbour } from "./store.ts";

type Found = Omit<Hit, "from"> & { score: number };

// Pinecone ranks no further, and each page asks for all the ranks before it too.
const MAX_RESULTS = 10_000;
const CAPPED = "A search returns at most the 10,000 nearest points.";
const SNIPPET = 200;
const PROSE = 40;

/** No key is known to hold the content, so: the longest text if it is prose, else the payload. */
function snippetOf(payload: JsonObject): string {
  let longest = "";
  mapStrings(payload, (text) => {
    if (text.length > longest.length && /\s|\P{ASCII}/u.test(text)) longest = text;
    return text;
  });
  const text = longest.length >= PROSE ? longest.replace(/\s+/g, " ") : JSON.stringify(payload);
  if (text.length <= SNIPPET) return text;
  return `${text.slice(0, SNIPPET).replace(/[\ud800-\udbff]$/, "")}…`;
}

interface Reply extends CollectionQuery {
  neighbours: Neighbour[];
}

/** Without the collections that the store refuses, which go to `refusals`, if that is given. */
async function askAll(
  targets: CollectionQuery[],
  count: number,
  refusals: Map<string, BridgeError> | undefined,
): Promise<Reply[]> {
  const replies = await mapFew(targets, async (target) => {
    const neighbours = await target.ask(count).catch(
      (error) => {
        if (!refusals || !isRefusal(error)) throw error;
        refusals.set(target.collection.name, error);
        return [];
      },
    );
    return { ...target, neighbours };
  });
  const answered = replies.filter(({ collection }) => !refusals?.has(collection.name));
  if (replies.length && !answered.length) throw refusals!.get(replies[0]!.collection.name);
  return answered;
}

/** Each point once. Only as many are in order as each target was asked for. */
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
  // Scores compare only under one metric. The rankings of different ones take turns.
  const turns = [...Map.groupBy(lists, ({ scale }) => scale).values()].flatMap((group) =>
    group.flatMap(({ hits }) => hits).sort((a, b) => b.score - a.score)
      .map((hit, turn) => ({ hit, turn }))
  );
  const seen = new Set<string>();
  return turns.sort((a, b) => a.turn - b.turn).map(({ hit }) => hit)
    .filter(({ path }) => !seen.has(path) && seen.add(path));
}

/** A position is a rank, and the collections that the ranking was made without, if there are any. */
function openPosition(after: Json = 0): [rank: number, ...without: string[]] {
  const [rank, ...without] = [after].flat();
  const valid = Number.isInteger(rank) && Number(rank) >= 0 &&
    without.every((name) => typeof name === "string");
  if (!valid) throw invalidCursor();
  return [rank as number, ...without as string[]];
}

/** Nearest neighbours. */
export async function* searchPoints(
  source: NamedStore,
  embedder: Embedder | undefined,
  request: SearchRequest,
  call: Call,
): Stream<Omit<Hit, "from">> {
  const [start, ...without] = openPosition(request.after);
  const { targets, excluded, misfits, refusals } = await planSearch(
    source,
    embedder,
    request,
    call,
  );
  // A rank counts the same collections on every page, so only the first may leave one out.
  for (const [name, error] of refusals) if (start && !without.includes(name)) throw error;
  const expected = request.expected + (excluded ? 1 : 0);
  // The core pulls past `expected` only when a glob drops hits.
  for (let done = start, step = expected; done < MAX_RESULTS; step *= 4) {
    const count = Math.min(done + step, MAX_RESULTS);
    const asked = targets.filter(({ collection }) => !without.includes(collection.name));
    const replies = await askAll(asked, count, done ? undefined : refusals);
    if (!done) {
      for (const gap of misfits) request.skip?.(gap);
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
