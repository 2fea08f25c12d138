// Applies text replacements to the original bytes, so that no other byte changes. Re-encoding the
// whole text could change others, because some encodings have two sequences for one character.

import { byteLength } from "../contract/json.ts";
import { decodeWindow } from "./decode.ts";
import { encodeText } from "./encode.ts";
import type { Replacement } from "./replace.ts";

/** Returns the encoded length of `text`. `bytes` must start with it. */
function encodedLength(text: string, bytes: Uint8Array, encoding: string): number {
  if (encoding === "utf-8") return byteLength(text);
  if (encoding.startsWith("utf-16")) return text.length * 2;
  let length = 0;
  // No character has fewer bytes than UTF-16 units, so a window of `left` bytes never overshoots.
  for (let left = text.length, extra = 0; left > 0 && extra < 4;) {
    const decoded = decodeWindow(bytes.subarray(length, length + left + extra), encoding, false);
    extra = decoded ? 0 : extra + 1;
    length += decoded?.length ?? 0;
    left -= decoded?.text.length ?? 0;
  }
  return length;
}

/** Yields the new content in chunks. `bytes` must be valid and decode to `text`. */
export function* splice(
  bytes: Uint8Array,
  text: string,
  encoding: string,
  replacements: Iterable<Replacement>,
): Generator<Uint8Array> {
  const oneByteEach = bytes.length === text.length;
  let [done, offset] = [0, 0];
  let encoded: [text: string, bytes: Uint8Array] | undefined;
  /** Advances to an index in the text, and returns the corresponding byte offset. */
  const advanceTo = (index: number): number => {
    offset = oneByteEach
      ? index
      : offset + encodedLength(text.slice(done, index), bytes.subarray(offset), encoding);
    done = index;
    return offset;
  };
  for (const replacement of replacements) {
    yield bytes.subarray(offset, advanceTo(replacement.from));
    advanceTo(replacement.to);
    if (encoded?.[0] !== replacement.text) {
      encoded = [replacement.text, encodeText(replacement.text, encoding)];
    }
    yield encoded[1];
  }
  yield bytes.subarray(offset);
}
