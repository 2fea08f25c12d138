// Entry point of the `bridge` command.

import { launcher as run } from "../cli/launcher.ts";
import type { Program } from "../cli/program.ts";
import { BUILT_IN } from "../providers/registry.ts";
import type { Installation } from "../sandbox/locations.ts";

export function launcher(installation?: Installation, page?: Program["page"]): Promise<never> {
  return run(BUILT_IN, installation, page);
}
