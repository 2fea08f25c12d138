// Adds to a page's hits the lines around them, from whatever `read` gives at their paths.

import { linesAround } from "../../content/around.ts";
import { publicError } from "../../contract/failure.ts";
import { jsonSize } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Hit } from "../../contract/values.ts";
import type { Page } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";

// What an answer takes besides a lone hit.
const ENVELOPE = 500;

function noted(hit: Hit, notice: string): Hit {
  return { ...hit, notice: joinNotices(hit.notice, notice) };
}

/** Hits that one pass over one file can serve. */
function runsOf(hits: Hit[]): Hit[][] {
  const runs: Hit[][] = [];
  for (const hit of hits) {
    const last = runs.at(-1)?.at(-1);
    if (last?.path === hit.path && last.line! <= hit.line!) runs.at(-1)!.push(hit);
    else runs.push([hit]);
  }
  return runs;
}

/** An answer holds at least one hit, so a context that alone is over the budget is narrowed. */
function withLines(hit: Hit, lines: string[], first: number, room: number): Hit {
  const at = hit.line! - first;
  const within = (reach: number): Hit => ({
    ...hit,
    context: lines.slice(Math.max(0, at - reach), at + reach + 1).join("\n"),
    context_line: first + Math.max(0, at - reach),
  });
  let reach = Math.max(at, lines.length - at - 1);
  const whole = within(reach);
  if (!reach || jsonSize(whole) <= room) return whole;
  do reach = Math.floor(reach * 0.8); while (reach && jsonSize(within(reach)) > room);
  return noted(within(reach), "The context was reduced to fit max_bytes.");
}

async function* inOneFile(context: VerbContext, hits: Hit[], reach: number): AsyncGenerator<Hit> {
  const { provider, call, maxBytes } = context;
  const lines = hits.map(({ line }) => line!);
  const range: [number, number] = [Math.max(1, lines[0]! - reach), lines.at(-1)! + reach];
  let done = 0;
  let why = "the file no longer has this line";
  try {
    const request = { path: hits[0]!.path, where: [], lines: range, expected: 1 };
    const reading = await provider.read(request, call);
    if (reading.kind !== "file") why = "this is not a file";
    else {
      try {
        await using view = hits[0]!.view &&
          await (await import("../documents/text_view.ts")).openTextView(
            context,
            request.path,
            reading,
          );
        const { bytes, fallbackEncoding: fallback } = view ?? reading;
        const file = { bytes, fallback, firstLine: reading.sliced ? range[0] : 1 };
        for await (const found of linesAround(file, lines, reach, call)) {
          let hit = withLines(hits[done++]!, found.lines, found.first, maxBytes - ENVELOPE);
          if (hit.context!.includes("\ufffd") && !hit.snippet.includes("\ufffd")) {
            hit = noted(hit, "In the context, U+FFFD marks bytes that could not be decoded.");
          }
          yield found.cut ? noted(hit, "Long context lines are truncated, marked with …") : hit;
        }
      } finally {
        await reading.bytes.close?.();
      }
    }
  } catch (error) {
    call.signal.throwIfAborted();
    why = `the read failed with ${publicError(error).code}`;
  }
  for (const hit of hits.slice(done)) yield noted(hit, `No context, because ${why}.`);
}

/** The page, cut short where the budget is used up. `finish` gives a hit its last form. */
export async function withContext(
  context: VerbContext,
  page: Page<Hit>,
  reach: number,
  finish: (hit: Hit) => Hit,
): Promise<Page<Hit>> {
  const values: Hit[] = [];
  let bytes = 0;
  for (const run of runsOf(page.values)) {
    for await (const hit of run[0]!.line === undefined ? run : inOneFile(context, run, reach)) {
      values.push(finish(hit));
      bytes += jsonSize(values.at(-1));
      if (bytes <= context.maxBytes || values.length === page.values.length) continue;
      const positions = page.positions.slice(0, values.length);
      return { values, positions, next: positions.at(-1) };
    }
  }
  return { ...page, values, bytes: undefined };
}
