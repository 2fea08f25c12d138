// Finds the file that a link or a name means.

import { posix } from "node:path";
import { compareText } from "../../content/order.ts";
import { baseName, parentPath } from "../../kit/files/paths.ts";
import { looseName } from "../../kit/files/spelling.ts";
import { foldName } from "./note.ts";

/** Finds a vault's files by name. Case is ignored, and `.md` is optional. */
export interface Names {
  /** The files whose path ends in that name. */
  matches(name: string): string[];
  /** Where a link in the note at `source` leads. */
  resolve(target: string, source: string): string | undefined;
}

const looseFold = (name: string): string => foldName(looseName(name));

/** What a link to a file, however it is written, has in common with the file's path. */
export function linkKey(target: string): string {
  return looseFold(baseName(target)).replace(/(\.md){1,2}$/, "");
}

/** Compares names in the form that `foldName` gives them. */
function indexBy(paths: string[], foldName: (name: string) => string): Names {
  const byName = Map.groupBy(paths, (path) => foldName(baseName(path)));

  /** The files with the target's last name, and the target as their paths would spell it. */
  function candidates(target: string): [files: string[], spelt: string] {
    const bare = foldName(target);
    const asWritten = baseName(bare).includes(".") && byName.has(baseName(bare));
    const spelt = asWritten ? bare : `${bare}.md`;
    return [byName.get(baseName(spelt)) ?? [], spelt];
  }

  const endingIn = (files: string[], end: string): string[] =>
    files.filter((path) => `/${foldName(path)}`.endsWith(`/${end}`));

  return {
    matches: (name) => endingIn(...candidates(name)),

    resolve(target, source): string | undefined {
      const [files, spelt] = candidates(target);
      const folder = parentPath(source);
      const exactly = (wanted: string): string | undefined =>
        files.find((path) => foldName(path) === wanted);
      if (/^\.\.?\//.test(spelt)) return exactly(posix.join(foldName(folder), spelt));
      if (spelt.startsWith("/")) return exactly(spelt.slice(1));
      const away = (path: string): number => Number(!path.startsWith(`${folder}/`));
      return exactly(spelt) ?? endingIn(files, spelt)
        .sort((a, b) => away(a) - away(b) || a.length - b.length || compareText(a, b))[0];
    },
  };
}

/** A name that nothing has is tried again with every kind of space taken for a plain one. */
export function indexNames(paths: Iterable<string>): Names {
  const all = [...paths];
  const exact = indexBy(all, foldName);
  let loose: Names | undefined;
  const alike = (name: string): Names | undefined =>
    /\p{Zs}/u.test(name) ? loose ??= indexBy(all, looseFold) : undefined;
  return {
    matches(name): string[] {
      const found = exact.matches(name);
      return found.length ? found : alike(name)?.matches(name) ?? [];
    },
    resolve: (target, source) =>
      exact.resolve(target, source) ?? alike(target)?.resolve(target, source),
  };
}
