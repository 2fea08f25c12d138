// Escapes control characters, so that untrusted text cannot control the terminal.

/** Returns the `\uXXXX` escape for a character. */
export function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Replaces control characters with visible escapes, except for those in `keep`. */
export function escapeControls(text: string, keep = ""): string {
  return text.replace(
    UNSAFE,
    (char) => keep.includes(char) ? char : ESCAPES[char] ?? unicodeEscape(char),
  );
}

const INVISIBLE = /(?! )[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;

/**
 * Escapes every invisible character, and collapses runs of spaces, so that the text cannot imitate
 * the gaps between columns.
 */
export function visibleText(text: string): string {
  return escapeControls(text).replace(/ +/g, " ")
    .replace(INVISIBLE, (char) => char.split("").map(unicodeEscape).join(""));
}
