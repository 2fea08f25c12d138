// Runs a caller's regular expression in a worker, where heavy backtracking cannot block other
// calls.

import type { Matcher } from "../../content/match.ts";
import type { handle } from "../../content/match_worker.ts";
import workerSource from "../../content/match_worker.ts" with { type: "text" };
import { lineTest, needlesOf } from "../../content/needles.ts";
import { compileRegex } from "../../content/regex.ts";
import { abortable } from "../../runtime/waiting.ts";
import { endThread, startThread, type ThreadOf } from "../../runtime/worker.ts";
import type { VerbContext } from "../verb_context.ts";

export function regexMatcher(source: string, { call: { signal }, outlasts }: VerbContext): Matcher {
  const patterns = compileRegex(source);
  const needles = needlesOf(source, true);
  // Skip texts without the expression's literal parts, so the worker may never have to start.
  const mayMatch = needles ? lineTest(needles) : () => true;
  let thread: ThreadOf<typeof handle> | undefined;
  let queue: Promise<unknown> = Promise.resolve();
  let running: Promise<unknown> = Promise.resolve();
  function stop(): void {
    if (thread) endThread(thread, running, outlasts);
    thread = undefined;
  }
  signal.addEventListener("abort", stop, { once: true });
  return {
    match(all) {
      const likely = all.map(mayMatch);
      if (!likely.includes(true)) return all.map(() => []);
      const texts = all.filter((_, i) => likely[i]);
      const reply = queue.then(() => {
        signal.throwIfAborted();
        thread ??= startThread<typeof handle>(workerSource);
        return abortable(running = thread.ask({ texts, ...patterns }), signal);
      });
      queue = reply.catch(() => {});
      return reply.then((found) => {
        const inOrder = found.values();
        return likely.map((was) => was ? inOrder.next().value! : []);
      });
    },
    [Symbol.dispose]: stop,
  };
}
