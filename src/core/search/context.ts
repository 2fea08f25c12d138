// Adds the surrounding lines to search hits, by reading each hit's file.

import { linesAround } from "../../content/around.ts";
import { publicError } from "../../contract/failure.ts";
import { jsonSize } from "../../contract/json.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Hit } from "../../contract/values.ts";
import type { Page } from "../paging/page.ts";
import type { VerbContext } from "../verb_context.ts";

// The space to reserve for the rest of a result that contains a single hit.
const ENVELOPE_BYTES = 500;

function withNotice(hit: Hit, notice: string): Hit {
  return { ...hit, notice: joinNotices(hit.notice, notice) };
}

/** Groups consecutive hits that one pass over one file can serve. */
function runsOf(hits: Hit[]): Hit[][] {
  const runs: Hit[][] = [];
  for (const hit of hits) {
    const last = runs.at(-1)?.at(-1);
    if (last?.path === hit.path && last.line! <= hit.line!) runs.at(-1)!.push(hit);
    else runs.push([hit]);
  }
  return runs;
}

/**
 * Adds context lines to a hit. A result always contains at least one hit, so the context is reduced
 * if the hit alone would exceed the budget.
 */
function withLines(hit: Hit, lines: string[], first: number, room: number): Hit {
  const at = hit.line! - first;
  const within = (radius: number): Hit => ({
    ...hit,
    context: lines.slice(Math.max(0, at - radius), at + radius + 1).join("\n"),
    context_line: first + Math.max(0, at - radius),
  });
  let radius = Math.max(at, lines.length - at - 1);
  const whole = within(radius);
  if (!radius || jsonSize(whole) <= room) return whole;
  do radius = Math.floor(radius * 0.8); while (radius && jsonSize(within(radius)) > room);
  return withNotice(within(radius), "The context was reduced to fit max_bytes.");
}

async function* addFileContext(
  context: VerbContext,
  hits: Hit[],
  radius: number,
): AsyncGenerator<Hit> {
  const { provider, call, maxBytes } = context;
  const lines = hits.map(({ line }) => line!);
  const range: [number, number] = [Math.max(1, lines[0]! - radius), lines.at(-1)! + radius];
  let done = 0;
  let cause = "the file no longer has this line";
  try {
    const request = { path: hits[0]!.path, where: [], lines: range, expected: 1 };
    const reading = await provider.read(request, call);
    if (reading.kind !== "file") cause = "this is not a file";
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
        for await (const found of linesAround(file, lines, radius, call)) {
          let hit = withLines(hits[done++]!, found.lines, found.first, maxBytes - ENVELOPE_BYTES);
          if (hit.context!.includes("\ufffd") && !hit.snippet.includes("\ufffd")) {
            hit = withNotice(hit, "In the context, U+FFFD marks bytes that could not be decoded.");
          }
          yield found.cut
            ? withNotice(hit, "Long context lines are truncated, marked with …")
            : hit;
        }
      } finally {
        await reading.bytes.close?.();
      }
    }
  } catch (error) {
    call.signal.throwIfAborted();
    cause = `the read failed with ${publicError(error).code}`;
  }
  for (const hit of hits.slice(done)) yield withNotice(hit, `No context, because ${cause}.`);
}

/**
 * Adds context to a page's hits, and ends the page when the budget is used up. `finish` is applied
 * to each hit last.
 */
export async function withContext(
  context: VerbContext,
  page: Page<Hit>,
  radius: number,
  finish: (hit: Hit) => Hit,
): Promise<Page<Hit>> {
  const values: Hit[] = [];
  let bytes = 0;
  for (const run of runsOf(page.values)) {
    for await (
      const hit of run[0]!.line === undefined ? run : addFileContext(context, run, radius)
    ) {
      values.push(finish(hit));
      bytes += jsonSize(values.at(-1));
      if (bytes <= context.maxBytes || values.length === page.values.length) continue;
      const positions = page.positions.slice(0, values.length);
      return { values, positions, next: positions.at(-1) };
    }
  }
  return { ...page, values, bytes: undefined };
}
