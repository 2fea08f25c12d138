// Recognizes audit folders that the config does not name: another project's, or one whose `audit`
// key was removed. They contain deleted files and hidden cells.

import { join } from "node:path";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { foldedName } from "../files/spelling.ts";

/** The file that marks an audit folder, and has its format version. */
export const AUDIT_MARKER = "bridge-audit.json";

/** Only the usual name is checked, because checking every folder would slow down each walk. */
const USUAL_NAME = ".bridge";

/** Checks whether a path from `root` is in an audit folder that has the usual name. */
export function isInAuditFolder(root: string, path: string): boolean {
  if (!/\.bridge(\/|$)/i.test(path)) return false;
  const names = path.split("/");
  return names.some((name, i) =>
    foldedName(name) === foldedName(USUAL_NAME) &&
    !!orUndefined(() => Deno.lstatSync(join(root, ...names.slice(0, i + 1), AUDIT_MARKER)))
  );
}
