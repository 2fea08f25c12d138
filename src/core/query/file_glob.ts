// Finds the files that a table's name matches, if it is a glob.

import { BridgeError, notFound } from "../../contract/errors.ts";
import { compileGlob, relativeTo } from "../glob.ts";
import { ls } from "../ls/ls.ts";
import type { VerbContext } from "../verb_context.ts";

const WILDCARD = /[*?[{]/;

export function mayBeGlob(path: string): boolean {
  return WILDCARD.test(path);
}

/**
 * Returns the matching paths in order, including those that .gitignore lists, as logs often are.
 */
export async function matchingFiles(context: VerbContext, pattern: string): Promise<string[]> {
  const parts = pattern.replace(/^\.\//, "").split("/");
  const fixed = parts.findIndex((part) => WILDCARD.test(part));
  const [path, rest] = [parts.slice(0, fixed).join("/"), parts.slice(fixed)];
  const depth = pattern.includes("**") ? undefined : rest.length;
  // A glob without a slash would match a name in any folder.
  const glob = rest.length > 1 || depth ? rest.join("/") : `**/${rest[0]!.replace(/\*+/g, "*")}`;
  const args = { path, glob, depth, recursive: true, ignored: true };
  // `ls` also matches its glob from the root, so that "a/*/b" would include "a/b".
  const { includes } = await compileGlob(glob, "");
  const relative = relativeTo(path);
  const paths: string[] = [];
  let cursor: string | undefined;
  do {
    const page = await ls({ ...context, maxBytes: Infinity }, { ...args, cursor });
    const [gap] = page.skipped ?? [];
    if (gap) {
      throw new BridgeError(
        "provider_error",
        `Cannot list all the files that "${pattern}" may match (${
          [gap.reason, ...gap.examples].join(", ")
        })`,
        {
          suggestion: "Use a narrower pattern, or name the files and combine them with UNION ALL.",
        },
      );
    }
    for (const { entry_type, path } of page.entries) {
      if (entry_type === "file" && includes(relative(path))) paths.push(path);
    }
    cursor = page.next_cursor;
  } while (cursor);
  if (!paths.length) throw notFound(`No file matches "${pattern}"`);
  return paths;
}
