// Content hashes: a fast one to detect changes, and a cryptographic one.

import { utf8 } from "./bytes.ts";

/** Returns a fast 64-bit hash for detecting changes. It is not secure against forgery. */
export function fingerprint(content: Uint8Array | string): string {
  const bytes = typeof content === "string" ? utf8(content) : content;
  let a = 0x811c9dc5;
  let b = 0x9e3779b9 ^ bytes.length;
  for (let i = 0; i < bytes.length; i += 4) {
    // Bytes past the end are undefined, which bitwise operators treat as 0.
    const word = bytes[i]! | bytes[i + 1]! << 8 | bytes[i + 2]! << 16 | bytes[i + 3]! << 24;
    a = Math.imul(a ^ word, 0xcc9e2d51);
    a ^= a >>> 15;
    b = Math.imul((b << 13 | b >>> 19) + word + a, 0x85ebca6b);
    b ^= b >>> 16;
  }
  return [a, b].map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
}

export async function sha256(text: string): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", utf8(text))).toHex();
}
