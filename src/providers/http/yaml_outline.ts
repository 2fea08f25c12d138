// Cuts an OpenAPI document in YAML down to the lines that decide the allowed paths. Every command
// needs those, and parsing megabytes of YAML takes seconds.

const KEPT_SECTIONS = ["openapi", "swagger", "basePath", "servers"];
const KEY = /^ *(["']?)([\w-]+)\1:(?: |$)/;
const NO_VALUE = /:\s*(\s#.*)?$/;
const LIST_ITEM = /^ *-(?: |$)/;
/** Writers put a long key on its own line after "? ", and its value after ": ". */
const EXPLICIT_KEY = /^( +)\? (.*)\r?\n\1: /gm;

/**
 * Returns YAML with the same servers and GET operations, but without the operations' content.
 * Undefined if that needs more than indentation to tell, as with flow style or a path's `$ref`.
 */
export function yamlOutline(text: string): string | undefined {
  const kept: string[] = [];
  let section: string | undefined;
  let [pathIndent, methodIndent] = [0, 0];
  for (const line of text.replace(EXPLICIT_KEY, "$1$2:\n$1  ").split(/\r?\n/)) {
    const indent = line.search(/\S/);
    if (indent < 0 || line[indent] === "#" || (line === "---" && !section)) continue;
    if (!indent && !LIST_ITEM.test(line)) section = KEY.exec(line)?.[2];
    if (!section) return undefined;
    if (KEPT_SECTIONS.includes(section)) kept.push(line);
    if (section !== "paths") continue;
    if (!indent || indent <= (pathIndent ||= indent)) {
      if (!NO_VALUE.test(line)) return undefined;
      kept.push(line);
      methodIndent = 0;
    } else if (indent <= (methodIndent ||= indent) && !LIST_ITEM.test(line)) {
      const key = KEY.exec(line)?.[2];
      if (!key || indent < methodIndent) return undefined;
      if (key === "get") kept.push(`${" ".repeat(indent)}get: {}`);
    }
  }
  return kept.join("\n");
}
