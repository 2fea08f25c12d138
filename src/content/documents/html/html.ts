// Converts an HTML file to Markdown.

import { parse } from "parse5";
import type { Extract } from "../extract.ts";
import { pageText } from "./elements.ts";
import { render } from "./render.ts";
import { attribute, find, rawText } from "./tree.ts";

const FRAMES = "The content of frames is omitted.";
const SCRIPTED = "The page has no text until its scripts run, and Bridge does not run scripts.";
const LINKED_STYLES =
  "Linked style sheets are not read, so text that only they strike out or raise is not marked.";

export function htmlText(source: string): Extract {
  const page = parse(source, { scriptingEnabled: false });
  const omissions = new Set<string>();
  const content = render(page, omissions);
  const [title] = find(page, /^head$/).flatMap((head) => find(head, /^title$/));
  const { text, isEmpty } = pageText(title ? rawText(title) : "", content);
  if (find(page, /^i?frame$/).length) omissions.add(FRAMES);
  if (isEmpty && find(page, /^script$/).length) omissions.add(SCRIPTED);
  const hasLinkedStyles = find(page, /^link$/)
    .some((link) => /stylesheet/i.test(attribute(link, "rel") ?? ""));
  return {
    parts: [{ text }],
    omissions: [...omissions],
    notices: hasLinkedStyles ? [LINKED_STYLES] : [],
  };
}

/** Returns the encoding that a page declares near its start. */
export function declaredEncoding(head: Uint8Array): string | undefined {
  const start = String.fromCharCode(...head.subarray(0, 2048));
  return /<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)/i.exec(start)?.[1];
}
