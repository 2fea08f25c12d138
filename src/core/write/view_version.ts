// Prevents a view from being written back over its file.
//
// The source of a web page or a CSV file is also text, so a write's content does not show whether
// it came from a view. Instead, the version that is returned with such a view has a prefix.

import { type BridgeError, unsupported } from "../../contract/errors.ts";

const VIEW_PREFIX = "view:";

export function viewVersion(version: string): string {
  return VIEW_PREFIX + version;
}

export function isViewVersion(version: string | undefined): boolean {
  return !!version?.startsWith(VIEW_PREFIX);
}

/** Returns the file's own version, without the view prefix. */
export function fileVersion(version: string | undefined): string | undefined {
  return isViewVersion(version) ? version!.slice(VIEW_PREFIX.length) : version;
}

export function cannotWriteText(path: string, label: string): BridgeError {
  return unsupported(
    `"${path}" is a ${label}, and writing text would corrupt it`,
    "Views are never written back. Write the text to another path.",
  );
}
