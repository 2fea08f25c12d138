// Generates import maps that hide the code a process will not use. At startup Deno reads every
// module that could be imported, even lazily, so unused drivers would slow down each call.

import { join } from "node:path";

/** The module that replaces a hidden one. */
export const EMPTY_MODULE = "nothing.js";

export const MANIFEST = "manifest.json";

/** Lists the chunks in a folder of code that an import map may hide. */
interface Manifest {
  /** Driver chunks, by provider type. */
  drivers: Record<string, string[]>;
  /** Chunks of the front process of `serve`. */
  server: string[];
}

/** Builds the manifest from each lazily loaded chunk's name and source files. */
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

/** Returns the map for a pinned command. `prefix` is the path from the map to the code. */
export function pinnedMap(code: string, prefix: string, types: string[]): string {
  const manifest: Manifest = JSON.parse(Deno.readTextFileSync(join(code, MANIFEST)));
  return mapHiding(driversExcept(manifest, types), prefix);
}

/** Returns the map for a server's front process, which runs no drivers. */
export function frontMap(manifest: Manifest): string {
  return mapHiding(driversExcept(manifest, []));
}

/** Returns the map for a child that runs one provider type and is not a server. */
export function childMap(manifest: Manifest, type: string): string {
  return mapHiding([...driversExcept(manifest, [type]), ...manifest.server]);
}
