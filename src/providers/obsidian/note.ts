// Parses a note's tags, headings and links.

import { straighten } from "../../content/match.ts";
import { percentDecode } from "../../contract/address.ts";
import { isObject } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { parseFrontmatter } from "./frontmatter.ts";
import { withoutMarkup } from "./markup.ts";
import { proseBlocks, withoutCode } from "../../content/markdown_blocks.ts";

const WIKILINK = /(?<!\\)\[\[([^[\]\n]+)\]\]/g;
// The length limits keep matching linear on long runs of incomplete links.
const MARKDOWN_LINK =
  /(?<!\\)\]\( {0,8}(?:<([^<>\n]{1,1024})>|((?:[^\s()]|\([^\s()]{0,256}\)){1,1024}))(?: {1,8}(?:"[^"\n]{0,512}"|'[^'\n]{0,512}'))? {0,8}\)/g;
// DEFINITION matches "[ref]: target", but not a footnote. REFERENCE matches "[text][ref]",
// "[ref][]" and "[ref]".
const DEFINITION =
  /^\[(?!\^)([^[\]\n]{1,999})\]:\s{0,8}(?:<([^<>\n]{1,1024})>|([^\s[]\S{0,1023}))(?: {1,8}["'(].{0,512}["')])?$/gm;
const REFERENCE = /(?<!\\)\[([^[\]]{0,999})\](?:\[([^[\]]{0,999})\])?/g;
const TAG_NAME = String.raw`(?:[\p{L}\p{N}\p{M}\p{Extended_Pictographic}_/-]|\u200d){1,256}`;
const INLINE_TAG = new RegExp(String.raw`#(?<=(?:^|\s)[*~=]{0,3}#)(${TAG_NAME})`, "gu");
const WHOLE_TAG = new RegExp(`^${TAG_NAME}$`, "u");
// Precomposed Latin letters and common punctuation are already normalized.
const BEYOND_LATIN = /[\u0300-\u200f\u2028-\uffff]/;
const URL_SCHEME = /^([a-z][a-z\d+.-]*:|\/\/)/i;

export type Heading = { level: number; text: string; line: number };

/** The parsed structure of a note. */
export interface Structure {
  frontmatter: JsonObject;
  /** Without `#`, and deduplicated case-insensitively. */
  tags: string[];
  headings: Heading[];
  /** Targets as written, without heading, block or alias. */
  links: string[];
  notice?: string;
  /** The frontmatter's source, if it could not be parsed. */
  unparsed?: string;
}

/** Lowercases and normalizes a file name for comparison. */
export function foldName(text: string): string {
  const lower = text.toLowerCase();
  // Replace the final sigma, which would make the result depend on where a word is cut.
  return BEYOND_LATIN.test(lower) ? lower.normalize().replaceAll("ς", "σ") : lower;
}

/** Lowercases and normalizes a tag or word for comparison, including its spaces. */
export function fold(text: string): string {
  return foldName(text).replace(/[\u00a0\u2000-\u200a\u202f]/g, " ");
}

/** Like `fold`, and also replaces typographic quotes and dashes. */
export function foldForSearch(text: string): string {
  return straighten(fold(text));
}

export function isNote(path: string): boolean {
  return /\.md$/i.test(path);
}

/** Returns the file that a Markdown link points to, or "" for a URL. */
function fileOf(destination: string): string {
  const target = destination.split("#", 1)[0]!;
  return URL_SCHEME.test(target) ? "" : percentDecode(target) ?? target;
}

/** Returns the targets of reference-style links. Unused definitions do not count. */
function referencedFiles(blocks: string[]): string[] {
  const labelOf = (text: string): string => fold(text).trim().replace(/\s+/g, " ");
  const defined = new Map<string, string>();
  const rest = blocks.map((block) =>
    block.replace(DEFINITION, (_, label: string, angled?: string, bare?: string) => {
      if (!defined.has(labelOf(label))) defined.set(labelOf(label), fileOf(angled ?? bare!).trim());
      return "";
    })
  );
  return rest.flatMap((block) => [...block.matchAll(REFERENCE)])
    .flatMap(([, text, label]) => defined.get(labelOf(label || text!)) || []);
}

/** Adds a text's link targets to `links`, and returns the text without the links. */
function takeLinks(text: string, links: Set<string>): string {
  const take = (target: string): string => {
    if (target.trim()) links.add(target.trim());
    return "[]";
  };
  if (!text.includes("]")) return text;
  return text
    // In a table, the "|" before an alias is escaped.
    .replace(WIKILINK, (_, inner: string) => take(inner.split(/\\?\||#/, 1)[0]!))
    .replace(MARKDOWN_LINK, (_, angled?: string, bare?: string) => take(fileOf(angled ?? bare!)));
}

function textsIn(value: Json | undefined): string[] {
  if (typeof value === "string") return [value];
  if (!Array.isArray(value)) return isObject(value) ? Object.values(value).flatMap(textsIn) : [];
  // YAML parses an unquoted [[A]] as a nested list.
  const [inner] = value;
  const isLink = value.length === 1 && Array.isArray(inner) && inner.length === 1 &&
    typeof inner[0] === "string";
  return isLink ? [`[[${inner[0]}]]`] : value.flatMap(textsIn);
}

function propertyTags(properties: JsonObject): string[] {
  return Object.entries(properties)
    .flatMap(([key, value]) => /^tags?$/i.test(key) ? [value].flat() : [])
    .flatMap((value) => typeof value === "string" ? value.split(/[\s,]+/) : [])
    .map((tag) => tag.replace(/^#/, ""))
    .filter((tag) => WHOLE_TAG.test(tag));
}

export function parseNote(text: string): Structure {
  const { source, lines, properties, notice } = parseFrontmatter(text);
  const links = new Set<string>();
  const tags = new Map<string, string>();
  const headings: Heading[] = [];
  const addTag = (tag: string): void => {
    if (/\D/.test(tag) && !tags.has(fold(tag))) tags.set(fold(tag), tag);
  };
  propertyTags(properties).forEach(addTag);
  for (const value of notice ? [source] : textsIn(properties)) takeLinks(value, links);
  const blocks: string[] = [];
  for (const { level, text: content, line } of proseBlocks(text.split("\n"), lines)) {
    if (level) headings.push({ level, text: content, line });
    blocks.push(takeLinks(withoutCode(content), links));
  }
  if (blocks.some((block) => block.includes("#"))) {
    for (const [, tag] of withoutMarkup(blocks).matchAll(INLINE_TAG)) addTag(tag!);
  }
  if (text.includes("]:")) { for (const file of referencedFiles(blocks)) links.add(file); }
  return {
    frontmatter: properties,
    tags: [...tags.values()],
    headings,
    links: [...links],
    notice,
    unparsed: notice && source,
  };
}
