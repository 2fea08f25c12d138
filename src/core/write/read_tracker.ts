// Tracks how much of each item version a client has read, so that a server can refuse a write or a
// delete that would lose the unread part.

import { LRUCache } from "lru-cache";
import { fingerprint } from "../../content/hash.ts";
import type { DeleteArguments, WriteArguments } from "../../contract/arguments.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import { alteredCells } from "../../kit/rows/shortened.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { fileVersion } from "./view_version.ts";

const MAX_VERSIONS = 50_000;
const MAX_RANGES = 64;

type Range = [from: number, to: number];

/** The part of one version that a result contained. Plain JSON, since it may cross processes. */
export type ReadExtent =
  & { version: string }
  & (
    /** A byte range of a file whose length is `size`. */
    | { range: Range; size: number }
    /** All of a file, or none of its bytes. */
    | { whole: boolean }
    /** The result of editing that version. It counts as fully read only if that version was. */
    | { editOf: string }
    /**
     * The cells of a record: a hash for each shortened cell, and null for each complete one.
     * `omitted` lists the cells that `fields` excluded.
     */
    | { cells: Record<string, string | null>; omitted: string[] }
  );

export interface ReadTracker {
  add(extent: ReadExtent): void;
  /** @throws `conflict` if the client has read only part of what the write replaces. */
  checkWrite(write: WriteArguments): void;
  /** @throws `conflict` if only part of the version in `if_match` has been read. */
  checkDelete(remove: DeleteArguments): void;
}

function union(ranges: Range[]): Range[] {
  const merged: Range[] = [];
  for (const [from, to] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else merged.push([from, to]);
  }
  return merged.slice(0, MAX_RANGES);
}

function cellsOf(content: WriteArguments["content"]): [string, unknown][] {
  // The provider will report invalid JSON.
  const value = typeof content === "string" ? orUndefined(() => JSON.parse(content)) : content;
  return isObject(value) ? Object.entries(value) : [];
}

function byVersion<T extends object | boolean>(): LRUCache<string, T> {
  // Use `maxSize`, because a cache with `max` allocates all its slots up front.
  return new LRUCache({ maxSize: MAX_VERSIONS, sizeCalculation: () => 1 });
}

function partlyRead(path: string, action: string, suggestion: string): BridgeError {
  const message = `Only part of "${path}" has been read, so ${action} it would lose the rest`;
  return new BridgeError("conflict", message, { suggestion });
}

export function createReadTracker(): ReadTracker {
  /** The byte ranges that were read, or true for the whole file. */
  const files = byVersion<Range[] | true>();
  /** For each cell, the hashes of its shortened forms, or true once it was read in full. */
  const records = byVersion<Map<string, string[] | true>>();

  function addCells({ version, cells, omitted }: Extract<ReadExtent, { cells: object }>): void {
    const known = records.get(version) ?? new Map<string, string[] | true>();
    for (const name of omitted) if (!known.has(name)) known.set(name, []);
    for (const [name, hash] of Object.entries(cells)) {
      const forms = known.get(name) ?? [];
      known.set(name, !hash || forms === true || [...new Set([...forms, hash])]);
    }
    records.set(version, known);
  }

  return {
    add(extent): void {
      const { version } = extent;
      if ("cells" in extent) return addCells(extent);
      const known = files.get(version) ?? [];
      if (known === true) return;
      if ("range" in extent) {
        const ranges = union([...known, extent.range]);
        files.set(version, (ranges[0]![0] === 0 && ranges[0]![1] >= extent.size) || ranges);
      } else {
        const whole = "whole" in extent ? extent.whole : files.get(extent.editOf) === true;
        files.set(version, whole || known);
      }
    },

    checkWrite({ path, content, if_match, overwrite }): void {
      if (overwrite || if_match === undefined) return;
      if (Array.isArray(files.get(if_match))) {
        throw partlyRead(
          path,
          "replacing",
          "Use edit, or read the whole file first. To replace it anyway, pass overwrite.",
        );
      }
      const known = records.get(if_match);
      const altered = (known ? cellsOf(content) : []).filter(([name, value]) => {
        const forms = known!.get(name);
        return Array.isArray(forms) && forms.length > 0 && typeof value === "string" &&
          !forms.includes(fingerprint(value));
      });
      if (altered.length) throw alteredCells(altered.map(([name]) => name));
    },

    checkDelete({ path, if_match }): void {
      const version = fileVersion(if_match);
      if (version === undefined) return;
      const parts = [files.get(version), ...records.get(version)?.values() ?? []];
      if (!parts.some(Array.isArray)) return;
      throw partlyRead(
        path,
        "deleting",
        "Any copy made from that read is incomplete. Read the whole item first, " +
          "without a view. To delete it anyway, omit if_match.",
      );
    },
  };
}
