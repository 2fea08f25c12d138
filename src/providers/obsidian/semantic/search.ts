// Runs semantic search: ranks a vault's sections by similarity to a text or to a note.

import type { OpenContext } from "../../../contract/definition.ts";
import { BridgeError, invalidCursor, invalidValue, unsupported } from "../../../contract/errors.ts";
import type { Call, SearchRequest, Stream } from "../../../contract/provider.ts";
import { uriSecrets } from "../../../contract/secrets.ts";
import type { Hit } from "../../../contract/values.ts";
import type { Node } from "../../../kit/files/tree.ts";
import { createEmbedder, retryWhileRateLimited } from "../../../kit/vectors/embedding.ts";
import { pacer } from "../../../runtime/waiting.ts";
import type { Located } from "../locate.ts";
import { isNote } from "../note.ts";
import { findSection } from "../section.ts";
import type { VaultSettings } from "../settings.ts";
import type { Note, Scope, Vault } from "../vault.ts";
import { openVectorCache, PROBE, type VectorCache } from "./cache.ts";
import { reportUnindexed, reportUnread } from "./gaps.ts";
import { hitOf } from "./hits.ts";
import { createIndexer, type Indexer } from "./indexer.ts";
import { type Passage, type Section, sectionsOf } from "./passages.ts";
import { centroid, dot, isSameModel, unit, type Vector } from "./vectors.ts";

/** The share of a call's remaining time spent on indexing. The rest is for ranking. */
const INDEXING_SHARE = 0.75;
/** A server keeps indexing after it responds, so it need not keep an agent waiting. */
const MAX_SERVER_WAIT_MS = 10_000;

export interface SemanticSearch {
  search(
    start: Node,
    like: Located | undefined,
    request: SearchRequest,
    call: Call,
  ): Stream<Omit<Hit, "from">>;
  close(): void;
}

interface Index extends Indexer {
  cache: VectorCache;
  /** The state of the vault when the cache was last compacted. */
  compacted?: Scope;
}

async function sectionsIn(notes: Note[], call: Call): Promise<Section[]> {
  const sections: Section[] = [];
  const pace = pacer(call);
  for (const note of notes) {
    if (note.text || !note.gap) { for (const section of sectionsOf(note)) sections.push(section); }
    await pace();
  }
  return sections;
}

/** Returns the sections of the note or heading that `like` refers to. */
async function examplesOf(
  vault: Vault,
  { node, fragment }: Located,
  call: Call,
): Promise<Section[]> {
  const note = !node.isFolder && isNote(node.path) ? await vault.load(node, call) : undefined;
  if (!note || (note.gap && !note.text)) {
    const suggestion = note?.gap?.suggestion;
    throw invalidValue(`"${node.path}" is not a readable note`, suggestion);
  }
  if (!fragment) return sectionsOf(note);
  const { first, last } = findSection(note.path, note.text, fragment);
  const inside = sectionsOf(note).filter(({ line }) => line >= first && line <= last);
  // For a block ID, use the section that contains it.
  return inside.length ? inside : sectionsOf(note).filter(({ line }) => line < first).slice(-1);
}

/** Returns each section's most similar passage, best first. */
async function rank(
  sections: Section[],
  query: Vector,
  vectors: Map<string, Vector>,
  call: Call,
): Promise<{ passage: Passage; score: number }[]> {
  const ranked = [];
  const pace = pacer(call);
  for (const [i, { passages }] of sections.entries()) {
    let best: { passage: Passage; score: number } | undefined;
    for (const passage of passages) {
      const vector = vectors.get(passage.key);
      const score = vector ? dot(query, vector) : -Infinity;
      if (score > (best?.score ?? -Infinity)) best = { passage, score };
    }
    if (best) ranked.push(best);
    if (i % 256 === 0) await pace();
  }
  return ranked.sort((a, b) => b.score - a.score);
}

const positionOf = ({ note, line }: Section): string => `${line} ${note.path}`;

export function openSemanticSearch(
  vault: Vault,
  { embedding, cache: folder }: VaultSettings,
  { name, serving: background, progress }: OpenContext,
): SemanticSearch {
  if (!embedding) {
    throw unsupported(
      `Provider "${name}" has no "embedding" key`,
      "Use a keyword search, or ask the config's owner to configure a model there.",
    );
  }
  if (!folder) {
    throw new BridgeError("env_var_not_set", "Semantic search needs a cache folder", {
      suggestion: "Set HOME or XDG_CACHE_HOME. A script also needs permission to read them.",
    });
  }
  const embedder = createEmbedder(embedding);
  const secrets = [embedding.apiKey ?? [], uriSecrets(embedding.url)].flat();
  let current: Index | undefined;

  function indexFor(probe: Vector): Index {
    if (current && isSameModel(current.cache.probe, probe)) return current;
    current?.stop();
    const cache = openVectorCache(folder!, probe);
    return current = { cache, ...createIndexer({ embedder, cache, background, progress }) };
  }

  /** Compacts the cache. Finding unused vectors requires the whole vault. */
  async function compact(index: Index, call: Call): Promise<void> {
    const all = await vault.all(call);
    if (index.compacted === all) return;
    const live = new Set<string>();
    for (const { passages } of await sectionsIn(all.notes, call)) {
      for (const { key } of passages) live.add(key);
    }
    await index.cache.compact(live);
    index.compacted = all;
  }

  const search: SemanticSearch["search"] = async function* (start, like, request, call) {
    const { after, includes, ignored = false } = request;
    const examples = like ? await examplesOf(vault, like, call) : [];
    const texts = like ? [PROBE] : [PROBE, request.text.toWellFormed()];
    const embedded = await retryWhileRateLimited(() => embedder.embedAll(texts, call), call);
    const [probe, textVector] = embedded.map(unit);
    const index = indexFor(probe!);
    const { vectors } = index.cache;
    const scope = await vault.scope(start, ignored, call);
    const own = new Set(examples.map(positionOf));
    const sections = (await sectionsIn(scope.notes.filter(({ path }) => includes(path)), call))
      .filter((section) => section.note.path !== like?.node.path || !own.has(positionOf(section)));

    const isUnindexed = ({ passages }: Section): boolean =>
      passages.some(({ key }) => !vectors.has(key));
    // Later pages index nothing new, so that the order stays stable.
    const wanted = after === undefined ? [...examples, ...sections] : examples;
    let failure: BridgeError | undefined;
    if (examples.some(isUnindexed) || sections.some(isUnindexed)) {
      await index.cache.load();
      const share = (call.deadline - Date.now()) * INDEXING_SHARE;
      const until = Date.now() + (background ? Math.min(share, MAX_SERVER_WAIT_MS) : share);
      failure = await index.fill(wanted.flatMap(({ passages }) => passages), until, call);
    }
    const rejectionOf = ({ passages }: Section): BridgeError | undefined =>
      passages.map(({ key }) => index.rejected.get(key)).find(Boolean);
    const unready = examples.find(isUnindexed);
    if (unready) {
      throw rejectionOf(unready) ?? failure ??
        new BridgeError("timeout", `"${unready.note.path}" is not indexed yet`, {
          suggestion: "Search again to resume indexing.",
        });
    }
    const unindexed = sections.filter(isUnindexed);
    const query = textVector ??
      centroid(examples.flatMap(({ passages }) => passages.map(({ key }) => vectors.get(key)!)));
    const ranked = await rank(sections, query, vectors, call);
    if (failure && !ranked.length) throw failure;

    // Every page ranks the whole scope, so only the first reports gaps.
    if (after === undefined) {
      reportUnread(scope, request);
      const total = sections.length;
      reportUnindexed({ total, unindexed, rejectionOf, failure, background, secrets }, request);
      if (!start.path && unindexed.every(rejectionOf)) await compact(index, call);
    }
    const last = ranked.findIndex(({ passage }) => after && positionOf(passage.section) === after);
    if (after && last < 0) throw invalidCursor("the vault has changed");
    for (const { passage, score } of ranked.slice(last + 1)) {
      yield [{ value: hitOf(passage, score), position: positionOf(passage.section) }];
    }
  };

  return { search, close: () => current?.stop() };
}
