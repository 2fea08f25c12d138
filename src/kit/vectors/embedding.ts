// Converts text to vectors through an embedding endpoint.

import { providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { MAX_TIMER_MS, sleep } from "../../runtime/waiting.ts";
import { createApi, QuotaError, unexpectedReply } from "./api.ts";
import type { Embedding } from "./embedding_option.ts";
import { isDense } from "./spaces.ts";

export interface Embedder {
  model: string;
  /** Embeds one text, retrying on rate limits until the call's deadline. */
  embed(text: string, call: Call): Promise<number[]>;
  /**
   * Embeds all texts in one request, and returns equally sized vectors in input order. Wrap it in
   * `retryWhileRateLimited` to wait out rate limits.
   */
  embedAll(texts: string[], call: Call): Promise<number[][]>;
}

interface Reply {
  data?: { index?: unknown; embedding?: unknown }[];
}

const LABEL = "the embedding endpoint";
const FIRST_WAIT_MS = 1000;
// Most rate limits reset every minute.
const MAX_BACKOFF_MS = 30_000;
// The minimum time that must remain after a wait for a retry to be worthwhile.
const MIN_REQUEST_MS = 1000;

/**
 * Retries `request` while the endpoint returns 429, honouring `Retry-After` or else backing off
 * exponentially. Rethrows as soon as the next wait would pass the deadline.
 */
export async function retryWhileRateLimited<T>(request: () => Promise<T>, call: Call): Promise<T> {
  for (let backoff = FIRST_WAIT_MS;; backoff = Math.min(2 * backoff, MAX_BACKOFF_MS)) {
    try {
      return await request();
    } catch (error) {
      const { reason, details } = Object(error);
      if (reason !== "rate_limited" || error instanceof QuotaError) throw error;
      const wait = details?.retry_after * 1000 || backoff;
      if (wait > Math.min(call.deadline - Date.now() - MIN_REQUEST_MS, MAX_TIMER_MS)) throw error;
      await sleep(wait, call.signal);
    }
  }
}

/** Creates a client for an OpenAI-style `/embeddings` endpoint. */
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

  async function post(input: string | string[], call: Call): Promise<number[][]> {
    const { data } = await api<Reply>({ body: { model, input, dimensions }, floats: true }, call);
    const items = Array.isArray(data) ? data : [];
    // The API does not guarantee the order of the results.
    const byIndex = new Map(items.map((item, i) => [item?.index ?? i, item?.embedding]));
    const vectors = [input].flat().map((_, i) => byIndex.get(i));
    const size = Object(vectors[0]).length;
    if (!vectors.every(isDense) || vectors.some(({ length }) => length !== size)) {
      throw unexpectedReply("an OpenAI-style embedding endpoint");
    }
    if (!dimensions || size === dimensions) return vectors;
    // Do not truncate the vectors here: that preserves their meaning only for some models.
    throw providerError(
      `The embedding endpoint returned ${size} dimensions instead of the requested ${dimensions}`,
      'Check that the endpoint and the model support "dimensions".',
    );
  }

  return {
    model,
    embed: async (text, call) => (await retryWhileRateLimited(() => post(text, call), call))[0]!,
    embedAll: post,
  };
}
