// Entry point of a pinned command.

import { pinned as run } from "../cli/pinned.ts";
import type { Program } from "../cli/program.ts";
import { BUILT_IN } from "../providers/registry.ts";
import type { Pin } from "../sandbox/pin.ts";

export function pinned(pin: Pin, page: Program["page"]): Promise<never> {
  return run(pin, page, BUILT_IN);
}
