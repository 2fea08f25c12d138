// Ranks a vault's sections by how near their vectors are to that of a text, or of a note.

import type { OpenContext } from "../../../contract/definition.ts";
import { BridgeError, invalidCursor } from "../../../contract/errors.ts";
import { publicError } from "../../../contract/failure.ts";
import type { Call, SearchRequest, Stream } from "../../../contract/provider.ts";
import { uriSecrets } from "../../../contract/secrets.ts";
import type { Hit } from "../../../contract/values.ts";
import type { FileTree, Node } from "../../../kit/files/tree.ts";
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
import { centre, dot, isSameModel, unit, type Vector } from "./vectors.ts";

/** Of the time that a call has left, the rest is for ranking. */
const INDEXING_SHARE = 0.75;
/** A server goes on indexing after its answer, so it need not keep an agent waiting. */
const MAX_SERVER_WAIT_MS = 10_000;

export interface MeaningSearch {
  search(
    start: Node,
    like: Located | undefined,
    request: SearchRequest,
    call: Call,
  ): Stream<Omit<Hit, "from">>;
  close(): void;
}

interface Parts {
  vault: Vault;
  tree: FileTree;
  settings: VaultSettings;
  context: OpenContext;
}

interface Index extends Indexer {
  cache: VectorCache;
  /** The vault as it was when the cache was last tidied. */
  tidied?: Scope;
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

/** The note or section that `like` names. */
async function examplesOf(
  vault: Vault,
  { node, fragment }: Located,
  call: Call,
): Promise<Section[]> {
  const note = !node.isFolder && isNote(node.path) ? await vault.load(node, call) : undefined;
  if (!note || (note.gap && !note.text)) {
    const suggestion = note?.gap?.suggestion;
    throw new BridgeError("invalid_value", `"${node.path}" is not a readable note`, { suggestion });
  }
  if (!fragment) return sectionsOf(note);
  const { first, last } = findSection(note.path, note.text, fragment);
  const inside = sectionsOf(note).filter(({ line }) => line >= first && line <= last);
  // A block stands for the section that it lies in.
  return inside.length ? inside : sectionsOf(note).filter(({ line }) => line < first).slice(-1);
}

/** Each section's nearest passage, nearest first. */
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

const placeOf = ({ note, line }: Section): string => `${line} ${note.path}`;

export function openMeaningSearch({ vault, tree, settings, context }: Parts): MeaningSearch {
  const { embedding, cache: folder } = settings;
  if (!embedding) {
    throw new BridgeError(
      "unsupported_operation",
      `Provider "${context.name}" has no "embedding" key`,
      {
        suggestion: "Use a keyword search, or ask the config's owner to configure a model there.",
      },
    );
  }
  if (!folder) {
    throw new BridgeError("env_var_not_set", "Semantic search needs a cache folder", {
      suggestion: "Set HOME or XDG_CACHE_HOME. A script also needs permission to read them.",
    });
  }
  const embedder = createEmbedder(embedding);
  const secrets = [embedding.apiKey ?? [], uriSecrets(embedding.url)].flat();
  const { serving: lasting, progress } = context;
  let current: Index | undefined;

  function indexFor(probe: Vector): Index {
    if (current && isSameModel(current.cache.probe, probe)) return current;
    current?.stop();
    const cache = openVectorCache(folder!, probe);
    return current = { cache, ...createIndexer({ embedder, cache, lasting, progress }) };
  }

  /** Only the whole vault tells which vectors are no longer needed. */
  async function tidy(index: Index, call: Call): Promise<void> {
    const all = await vault.scope(await tree.find("", call), true, call);
    if (index.tidied === all) return;
    const live = new Set<string>();
    for (const { passages } of await sectionsIn(all.notes, call)) {
      for (const { key } of passages) live.add(key);
    }
    await index.cache.tidy(live);
    index.tidied = all;
  }

  const search: MeaningSearch["search"] = async function* (start, like, request, call) {
    const { after, includes, ignored = false } = request;
    const examples = like ? await examplesOf(vault, like, call) : [];
    const texts = like ? [PROBE] : [PROBE, request.text.toWellFormed()];
    const embedded = await retryWhileRateLimited(() => embedder.embedAll(texts, call), call);
    const [probe, asked] = embedded.map(unit);
    const index = indexFor(probe!);
    const { vectors } = index.cache;
    const scope = await vault.scope(start, ignored, call);
    const own = new Set(examples.map(placeOf));
    const sections = (await sectionsIn(scope.notes.filter(({ path }) => includes(path)), call))
      .filter((section) => section.note.path !== like?.node.path || !own.has(placeOf(section)));

    const lacks = ({ passages }: Section): boolean => passages.some(({ key }) => !vectors.has(key));
    // Later pages add nothing, so that the order stays.
    const wanted = after === undefined ? [...examples, ...sections] : examples;
    let failure: BridgeError | undefined;
    if (examples.some(lacks) || sections.some(lacks)) {
      await index.cache.load();
      const share = (call.deadline - Date.now()) * INDEXING_SHARE;
      const until = Date.now() + (lasting ? Math.min(share, MAX_SERVER_WAIT_MS) : share);
      failure = await index.fill(wanted.flatMap(({ passages }) => passages), until, call);
    }
    const refusalOf = ({ passages }: Section): BridgeError | undefined =>
      passages.map(({ key }) => index.refused.get(key)).find(Boolean);
    const unready = examples.find(lacks);
    if (unready) {
      throw refusalOf(unready) ?? failure ??
        new BridgeError("timeout", `"${unready.note.path}" is not indexed yet`, {
          suggestion: "Search again to resume indexing.",
        });
    }
    const lacking = sections.filter(lacks);
    const query = asked ??
      centre(examples.flatMap(({ passages }) => passages.map(({ key }) => vectors.get(key)!)));
    const ranked = await rank(sections, query, vectors, call);
    if (failure && !ranked.length) throw failure;

    // Every page ranks the whole scope, so the first alone reports on it.
    if (after === undefined) {
      reportUnread(scope, request);
      const wordsOf = (error: BridgeError): string => publicError(error, secrets).message;
      const total = sections.length;
      reportUnindexed({ total, lacking, refusalOf, failure, lasting, wordsOf }, request);
      if (!start.path && lacking.every(refusalOf)) await tidy(index, call);
    }
    const last = ranked.findIndex(({ passage }) => after && placeOf(passage.section) === after);
    if (after && last < 0) throw invalidCursor("the vault has changed since");
    for (const { passage, score } of ranked.slice(last + 1)) {
      yield [{ value: hitOf(passage, score), position: placeOf(passage.section) }];
    }
  };

  return { search, close: () => current?.stop() };
}
