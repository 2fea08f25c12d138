// Handles Windows' reserved file names and its backslash separator in patterns.

const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)/i;
const SHORT = /^(?=[^.]{1,8}(\.[^.]{1,3})?$)[^.]*~\d+(\.|$)/;

/**
 * Returns why Windows would reject or reinterpret a name, or undefined if it is valid. `isListed`
 * checks whether the folder lists the name: a file can really be called "a~1.txt", or "aux.c" since
 * Windows 11.
 */
export function nameProblem(name: string, isListed: () => boolean): string | undefined {
  if (/[. ]$/.test(name)) return "Windows removes trailing dots and spaces from names";
  if (/[<>:"|?*]|[^ -\uffff]/.test(name)) {
    return 'Windows does not allow < > : " | ? * or control characters in names';
  }
  if (DEVICE.test(name) && !(name.includes(".") && isListed())) {
    return "Windows reserves this name for a device";
  }
  if (SHORT.test(name) && !isListed()) return "Windows reserves 8.3 short names as aliases";
}

// A backslash is an escape before a space or closing bracket, before an opening bracket whose
// partner is escaped or missing, and before [ { ! or # at the start of a name.
const ESCAPE = /\\\[(?![^\\]*\])|\\\{(?![^\\]*\})|\\\((?![^\\]*\))|(?<=^|\/)\\[[{!#]|\\[ \]})]/;
const BACKSLASH = new RegExp(`${ESCAPE.source}|\\\\`, "g");

/** Replaces a pattern's backslashes with "/", except those that are escapes, as in `a\[1\]`. */
export function withSlashes(pattern: string): string {
  return pattern.replace(BACKSLASH, (token) => token === "\\" ? "/" : token);
}
