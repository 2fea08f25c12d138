// Converts an HTML file to Markdown.

import { parse } from "parse5";
import { find, pageText, rawText } from "./elements.ts";
import type { Extract } from "./extract.ts";

const FRAMES = "The content of frames is omitted.";
const SCRIPTED = "The page has no text until its scripts run, and Bridge does not run scripts.";

export function htmlText(source: string): Extract {
  const page = parse(source, { scriptingEnabled: false });
  const [title] = find(page, /^head$/).flatMap((head) => find(head, /^title$/));
  const { text, isEmpty } = pageText(title ? rawText(title) : "", page);
  return {
    parts: [{ text }],
    omissions: [
      ...find(page, /^i?frame$/).length ? [FRAMES] : [],
      ...isEmpty && find(page, /^script$/).length ? [SCRIPTED] : [],
    ],
  };
}

/** Returns the encoding that a page declares near its start. */
export function declaredEncoding(head: Uint8Array): string | undefined {
  const start = String.fromCharCode(...head.subarray(0, 2048));
  return /<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)/i.exec(start)?.[1];
}
