// Re-exports pdf.js, so that an install can bundle it separately from the other parsers.

export { getDocument, normalizeUnicode, OPS, VerbosityLevel } from "unpdf/pdfjs";
