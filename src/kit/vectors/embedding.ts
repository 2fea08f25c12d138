// Turns texts into vectors, by asking a model.

import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { MAX_TIMER_MS, sleep } from "../../runtime/waiting.ts";
import { createApi, QuotaError, strangeReply } from "./api.ts";
import type { Embedding } from "./embedding_option.ts";
import { isDense } from "./spaces.ts";

export interface Embedder {
  model: string;
  /** Waits out a rate limit, within the call's deadline. */
  embed(text: string, call: Call): Promise<number[]>;
  /**
   * In one request. The vectors are in the texts' order, and of one size. To wait out a rate limit,
   * call it through `retryWhileRateLimited`.
   */
  embedAll(texts: string[], call: Call): Promise<number[][]>;
}

interface Reply {
  data?: { index?: unknown; embedding?: unknown }[];
}

const LABEL = "the embedding endpoint";
const FIRST_WAIT_MS = 1000;
// Most limits are counted by the minute.
const MAX_BACKOFF_MS = 30_000;
// A request needs this much time after a wait to be worth sending.
const REQUEST_MS = 1000;

/**
 * Repeats `request` while the endpoint answers 429, after its `Retry-After` or a growing pause.
 * Throws that error as soon as the next wait would pass the deadline.
 */
export async function retryWhileRateLimited<T>(request: () => Promise<T>, call: Call): Promise<T> {
  for (let backoff = FIRST_WAIT_MS;; backoff = Math.min(2 * backoff, MAX_BACKOFF_MS)) {
    try {
      return await request();
    } catch (error) {
      const { reason, details } = Object(error);
      if (reason !== "rate_limited" || error instanceof QuotaError) throw error;
      const wait = details?.retry_after * 1000 || backoff;
      if (wait > Math.min(call.deadline - Date.now() - REQUEST_MS, MAX_TIMER_MS)) throw error;
      await sleep(wait, call.signal);
    }
  }
}

/** A client for an OpenAI-style `/embeddings` endpoint. */
export function createEmbedder({ url, model, apiKey, dimensions }: Embedding): Embedder {
  const api = createApi({
    label: LABEL,
    url,
    credentials: apiKey ? { authorization: `Bearer ${apiKey}` } : undefined,
    hints: {
      auth_failed: 'Check "api_key" under "embedding".',
      unreachable: 'Check "uri" under "embedding", and that its server is running.',
    },
  });

  async function ask(input: string | string[], call: Call): Promise<number[][]> {
    const { data } = await api<Reply>({ body: { model, input, dimensions }, floats: true }, call);
    const items = Array.isArray(data) ? data : [];
    // The API does not promise their order.
    const byIndex = new Map(items.map((item, i) => [item?.index ?? i, item?.embedding]));
    const vectors = [input].flat().map((_, i) => byIndex.get(i));
    const size = Object(vectors[0]).length;
    if (!vectors.every(isDense) || vectors.some(({ length }) => length !== size)) {
      throw strangeReply("an OpenAI-style embedding endpoint");
    }
    if (!dimensions || size === dimensions) return vectors;
    // Not cut here: only some models' vectors keep their meaning when they are.
    throw new BridgeError(
      "provider_error",
      `The embedding endpoint returned ${size} dimensions instead of the requested ${dimensions}`,
      { suggestion: 'Check that the endpoint and the model support "dimensions".' },
    );
  }

  return {
    model,
    embed: async (text, call) => (await retryWhileRateLimited(() => ask(text, call), call))[0]!,
    embedAll: ask,
  };
}
