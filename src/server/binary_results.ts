// Sizes binary results for a model: images are returned whole, and documents only as a short
// prefix.

import type { ReadResult } from "../contract/values.ts";
import { binaryResult } from "../core/answer_json.ts";
import type { Resize } from "./tools.ts";

// In base64, this is just under the 1 MB result limit of the strictest common client.
const MAX_IMAGE_BYTES = 720_000;

const DOCUMENT_PREFIX_BYTES = 1000;

export function isWholeRead(args: Record<string, unknown>): boolean {
  return ["cursor", "encoding", "lines", "tail"].every((key) => args[key] === undefined);
}

function isImage({ metadata }: ReadResult): boolean {
  return /^image\/(png|jpeg|gif|webp)$/.test(metadata.content_type);
}

export function asImage(answer: object): ReadResult | undefined {
  const result = binaryResult(answer);
  return result && isImage(result) ? result : undefined;
}

/**
 * Adjusts `max_bytes` for a truncated binary read. An image costs far fewer tokens than its size
 * suggests, so it may exceed the default budget. A document's bytes are useless to a model, which
 * only needs the notice that says which view to use.
 */
export const resizeBytes: Resize = (answer, args) => {
  const result = isWholeRead(args) && !args.max_bytes ? binaryResult(answer) : undefined;
  if (!result?.metadata.truncated) return undefined;
  const { views, size = Infinity } = result.metadata;
  if (views) return { max_bytes: DOCUMENT_PREFIX_BYTES };
  return isImage(result) && size <= MAX_IMAGE_BYTES
    ? { max_bytes: MAX_IMAGE_BYTES * 2 }
    : undefined;
};
