// Changes to the minified pdf.js that an install makes for speed alone. Together they take a third
// off a long PDF. Each does nothing to a version that is written otherwise.

/**
 * A copy of the text state has all of its fields, and also has the original as its prototype. Each
 * copy then has a shape of its own, which keeps V8 from optimising the work for each glyph.
 */
function withPlainCopies(code: string): string {
  return code.replace(
    "Object.assign(Object.create(this),this)",
    "Object.assign(Object.create(Object.getPrototypeOf(this)),this)",
  );
}

/** Matrices are multiplied four times for each glyph, and each read of an entry checks its type. */
function withEntriesReadOnce(code: string): string {
  const entry = /\b(\w)\[(\d)\]/g;
  const named = (text: string): string => text.replace(entry, "$1$2");
  return code.replace(
    /(static transform\(\w,\w\)\{)(return\[[\w[\]*+,]+\]\})/g,
    (_, head: string, body: string) => {
      const reads = [...new Set(body.match(entry))].map((read) => `${named(read)}=${read}`);
      return `${head}const ${reads.join()};${named(body)}`;
    },
  );
}

/** A font keeps the glyphs of every string that it has drawn, though a long one seldom comes again. */
function withShortStringsKept(code: string): string {
  return code.replace(
    /(charsToGlyphs\((\w)\)\{let \w=this\.(#\w+)\.get\(\2\);.{0,500}?return )(this\.\3\.set\(\2,\w\),)/,
    "$1$2.length<32&&$4",
  );
}

export const TUNINGS: ((code: string) => string)[] = [
  withPlainCopies,
  withEntriesReadOnce,
  withShortStringsKept,
];
