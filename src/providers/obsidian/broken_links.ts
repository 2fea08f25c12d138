// Finds the links that moving a file breaks.

import { compareText } from "../../content/order.ts";
import { joinNotices } from "../../contract/notices.ts";
import { mayLinkTo, unreadNotice } from "./describe.ts";
import { verdictIfAbsent } from "./evaluate.ts";
import { indexNames, linkKey } from "./links.ts";
import { parsed, type Scope } from "./vault.ts";

const MAX_NAMED_NOTES = 20;

/**
 * Names the notes with a link that leads nowhere, or to another file, once `from` is moved to `to`.
 * `vault` is the state before the move.
 */
export function brokenLinksWarning(vault: Scope, from: string, to: string): string | undefined {
  const moved = (path: string): string => path === from ? to : path;
  const [before, after] = [indexNames(vault.paths), indexNames(new Set(vault.paths.map(moved)))];
  // The new name can also capture links that led to another file.
  const keys = [linkKey(from), linkKey(to)];
  const broken = vault.notes.filter((note) => {
    const isAffected = note.path === from || keys.some((key) => mayLinkTo(note, key));
    return isAffected && note.path !== to && parsed(note).links.some((link) => {
      const target = before.resolve(link, note.path);
      return target !== undefined && after.resolve(link, moved(note.path)) !== moved(target);
    });
  }).map(({ path }) => moved(path)).sort(compareText);

  const named = broken.slice(0, MAX_NAMED_NOTES).map((path) => JSON.stringify(path)).join(", ");
  const more = broken.length > MAX_NAMED_NOTES
    ? ` and ${broken.length - MAX_NAMED_NOTES} more`
    : "";
  const absent = verdictIfAbsent(from);
  const unread = vault.notes.filter((note) => absent(note) === undefined);
  return joinNotices(
    broken.length
      ? `Links in these notes no longer resolve to the same file: ${named}${more}.`
      : undefined,
    unreadNotice(unread, vault, "the check for broken links"),
  );
}
