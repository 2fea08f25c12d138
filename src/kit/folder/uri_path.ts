// Resolves a URI such as `file://./docs` to a local file or folder.

import { percentDecode } from "../../contract/address.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";

/** Returns the literal path after `://`. */
export function typedPath(uri: string): string {
  const path = uri.slice(uri.indexOf("://") + 3);
  if (!path || path.includes("\0")) {
    throw new BridgeError(
      "invalid_uri",
      `The URI needs a path, such as ${uri.split(":")[0]}://./data`,
    );
  }
  return Deno.build.os === "windows" ? path.replace(/^\/(?=[a-z]:)/i, "") : path;
}

/** Returns the canonical path if it exists. Tries it literally first, then percent-decoded. */
export function findLocal(
  typed: string,
  context: Pick<ResolveContext, "path">,
): string | undefined {
  return realPathIfExists(context.path(typed)) ??
    realPathIfExists(context.path(percentDecode(typed)?.replaceAll("\0", "%00") ?? typed));
}

export function findRoot(uri: string, context: ResolveContext): string {
  const typed = typedPath(uri);
  const root = findLocal(typed, context);
  if (!root) throw notFound(`The folder ${context.path(typed)} does not exist`);
  if (!Deno.statSync(root).isDirectory) {
    throw providerError(`${root} is not a folder`);
  }
  return root;
}
