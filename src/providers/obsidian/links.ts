// Resolves links and note names to files.

import { posix } from "node:path";
import { compareText } from "../../content/order.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { foldName } from "./note.ts";

/** Finds a vault's files by name, case-insensitively. `.md` is optional. */
export interface Names {
  /** Returns the files whose path ends with the name. */
  matches(name: string): string[];
  /** Resolves a link in the note at `source` to a path. */
  resolve(target: string, source: string): string | undefined;
}

const looseFold = (name: string): string => foldName(looseName(name));

/** Returns a key shared by a file's path and every way to write a link to it. */
export function linkKey(target: string): string {
  return looseFold(baseName(target)).replace(/(\.md){1,2}$/, "");
}

/** Builds an index that compares names after applying `foldName`. */
function indexBy(paths: string[], foldName: (name: string) => string): Names {
  const byName = Map.groupBy(paths, (path) => foldName(baseName(path)));

  /** Returns the files with the target's base name, and the folded target with its extension. */
  function candidates(target: string): [files: string[], normalized: string] {
    const bare = foldName(target);
    const asWritten = baseName(bare).includes(".") && byName.has(baseName(bare));
    const normalized = asWritten ? bare : `${bare}.md`;
    return [byName.get(baseName(normalized)) ?? [], normalized];
  }

  const endingIn = (files: string[], end: string): string[] =>
    files.filter((path) => `/${foldName(path)}`.endsWith(`/${end}`));

  return {
    matches: (name) => endingIn(...candidates(name)),

    resolve(target, source): string | undefined {
      const [files, normalized] = candidates(target);
      const folder = parentPath(source);
      const exactly = (wanted: string): string | undefined =>
        files.find((path) => foldName(path) === wanted);
      if (/^\.\.?\//.test(normalized)) return exactly(posix.join(foldName(folder), normalized));
      if (normalized.startsWith("/")) return exactly(normalized.slice(1));
      // Prefer a file under the linking note's folder, then the shortest path.
      const far = (path: string): number => Number(!path.startsWith(`${folder}/`));
      return exactly(normalized) ?? endingIn(files, normalized)
        .sort((a, b) => far(a) - far(b) || a.length - b.length || compareText(a, b))[0];
    },
  };
}

/** Indexes paths by name. A failed lookup is retried with all Unicode spaces treated as equal. */
export function indexNames(paths: Iterable<string>): Names {
  const all = [...paths];
  const exact = indexBy(all, foldName);
  let loose: Names | undefined;
  const looseIndex = (name: string): Names | undefined =>
    /\p{Zs}/u.test(name) ? loose ??= indexBy(all, looseFold) : undefined;
  return {
    matches(name): string[] {
      const found = exact.matches(name);
      return found.length ? found : looseIndex(name)?.matches(name) ?? [];
    },
    resolve: (target, source) =>
      exact.resolve(target, source) ?? looseIndex(target)?.resolve(target, source),
  };
}
