// Entry point of the sandboxed child process that the launcher starts.

import { child as run } from "../cli/child.ts";
import { BUILT_IN } from "../providers/registry.ts";

export function child(): Promise<never> {
  return run(BUILT_IN);
}

if (import.meta.main) child();
