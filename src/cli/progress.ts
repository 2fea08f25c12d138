// Shows a spinner during a long call.

import { print } from "../sandbox/stdio.ts";
import type { Style } from "./output.ts";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const CLEAR_LINE = "\r\x1b[K";

/** Shows a spinner on a terminal after one second, and clears it when disposed. */
export function showProgress(label: () => string, { quiet }: Style): Disposable | undefined {
  if (quiet || !Deno.stderr.isTerminal()) return undefined;
  const start = Date.now();
  let ticks = 0;
  const tick = (): void => {
    const seconds = ((Date.now() - start) / 1000).toFixed(1);
    print(Deno.stderr, `${CLEAR_LINE}${FRAMES[ticks++ % FRAMES.length]} ${label()} ${seconds} s`);
    timer = setTimeout(tick, 100);
  };
  let timer = setTimeout(tick, 1000);
  return {
    [Symbol.dispose](): void {
      clearTimeout(timer);
      if (ticks) print(Deno.stderr, CLEAR_LINE);
    },
  };
}
