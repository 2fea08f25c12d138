// Reads a pull request's diff, without its excluded files.

import { concat, memorySource, utf8 } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { verbStep } from "../../contract/actions.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Call, FileReading } from "../../contract/provider.ts";
import type { Patterns } from "../../kit/files/exclude.ts";
import type { Repo } from "./repo.ts";

const HEADER = "diff --git ";
const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** Decodes a file name that Git has C-quoted. */
function unquote(name: string): string {
  if (!name.startsWith('"')) return name;
  const parts = [...name.slice(1, -1).matchAll(/\\([0-7]{3})|\\(.)|[^\\]+/gs)].map((
    [text, octal, letter],
  ) => {
    if (octal) return Uint8Array.of(parseInt(octal, 8));
    return letter ? Uint8Array.of(ESCAPES[letter] ?? letter.charCodeAt(0)) : utf8(text);
  });
  return new TextDecoder().decode(concat(parts));
}

/** Returns the file names in one section of a diff: two for a rename or copy, otherwise one. */
function namesIn(part: string): string[] {
  const lines = part.split("\n@@", 1)[0]!.split("\n");
  const moved = lines.flatMap((line) => /^(?:rename|copy) (?:from|to) (.*)/s.exec(line)?.[1] ?? []);
  if (moved.length) return moved.map(unquote);
  // The header is "a/x b/x". Names may contain spaces, but both halves have the same length.
  const both = lines[0]!.slice(HEADER.length);
  return [unquote(both.slice(0, both.length >> 1)).slice("a/".length)];
}

/** Removes excluded files from a diff. Works on bytes, because files may use any encoding. */
export function withoutExcluded(
  diff: Uint8Array,
  isExcluded: Patterns,
): { bytes: Uint8Array; dropped: number } {
  const breaks = new TextDecoder("latin1").decode(diff).matchAll(new RegExp(`\n${HEADER}`, "g"));
  const starts = [0, ...breaks.map(({ index }) => index + 1)];
  const decoder = new TextDecoder();
  const kept = starts.map((start, i) => diff.subarray(start, starts[i + 1]))
    .filter((part) => !namesIn(decoder.decode(part)).some((name) => isExcluded(name, false)));
  return { bytes: concat(kept), dropped: starts.length - kept.length };
}

export async function readDiff(repo: Repo, number: number, call: Call): Promise<FileReading> {
  const { body } = await repo.api.get({
    path: `pulls/${number}`,
    what: `"pulls/${number}/diff"`,
    accept: "application/vnd.github.diff",
  }, call).catch((error) => {
    if (error?.code !== "limit_exceeded") throw error;
    const files = `pulls/${number}/files`;
    throw new BridgeError(error.code, error.message, {
      suggestion: `Read "${files}", which returns one row per file, with its patch.`,
      steps: [verbStep("read", repo.from, files)],
    });
  });
  const { bytes, dropped } = withoutExcluded(body, repo.isExcluded);
  return {
    kind: "file",
    bytes: memorySource(bytes),
    fallbackEncoding: repo.settings.encoding,
    metadata: {
      content_type: "text/x-diff",
      version: fingerprint(bytes),
      ...(dropped > 0 && { notice: "Excluded files are omitted." }),
    },
  };
}
