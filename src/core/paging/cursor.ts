// Encodes positions as cursors, and decodes them.

import { utf8 } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

const CHECKSUM_LENGTH = 9;

/** Encodes and decodes the cursors of one sequence. */
export interface Cursors {
  make(position: Json): string;
  /** Returns the cursor's position, or undefined without a cursor. Throws if it is invalid. */
  open(cursor: string | undefined): Json | undefined;
}

/**
 * Creates the cursor codec for `scope`, the arguments that define a sequence. A cursor is a
 * position plus a checksum of the position and the scope. It depends on no process state, and
 * grants no access: the guards run again when it is used.
 */
export function cursorsFor(...scope: unknown[]): Cursors {
  const checksum = (body: string): string =>
    fingerprint(JSON.stringify(scope) + body).slice(-CHECKSUM_LENGTH);
  return {
    make(position: Json): string {
      const body = JSON.stringify(position);
      return utf8(checksum(body) + body).toBase64({ alphabet: "base64url", omitPadding: true });
    },
    open(cursor: string | undefined): Json | undefined {
      if (!cursor) return undefined;
      try {
        const text = new TextDecoder().decode(
          Uint8Array.fromBase64(cursor, { alphabet: "base64url" }),
        );
        const body = text.slice(CHECKSUM_LENGTH);
        if (text.slice(0, CHECKSUM_LENGTH) === checksum(body)) return parseExact(body) ?? undefined;
      } catch { /* reported below */ }
      throw invalidCursor();
    },
  };
}
