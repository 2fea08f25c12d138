// Writes import maps that hide the code which a process will not use. Deno reads every module that
// could be imported at each start, including lazy ones, so unused drivers would slow down each call.

import { join } from "node:path";

/** The module that stands in for a hidden one. */
export const EMPTY_MODULE = "nothing.js";

export const MANIFEST = "manifest.json";

/** Lists the chunks in a folder of code that an import map may hide. */
export interface Manifest {
  /** By provider type. */
  drivers: Record<string, string[]>;
  /** The front process of `serve`. */
  server: string[];
}

/** @param chunks each lazily loaded chunk's name, and the source files in it. */
export function manifestOf(chunks: [name: string, sources: string[]][]): Manifest {
  const manifest: Manifest = { drivers: {}, server: [] };
  for (const [name, sources] of chunks) {
    for (const source of sources) {
      const type = /\bsrc\/providers\/(\w+)\/driver\.[jt]s$/.exec(source)?.[1];
      if (type) (manifest.drivers[type] ??= []).push(name);
      else if (/\bsrc\/server\/serve\.[jt]s$/.test(source)) manifest.server.push(name);
    }
  }
  return manifest;
}

function driversExcept({ drivers }: Manifest, types: string[]): string[] {
  return Object.entries(drivers).flatMap(([type, chunks]) => types.includes(type) ? [] : chunks);
}

function mapHiding(chunks: string[], prefix = "./"): string {
  const imports = chunks.toSorted().map((chunk) => [prefix + chunk, prefix + EMPTY_MODULE]);
  return `${JSON.stringify({ imports: Object.fromEntries(imports) }, null, 2)}\n`;
}

/** For a pinned command with providers of these types. `prefix` leads from the map to the code. */
export function pinnedMap(code: string, prefix: string, types: string[]): string {
  const manifest: Manifest = JSON.parse(Deno.readTextFileSync(join(code, MANIFEST)));
  return mapHiding(driversExcept(manifest, types), prefix);
}

/** For the front process of a server, whose compartments run the drivers. */
export function frontMap(manifest: Manifest): string {
  return mapHiding(driversExcept(manifest, []));
}

/** For a child that runs one type of provider and does not serve. */
export function childMap(manifest: Manifest, type: string): string {
  return mapHiding([...driversExcept(manifest, [type]), ...manifest.server]);
}
