// Keeps a view from being written back over its file.
//
// The source of a web page or a table is text too, so nothing in a write tells it from its view. The
// version that comes with such a view is marked instead.

import { BridgeError } from "../../contract/errors.ts";

const MARK = "view:";

export function viewVersion(version: string): string {
  return MARK + version;
}

export function isViewVersion(version: string | undefined): boolean {
  return !!version?.startsWith(MARK);
}

/** The file's own version. */
export function unmarked(version: string | undefined): string | undefined {
  return isViewVersion(version) ? version!.slice(MARK.length) : version;
}

export function notWrittenBack(path: string, label: string): BridgeError {
  return new BridgeError(
    "unsupported_operation",
    `"${path}" is a ${label}, and writing text would corrupt it`,
    {
      suggestion: "Views are never written back. Write the text to another path.",
    },
  );
}
