// Validates the `embedding` option, which configures the model that converts text to vectors.

import type { OptionSchema } from "../../contract/definition.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { isObject } from "../../contract/json.ts";

export interface Embedding {
  /** The full URL of the `/embeddings` endpoint. */
  url: string;
  model: string;
  apiKey?: string;
  /** The vector size to request from the model. */
  dimensions?: number;
}

const EMBEDDING_KEYS = ["uri", "model", "api_key", "dimensions"];
export const HOST = /^([\w-][\w.-]*|\[[\da-f:.]+\])$/i;

/**
 * Parses the option, or returns an error message. Messages never quote values, which may be secret.
 */
function parseEmbedding(value: unknown): Embedding | string {
  if (!isObject(value)) return 'it must have the keys "uri" and "model"';
  for (const [key, text] of Object.entries(value)) {
    if (!EMBEDDING_KEYS.includes(key)) {
      // In "{api_key:hunter2}" the missing space makes the value part of the key.
      const shown = key.replace(/[:= ].*/s, "…");
      const hint = didYouMean(shown, EMBEDDING_KEYS) ?? `Known keys: ${EMBEDDING_KEYS.join(", ")}.`;
      return `unknown key "${shown}". ${hint}`;
    }
    if (key === "dimensions" || typeof (text ?? "") === "string") continue;
    return `"${key}" must be a string; put it in quotes`;
  }
  const { uri, model, api_key } = value as Record<string, string | null | undefined>;
  const url = URL.parse(uri ?? "");
  if (!url || !/^https?:$/.test(url.protocol) || !HOST.test(url.hostname)) {
    return 'it needs a "uri" such as http://localhost:11434/v1';
  }
  if (url.username || url.password) return '"uri" must not contain credentials; use "api_key"';
  if (!model) return 'it needs a "model"';
  // The value is a string if it came from an environment variable.
  const size = value.dimensions ?? undefined;
  if (size !== undefined && (typeof size === "object" || !/^[1-9]\d{0,5}$/.test(String(size)))) {
    return '"dimensions" must be a positive integer';
  }
  const base = url.pathname.replace(/\/$/, "") || "/v1";
  url.pathname = base.endsWith("/embeddings") ? base : `${base}/embeddings`;
  return {
    url: url.href,
    model,
    apiKey: api_key || undefined,
    ...(size && { dimensions: Number(size) }),
  };
}

export const embeddingOption: OptionSchema<Embedding | undefined> = {
  "~standard": {
    validate(given) {
      const value = given === undefined ? undefined : parseEmbedding(given);
      return typeof value === "string" ? { issues: [{ message: value }] } : { value };
    },
  },
};
