// Compares file names regardless of Unicode normalization and look-alike spaces.

/** Normalizes a name to NFC, with a plain space for any Unicode space, such as macOS's U+202F. */
export function looseName(name: string): string {
  return /^[ -~]*$/.test(name) ? name : name.normalize().replace(/\p{Zs}/gu, " ");
}

/**
 * Returns a key shared by all names that some file system treats as equal. HFS+ ignores these
 * invisible characters, and APFS applies full case folding, so ".ßh" is ".ssh". No file system
 * equates "ı" with "i".
 */
export function foldedName(name: string): string {
  return name.replace(/[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g, "").normalize("NFD")
    .replace(/[^ı]+/g, (part) => part.toLowerCase().toUpperCase()).normalize();
}

/** Checks whether a name could exist under another spelling: it has spaces or is not ASCII. */
export function hasNameVariants(name: string): boolean {
  return !/^[!-~]*$/.test(name);
}

/** Finds `typed` in `names`: exactly, else by Unicode normalization, else the only look-alike. */
export function findNameVariant(typed: string, names: string[]): string | undefined {
  if (names.includes(typed)) return typed;
  const loose = looseName(typed);
  const alike = names.filter((name) => looseName(name) === loose);
  return alike.find((name) => name.normalize() === typed.normalize()) ??
    (alike.length === 1 ? alike[0] : undefined);
}
