// Seals a position into a cursor, and opens it again.

import { utf8 } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { invalidCursor } from "../../contract/errors.ts";
import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

const SEAL = 9;

/** Makes and opens the cursors of one sequence. */
export interface Cursors {
  make(position: Json): string;
  /** Undefined for the start. */
  open(cursor: string | undefined): Json | undefined;
}

/**
 * A cursor is a position and a checksum over it and `scope`, the arguments that define the
 * sequence. It holds no state of the process and grants nothing: guards apply again when it returns.
 */
export function cursorsFor(...scope: unknown[]): Cursors {
  const seal = (body: string): string => fingerprint(JSON.stringify(scope) + body).slice(-SEAL);
  return {
    make(position: Json): string {
      const body = JSON.stringify(position);
      return utf8(seal(body) + body).toBase64({ alphabet: "base64url", omitPadding: true });
    },
    open(cursor: string | undefined): Json | undefined {
      if (!cursor) return undefined;
      try {
        const text = new TextDecoder().decode(
          Uint8Array.fromBase64(cursor, { alphabet: "base64url" }),
        );
        const body = text.slice(SEAL);
        if (text.slice(0, SEAL) === seal(body)) return parseExact(body) ?? undefined;
      } catch { /* reported below */ }
      throw invalidCursor();
    },
  };
}
