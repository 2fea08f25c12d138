// Describes a note's links and structure, and a folder's tags.

import { compareText } from "../../content/order.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { pacer } from "../../runtime/waiting.ts";
import { verdictIfAbsent } from "./evaluate.ts";
import { linkKey } from "./links.ts";
import { fold } from "./note.ts";
import { type Note, parsed, type Scope } from "./vault.ts";

/** Rules out most notes without parsing. Keeps those with URL or YAML escapes, which hide names. */
export function mayLinkTo({ text, structure }: Note, key: string): boolean {
  if (structure) return structure.linkKeys.includes(key);
  return /%[\da-f]{2}|\\[xu"]|''/i.test(text) || fold(text).includes(key.split(/\s/, 1)[0]!);
}

/** Returns a notice naming the notes and folders that could not be fully read, if any. */
export function unreadNotice(notes: Note[], { gaps }: Scope, subject: string): string | undefined {
  const unread = [...notes, ...gaps.filter(({ gap }) => gap!.reason === "unreadable")];
  if (!unread.length) return undefined;
  const examples = unread.slice(0, 3).map(({ path }) => JSON.stringify(path)).join(", ");
  return `${unread.length} of the notes and folders could not be fully read, so ${subject} ` +
    `may be incomplete: ${examples}${unread.length > 3 ? ", …" : "."}`;
}

/** Describes a note. Links are resolved on each call, since a new file can change their targets. */
export async function describeNote(note: Note, vault: Scope, call: Call): Promise<JsonObject> {
  const { frontmatter, tags, headings, links } = parsed(note);
  const pace = pacer(call);
  const names = vault.names!();
  const key = linkKey(note.path);
  const backlinks: string[] = [];
  for (const other of vault.notes) {
    await pace();
    if (other.path === note.path || !mayLinkTo(other, key)) continue;
    const { links, linkKeys } = parsed(other);
    const leadsHere = (target: string, i: number): boolean =>
      linkKeys[i] === key && names.resolve(target, other.path) === note.path;
    if (links.some(leadsHere)) backlinks.push(other.path);
  }
  const resolved = links.map((target) => names.resolve(target, note.path));
  const absent = verdictIfAbsent(note.path);
  const unread = vault.notes.filter((it) => it.path !== note.path && absent(it) === undefined);
  const notice = joinNotices(parsed(note).notice, unreadNotice(unread, vault, "backlinks"));
  return {
    frontmatter,
    tags,
    headings,
    links: [...new Set(resolved.filter((path) => path !== undefined))],
    backlinks: backlinks.sort(compareText),
    unresolved: links.filter((_, i) => resolved[i] === undefined),
    ...(notice && { notice }),
  };
}

/** Describes a folder: its note count, and how many notes have each tag, most used first. */
export async function describeFolder(scope: Scope, call: Call): Promise<JsonObject> {
  const pace = pacer(call);
  const counts = new Map<string, { tag: string; count: number }>();
  for (const note of scope.notes) {
    await pace();
    const { tags, tagKeys } = parsed(note);
    tagKeys.forEach((key, i) => {
      const counted = counts.get(key) ?? { tag: tags[i]!, count: 0 };
      counted.count++;
      counts.set(key, counted);
    });
  }
  const tags = [...counts.values()].sort((a, b) => b.count - a.count || compareText(a.tag, b.tag));
  const unread = scope.notes.filter((note) => parsed(note).notice);
  const notice = unreadNotice(unread, scope, "the counts");
  return { note_count: scope.notes.length, tags, ...(notice && { notice }) };
}
