// Writes import maps that hide the code which a process will not use. At every start Deno reads each
// module that may be imported, lazy ones too, and all drivers together cost a small call a fifth more.

import { join } from "node:path";

/** The module that stands in for a hidden one. */
export const NOTHING = "nothing.js";

function chunksIn(code: string, prefix: string): string[] {
  return Array.from(Deno.readDirSync(code), ({ name }) => name).sort()
    .filter((name) => name.startsWith(prefix));
}

/** The chunks of a bundle that hold a driver, each with its type, known by its `open<Type>`. */
function driversIn(code: string): { chunk: string; type?: string }[] {
  return chunksIn(code, "driver-").map((chunk) => ({
    chunk,
    type: /\bas open(\w+)\b/.exec(Deno.readTextFileSync(join(code, chunk)))?.[1]?.toLowerCase(),
  }));
}

function mapHiding(chunks: string[], prefix: string): string {
  const imports = chunks.map((chunk) => [prefix + chunk, prefix + NOTHING]);
  return `${JSON.stringify({ imports: Object.fromEntries(imports) }, null, 2)}\n`;
}

/** For a pinned command with providers of these types. `prefix` leads from the map to the code. */
export function pinnedMap(code: string, prefix: string, types: string[]): string {
  const unused = driversIn(code).filter(({ type }) => type && !types.includes(type));
  return mapHiding(unused.map(({ chunk }) => chunk), prefix);
}

/** For a server's front, whose compartments run the drivers. */
export function frontMap(code: string): string {
  return mapHiding(driversIn(code).filter(({ type }) => type).map(({ chunk }) => chunk), "./");
}

/** By type, the map for a child that runs one provider and is no server's front. */
export function childMaps(code: string): Map<string, string> {
  const drivers = driversIn(code);
  const front = chunksIn(code, "serve-");
  return new Map(
    drivers.flatMap(({ type }) => type ?? []).map((own) => {
      const others = drivers.filter(({ type }) => type && type !== own);
      return [own, mapHiding([...others.map(({ chunk }) => chunk), ...front], "./")];
    }),
  );
}
