// Keeps text from steering the terminal that shows it.

/** A character spelt as JSON would escape it, so that a terminal shows it instead of obeying it. */
export function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Shows control characters instead of letting the terminal obey them. */
export function escapeControls(text: string, keep = ""): string {
  return text.replace(
    UNSAFE,
    (char) => keep.includes(char) ? char : ESCAPES[char] ?? unicodeEscape(char),
  );
}
