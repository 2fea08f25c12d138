// Knows the names that Windows takes for something else, and its separator in patterns.

const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)/i;
const SHORT = /^(?=[^.]{1,8}(\.[^.]{1,3})?$)[^.]*~\d+(\.|$)/;

/**
 * Why Windows would not take a name as it stands, if it would not. `isListed` tells whether its
 * folder lists it: a file may really be called "a~1.txt", or since Windows 11 "aux.c".
 */
export function nameFault(name: string, isListed: () => boolean): string | undefined {
  if (/[. ]$/.test(name)) return "Windows removes trailing dots and spaces from names";
  if (/[<>:"|?*]|[^ -\uffff]/.test(name)) {
    return 'Windows does not allow < > : " | ? * or control characters in names';
  }
  if (DEVICE.test(name) && !(name.includes(".") && isListed())) {
    return "Windows reserves this name for a device";
  }
  if (SHORT.test(name) && !isListed()) return "Windows reserves 8.3 short names as aliases";
}

// Before a bracket whose partner is escaped too or is missing; at a name's start; before a space.
const ESCAPE = /\\\[(?![^\\]*\])|\\\{(?![^\\]*\})|\\\((?![^\\]*\))|(?<=^|\/)\\[[{!#]|\\[ \]})]/;
const BACKSLASH = new RegExp(`${ESCAPE.source}|\\\\`, "g");

/** A pattern with "/" for each backslash, except those that must be escapes, as in `a\[1\]`. */
export function withSlashes(pattern: string): string {
  return pattern.replace(BACKSLASH, (token) => token === "\\" ? "/" : token);
}
