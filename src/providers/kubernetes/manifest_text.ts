// Masks a manifest embedded in text, such as a ConfigMap value, and preserves the rest.

import { type Document, isAlias, isMap, isScalar, isSeq, parseAllDocuments } from "yaml";
import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";
import { MASK } from "../../kit/logs/credentials.ts";

// Custom resources also use extraEnv, envVars or environment.
export const ENV_KEY: RegExp = /((^|[_-])e|E)nv(s|ironment)?(_?[vV]ar(iable)?s)?$/;
const MAY_CONTAIN_SECRETS =
  /^[ \t-]*(kind: *["']?\w*Secret\b|stringData:|(\w*E|e)nv(s|ironment|Vars)?:[ \t]*([[{#&*]|\r?$))|"(env|stringData)" *: *[[{]/m;
const SECRET_KIND = /\bkind"?: *["']?\w*Secret\b/;
const BLOCK_START = /^([ \t-]*)([\w-]+):[ \t]*(?:&\S+[ \t]*)?(?:#.*)?$/;
const FLOW_START = /(?<![\w-])([\w-]+)"?: *(?=\[|\{(?!\{))/g;
const TEMPLATE = /^\{\{[^"]*\}\}$/;

type Hide = (document: Json) => Json;

/** Replaces the scalars that `hide` changes in place, preserving comments and layout. */
function maskYaml(text: string, hide: Hide): string {
  const edits = new Map<number, [end: number, replacement: string]>();
  function compare(document: Document, given: unknown, clean: Json | undefined): void {
    const node = isAlias(given) ? given.resolve(document) : given;
    if (isScalar(node) && node.value !== clean) {
      const [start, end] = node.range!;
      const length = text.slice(start, end).trimEnd().length;
      if (length) edits.set(start, [start + length, JSON.stringify(clean ?? MASK)]);
    } else if (isSeq(node)) {
      node.items.forEach((item, i) => compare(document, item, Object(clean)[i]));
    } else if (isMap(node)) {
      for (const { key, value } of node.items) compare(document, value, Object(clean)[String(key)]);
    }
  }
  // The failsafe schema reads all scalars as strings. Warnings are off: they would print the text.
  for (const document of parseAllDocuments(text, { schema: "failsafe", logLevel: "error" })) {
    if (document.errors.length) throw document.errors[0];
    compare(document, document.contents, hide(document.toJS()));
  }
  let [masked, at] = ["", 0];
  for (const [start, [end, replacement]] of [...edits].sort(([a], [b]) => a - b)) {
    masked += text.slice(at, start) + replacement;
    at = end;
  }
  // The parser does not see a variable that is commented out.
  return (masked + text.slice(at)).replace(/^([ \t]*#[ \t#-]*value: +)\S[^\r\n]*/gm, `$1${MASK}`);
}

/** Returns the end of the bracketed value at `start`, or the end of the text if it is unclosed. */
function flowEnd(text: string, start: number): number {
  let depth = 0;
  for (const { 0: token, index } of text.slice(start).matchAll(/"(?:[^"\\\n]|\\.)*"|[[\]{}]/g)) {
    if ("[{".includes(token)) depth++;
    else if ("]}".includes(token) && !--depth) return start + index + 1;
  }
  return text.length;
}

/** Masks the values indented under a key, in a script or template that is not valid YAML. */
function maskLines(text: string, isSecretKey: (key: string) => boolean): string {
  let block: { indent: number; isList?: boolean } | undefined;
  // Lines indented further than this belong to a reference, or continue a masked value.
  let nested: { indent: number; isReference: boolean } | undefined;
  return text.replace(/^.*\S.*$/gm, (line) => {
    const [, lead = "", content = ""] = /^([ \t]*(?:#[ \t]*)?(?:- +)?)(.*)$/.exec(line)!;
    const indent = line.search(/\S/);
    const isComment = lead.includes("#");
    // Comments and template directives never end a block, whatever their indentation.
    if (/^\s*\{[{%]/.test(line) || (isComment && indent < (block?.indent ?? 0))) return line;
    if (block && indent < block.indent + (/[#-]/.test(lead) ? 0 : 1)) block = undefined;
    if (!block) {
      const [, prefix = "", key] = BLOCK_START.exec(line) ?? [];
      if (key && isSecretKey(key)) [block, nested] = [{ indent: prefix.length }, undefined];
      return line;
    }
    if (nested && indent > nested.indent) {
      return nested.isReference ? line : line.slice(0, indent) + MASK;
    }
    if (!isComment) block.isList ??= lead.includes("-");
    const [, head = "", key = "", value = ""] = /^(["']?([\w.-]+)["']?(?:=|: +|:$))(.*)$/
      .exec(content) ?? [];
    const isReference = /(From|Ref)$/.test(key);
    nested = { indent: lead.length, isReference };
    if (!head) {
      return isComment || /- +$/.test(lead) && /^\w+$/.test(content) ? line : lead + MASK;
    }
    const stays = !value || isReference || (block.isList && key === "name");
    return stays || TEMPLATE.test(value) ? line : lead + head + MASK;
  });
}

function maskUnparsed(text: string): string {
  const isSecret = SECRET_KIND.test(text);
  const isSecretKey = (key: string): boolean =>
    ENV_KEY.test(key) || key === "stringData" || (isSecret && key === "data");
  let [masked, at] = ["", 0];
  for (const { 0: head, 1: key, index } of text.matchAll(FLOW_START)) {
    if (index < at || !isSecretKey(key!)) continue;
    masked += text.slice(at, index + head.length) + MASK;
    at = flowEnd(text, index + head.length);
  }
  return maskLines(masked + text.slice(at), isSecretKey);
}

/** Applies `hide` to a manifest in text. JSON is reserialized, but only if something is masked. */
export function maskManifestText(text: string, hide: Hide): string {
  if (/^\s*[[{]/.test(text) && /env|secret|stringData|last-applied/i.test(text)) {
    try {
      const document = parseExact(text);
      const clean = JSON.stringify(hide(document));
      return clean === JSON.stringify(document) ? text : clean;
    } catch { /* It may still be YAML or a script. */ }
  }
  if (!MAY_CONTAIN_SECRETS.test(text)) return text;
  try {
    // A script can be valid YAML by chance, as one long string.
    let isManifest = false;
    const masked = maskYaml(text, (document) => {
      if (typeof document === "string") return document;
      isManifest = true;
      return hide(document);
    });
    if (isManifest) return masked;
  } catch { /* It is a script or a template. */ }
  return maskUnparsed(text);
}
