// Sizes the answers that are bytes for a model: an image comes whole, and a document hardly at all.

import type { ReadResult } from "../contract/values.ts";
import { binaryResult } from "../core/answer_json.ts";
import type { Resize } from "./tools.ts";

// As base64 this is just under the 1 MB that the strictest common client takes in a result.
const MAX_IMAGE_BYTES = 720_000;

const DOCUMENT_START = 1000;

export function asksWhole(args: Record<string, unknown>): boolean {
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
 * An image costs a model far fewer tokens than its bytes, so the default budget does not cut it. A
 * document's bytes tell it nothing, and it only needs to see the notice that names the view.
 */
export const resizeBytes: Resize = (answer, args) => {
  const result = asksWhole(args) && !args.max_bytes ? binaryResult(answer) : undefined;
  if (!result?.metadata.truncated) return undefined;
  const { views, size = Infinity } = result.metadata;
  if (views) return { max_bytes: DOCUMENT_START };
  return isImage(result) && size <= MAX_IMAGE_BYTES
    ? { max_bytes: MAX_IMAGE_BYTES * 2 }
    : undefined;
};
