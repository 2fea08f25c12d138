// Parses the Link header (RFC 8288).

const LINK = /<([^<>]*)>((?:"(?:[^"\\]|\\.)*"|[^<])*)/g;
const PARAMETER = /;\s*([^\s;,=]+)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;,]*)))?/g;

/** Returns the first target of each relation type, such as `next`. It may be a relative URL. */
export function parseLinks(header: string | null): Map<string, string> {
  const links = new Map<string, string>();
  for (const [, target, rest] of (header ?? "").matchAll(LINK)) {
    const parameters = [...rest!.matchAll(PARAMETER)];
    const valueOf = (wanted: string): string => {
      const found = parameters.find(([, name]) => name!.toLowerCase() === wanted);
      return found?.[2] ?? found?.[3] ?? "";
    };
    // A link with an anchor is about another resource.
    if (valueOf("anchor")) continue;
    for (const relation of valueOf("rel").toLowerCase().match(/\S+/g) ?? []) {
      if (!links.has(relation)) links.set(relation, target!);
    }
  }
  return links;
}
